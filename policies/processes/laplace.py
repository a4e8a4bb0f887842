"""Ruin within a horizon, from E exp(-sT) at complex s (Abate and Whitt's Euler method)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from envs.estimate import Estimate
from envs.frozen import Array

_AVERAGED = 11
_BINOMIAL = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
_MOST_TERMS = 320


def invert(
    transform: Callable[[complex], Estimate],
    horizon: float,
    tolerance: float,
    tick: float | None = None,
) -> Estimate:
    """Return P(T ≤ horizon). `tick` is a step of which T is always a multiple, if there is one."""
    ticks = math.floor(horizon / tick * (1 + 1e-12)) if tick else None
    if tick and ticks is not None:
        if ticks == 0:
            at_once = transform(complex(40 / tick))
            return Estimate(at_once.value.real, at_once.error + math.exp(-40))
        horizon = ticks * tick
    # Aliasing adds at most exp(-damping), and rounding grows by exp(damping/2).
    damping = min(math.log(1e3 / tolerance), 25.0)
    terms: list[Array] = []
    noises: list[Array] = []

    def extend(count: int) -> None:
        for k in range(len(terms), count):
            s = complex(damping, 2 * math.pi * k) / (2 * horizon)
            weight = (-1) ** k * math.exp(damping / 2) / horizon / (2 if k in (0, ticks) else 1)
            term = transform(s) * (weight * (tick / -np.expm1(-s * tick) if tick else 1 / s))
            terms.append(term.value.real)
            noises.append(term.error)

    def summed(count: int) -> np.ndarray:
        if ticks is not None and ticks <= max(count + _AVERAGED, 48):
            extend(ticks + 1)
            return np.asarray(np.sum(terms, axis=0))
        extend(count + _AVERAGED + 1)
        return np.asarray(_BINOMIAL @ np.cumsum(terms, axis=0)[count : count + _AVERAGED + 1])

    count, value = 10, summed(10)
    while True:
        count *= 2
        before, value = value, summed(count)
        left = 2 * abs(value - before)
        # A transform's error is nearly all smooth in s, and that part is not amplified.
        noise = math.exp(-damping) + 0.02 * np.linalg.norm(noises, axis=0)
        if count >= _MOST_TERMS or np.all(left <= np.maximum(tolerance / 10 * value, noise)):
            return Estimate(value, left + noise)
