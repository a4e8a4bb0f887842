"""The Cramér-Lundberg model under a barrier. One scale function serves every barrier at once."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from envs.counts import Poisson
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grain import grains
from envs.limits import require_cells
from envs.models import CramerLundberg
from envs.totals import Total
from policies.processes.curves import ClaimGrid, Curve
from policies.processes.laplace import Ripple, invert
from policies.processes.protocol import Blend, Figure
from policies.processes.scale_function import ScaleFunction
from policies.rules import DividendRule


class ScaleGrid:
    """The scale functions of a model on one grid."""

    def __init__(self, model: CramerLundberg, step: float, top: float) -> None:
        cells = math.ceil(top / step) + 6
        require_cells(cells)
        self.step, self.rate, self.premium = step, model.claim_rate, model.premium_rate
        self.law, measure = model.claims, model.claims.measure
        small = measure.survival(top / 128) < measure.survival(0.0) / 2
        # Moving mass between cells would blur the jump at a heavy atom, where a grid can see it.
        jumps = np.any((measure.masses > 0.02) & (measure.atoms > top / 2048))
        crowded = (cells - 6) // 8 if small and not jumps else 0
        self.claims = ClaimGrid(measure, step, cells, crowded)
        self._functions: dict[complex, ScaleFunction] = {}

    def scale(self, force: complex) -> ScaleFunction:
        if force in self._functions:
            return self._functions[force]
        function = ScaleFunction(self.claims, self.rate, self.premium, force)
        if not isinstance(force, complex) or self.claims.cells <= 2**14:
            self._functions[force] = function
        return function

    def under(self, policy: DividendRule, starts: Array) -> Blend:
        return [(1.0, ScaleProcess(self, starts, np.asarray(policy.top)))]

    def _unbounded(self, force: complex, reserves: Array) -> Estimate:
        scale = self.scale(force)
        value = scale.penalty(0)[0](reserves)
        return Estimate(value, scale.noise * abs(value) + 1e-290)

    def ruin_ever(self, reserves: Array) -> Estimate:
        return self._unbounded(0.0, reserves)

    def ruin_without_barrier(self, reserves: Array, horizon: float, tolerance: float) -> Estimate:
        ripple = self.ripple(horizon)
        return invert(lambda s: self._unbounded(s, reserves), horizon, tolerance, ripple=ripple)

    def ripple(self, horizon: float) -> Ripple | None:
        total, mean = Total(self.law, Poisson(mean=self.rate * horizon)), self.law.moment(1)
        if math.isinf(mean) or not (found := grains(total, 1e3 * mean)):
            return None
        unit, size = max(found, key=lambda pair: pair[1])
        return Ripple(unit / self.premium, min(size / mean, 1), self.step <= unit / 4)


class ScaleProcess:
    """`starts` and `barrier` broadcast, so that a search can try many barriers in one call.

    A figure's state is its value at the barrier.
    """

    def __init__(self, grid: ScaleGrid, starts: Array, barrier: Array) -> None:
        self.grid, self.barrier = grid, barrier
        self.points = np.concatenate([starts, np.broadcast_to(barrier, starts[:1].shape)])

    @staticmethod
    def _figure(at_points: Estimate) -> Figure:
        return Figure(at_points[:-1], at_points[-1])

    def _value(self, force: complex) -> Estimate:
        scale = self.grid.scale(force)
        value = scale.over_slope(self.points, self.barrier)
        with np.errstate(all="ignore"):
            return Estimate(value, scale.noise_at(self.barrier) * abs(value))

    def _reflected(self, force: complex, free: Curve, rest: Curve) -> Estimate:
        """Take from a solution without barrier the multiple of W that flattens it there."""
        scale = self.grid.scale(force)
        renewed = self.grid.premium * free.values[0] * scale.excess_slope(self.barrier)
        values, other = free(self.points), rest(self.barrier)
        slope = Estimate(renewed + other, scale.noise * (abs(renewed) + abs(other)))
        noise = scale.noise * abs(values) + 1e-290
        return Estimate(values, noise) - slope * self._value(force)

    def one(self) -> Figure:
        return self._figure(Estimate(np.ones(self.points.shape)))

    def _at_ruin(self, force: complex, order: int) -> Estimate:
        return self._reflected(force, *self.grid.scale(force).penalty(order))

    def at_ruin(self, force: float, order: int) -> Figure:
        return self._figure(self._at_ruin(force, order))

    def with_dividends(self, force: float, extra: float, lower: Sequence[Figure]) -> Figure:
        # Dickson and Waters (2004), (2.2): the slope at the barrier is n times the moment below.
        power = len(lower)
        return self._figure(self._value(power * force + extra) * lower[-1].state * power)

    def ruin_time(self) -> Estimate:
        return self._reflected(0.0, *self.grid.scale(0.0).lifetime())[:-1] / self.grid.rate

    def reach(self) -> Estimate:
        scale = self.grid.scale(0.0)
        heights = scale.damped(self.points) * np.exp(scale.root * (self.points - self.barrier))
        chance = heights[:-1] / heights[-1]
        return Estimate(chance, scale.noise * chance)

    def ruin_by(self, horizon: float, tolerance: float) -> Estimate:
        ripple = self.grid.ripple(horizon)
        return invert(lambda s: self._at_ruin(s, 0)[:-1], horizon, tolerance, ripple=ripple)
