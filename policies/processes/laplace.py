"""Ruin within a horizon, from E exp(-sT) at complex s (Abate and Whitt's Euler method)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from envs.estimate import Estimate
from envs.frozen import Array
from policies.processes.curves import Values

_AVERAGED = 11
_BINOMIAL = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
_MOST_TERMS = 320
_BAND = 12


@dataclass(frozen=True)
class Ripple:
    """Claims in whole units make the rate of ruin swing with a `period`, by a share `depth`.

    That shows only in terms far down the series, and only on a grid that has `resolved` the unit.
    """

    period: float
    depth: float
    resolved: bool


class _Series:
    """The Fourier series of P(T ≤ horizon), whose terms alternate."""

    def __init__(
        self,
        transform: Callable[[complex], Estimate],
        horizon: float,
        damping: float,
        tick: float | None,
    ) -> None:
        self.transform, self.horizon, self.damping, self.tick = transform, horizon, damping, tick
        self.ticks = round(horizon / tick) if tick else None
        self.terms: dict[int, Estimate] = {}

    def _point(self, k: int) -> complex:
        return complex(self.damping, 2 * math.pi * k) / (2 * self.horizon)

    def _term(self, k: int) -> Values:
        if k not in self.terms:
            s, tick = self._point(k), self.tick
            weight = (-1) ** k * math.exp(self.damping / 2) / self.horizon
            weight /= 2 if k in (0, self.ticks) else 1
            summing = tick / -np.expm1(-s * tick) if tick else 1 / s
            self.terms[k] = self.transform(s) * (weight * summing)
        return self.terms[k].value

    def _averaged(self, first: int, count: int, power: int = 0) -> Values:
        terms = [
            self._term(k) * self._point(k) ** power for k in range(first, count + _AVERAGED + 1)
        ]
        return np.asarray(_BINOMIAL @ np.cumsum(terms, axis=0)[count - first :])

    def summed(self, count: int) -> Array:
        if self.ticks is not None and self.ticks <= max(count + _AVERAGED, 48):
            return np.asarray(np.sum([self._term(k) for k in range(self.ticks + 1)], axis=0).real)
        return self._averaged(0, count).real

    def hidden(self, ripple: Ripple, count: int) -> Array:
        """Return the size of a ripple that the first `count` terms cannot see."""
        most = abs(self._averaged(0, count, 1).real) * ripple.period * ripple.depth / 4
        if not ripple.resolved or np.all(most < math.exp(-self.damping) * 30):
            return np.asarray(most)
        # The terms around its frequency give the first harmonic. The others fall as 1/n².
        middle = round(2 * self.horizon / ripple.period) - _AVERAGED // 2
        first = middle - _BAND
        return 2 * abs(self._averaged(first, middle + _BAND) - self._averaged(first, first))


def invert(
    transform: Callable[[complex], Estimate],
    horizon: float,
    tolerance: float,
    tick: float | None = None,
    ripple: Ripple | None = None,
) -> Estimate:
    """Return P(T ≤ horizon). `tick` is a step of which T is always a multiple, if there is one."""
    if tick:
        horizon = math.floor(horizon / tick * (1 + 1e-12)) * tick
        if horizon == 0:
            at_once = transform(complex(40 / tick))
            return Estimate(at_once.value.real, at_once.error + math.exp(-40))
    # Aliasing adds at most exp(-damping), and rounding grows by exp(damping/2).
    series = _Series(transform, horizon, min(math.log(1e3 / tolerance), 25.0), tick)
    count, sixteenths = round(series.damping), [2, 3, 4]
    frequency = math.ceil(2 * horizon / ripple.period) if ripple else math.inf
    if ripple and frequency <= 64:
        count, sixteenths = max(count, 2 * int(frequency) + _BAND), [2, 4, 6, 8]
    while True:
        # What is left swings as it falls, so it is read from several earlier sums. At a kink it
        # falls only as 1/count, and is then three times the change.
        value = series.summed(count)
        earlier = [series.summed(count - count * k // 16) for k in sixteenths]
        left = 4 * abs(earlier - value).max(axis=0)
        # A transform's error is nearly all smooth in s, and that part is not amplified.
        errors = [term.error for term in series.terms.values()]
        noise = math.exp(-series.damping) + 0.02 * np.linalg.norm(errors, axis=0)
        if count >= _MOST_TERMS or np.all(left <= np.maximum(tolerance / 10 * value, noise)):
            hidden = series.hidden(ripple, count) if ripple and frequency > 64 else 0.0
            return Estimate(value, left + noise + hidden)
        count += count // 3
