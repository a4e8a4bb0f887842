"""The amount that a period's total exceeds with a given chance."""

from __future__ import annotations

import math

import numpy as np

from envs.accuracy import Figures, refine
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grain import grains
from envs.grids import common_step, interpolate, tidy
from envs.totals import Total


def exceeded_with(total: Total, chance: float, tolerance: float) -> Estimate:
    """Return the least x with P(total > x) ≤ chance, well within the relative `tolerance`."""
    measure = total.claims.measure
    if total.count is None:
        return Estimate(measure.exceeded_with(chance))
    large = measure.exceeded_with(min(chance / total.expected_count, 1.0))
    if large == 0:
        return Estimate(0.0)
    spread = total.deviation(large)
    top = total.expected_count * measure.limited_moment(large) + 4 * spread + large

    def tail(step: float) -> tuple[int, Array]:
        nonlocal top
        while True:
            grid = total.on_grid(step, math.ceil(top / step) + 8)
            above = 1 - np.cumsum(grid.probabilities)
            if grid.complete or above[-8] < chance:
                return grid.first, above
            top += max(4 * spread, large)

    if not measure.densities and (step := common_step(measure.atoms, top / 2**21)):
        first, above = tail(step)
        return Estimate(tidy((first + int(np.argmax(above <= chance + 1e-14))) * step))

    coarsest = min(spread / 8, measure.typical(large))

    def compute(level: int) -> Figures:
        step = coarsest / 2**level
        first, above = tail(step)
        crossing = int(np.argmax(above <= chance))
        points = np.linspace(max(crossing - 1, 0), crossing, 1025)
        # The mass on point k stands for the amounts up to (k + 1/2)·step.
        point = np.interp(-chance, -interpolate(above, points), points)
        return {"value": Estimate((first + point + 0.5) * step, 1e-13 * top)}

    cells = 16 * spread / coarsest
    smooth = refine(compute, cells, tolerance / 1e4, most_cells=2**19, patient=True)["value"]
    return smooth.widened(sum(size for _, size in grains(total, spread)) / 2)


def chance_of_at_least(total: Total, amounts: Array, tolerance: float) -> Estimate:
    """Return P(total ≥ x) for each of some positive amounts."""
    measure, top = total.claims.measure, float(amounts.max())
    if total.count is None:
        chances = measure.survival(amounts * (1 - 2e-14))
        return Estimate(chances, 1e-12 * chances)

    def tail(step: float, precise: bool) -> tuple[Array, float]:
        last = math.ceil(top / step) + 8
        grid = total.on_grid(step, last, precise=precise)
        masses = np.concatenate([np.zeros(grid.first), grid.probabilities, np.zeros(last + 1)])
        return 1 - np.cumsum(masses[: last + 1]), grid.error + 1e-15

    if not measure.densities and (step := common_step(measure.atoms, top / 2**21)):
        above, error = tail(step, True)
        return Estimate(above[np.ceil(amounts / step * (1 - 2e-14)).astype(int) - 1], error)

    spread = total.deviation(top)
    coarsest = min(spread / 8, measure.typical(top))

    def compute(level: int) -> Figures:
        step = coarsest / 2**level
        above, error = tail(step, False)
        return {"value": Estimate(interpolate(above, amounts / step - 0.5), error)}

    return refine(compute, top / coarsest, tolerance)["value"]
