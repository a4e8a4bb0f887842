"""The best constant barrier: a global scan, then its contenders followed to finer grids."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from envs.accuracy import Figures, report
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grids import stencil, tidy
from envs.lattice import exact_lattice, on_grid
from envs.models import CramerLundberg, DividendModel
from policies.answer import Answer
from policies.barrier_sweep import MOST_POINTS, sweep_barriers
from policies.figures import Moments, objective_value
from policies.peaks import highest, local_maxima, summits
from policies.processes.cramer_lundberg import ScaleGrid, ScaleProcess
from policies.processes.protocol import Grid
from policies.processes.sparre_andersen import RenewalGrid
from policies.processes.walk_grid import WalkGrid
from policies.ranges import first_range, needed_range
from policies.rules import Barrier
from policies.schemes import Scheme, has_jumps, scheme_for

BARRIER_SLACK = 100.0
"""The value is flat at its maximum, so the barrier aims at this multiple of the tolerance."""

_SCANNED, _CLIMBERS, _MOST_ATOMS = 40, 4, 400


def value_of(model: DividendModel, grid: Grid, barrier: float, reserves: Array) -> Estimate:
    moments = Moments.under(model, grid, Barrier(barrier=barrier), reserves)
    value: Estimate = objective_value(model, moments, reserves)
    return value


def values_of(model: DividendModel, grid: ScaleGrid, barriers: Array, reserves: Array) -> Estimate:
    """Return the objective for many barriers (columns) from one scale function."""
    starts = np.append(reserves, 0.0)[:, None]
    process = ScaleProcess(grid, np.minimum(starts, barriers), barriers)
    moments = Moments(model, [(1.0, process)], np.maximum(starts - barriers, 0), True)
    value: Estimate = objective_value(model, moments, reserves[:, None])
    return value


def swept_values(
    model: DividendModel, scheme: Scheme, barriers: Array, reserves: Array
) -> Array | None:
    """Return the objective for many barriers (columns) from one sweep, where that is possible."""
    points = np.concatenate([barriers, reserves]) / scheme.step
    whole = np.allclose(points, np.round(points), rtol=1e-13, atol=0)
    if not (scheme.proven and whole and len(barriers) > 8 and scheme.cells <= MOST_POINTS):
        return None
    grid, index = scheme.grid(0), np.round(points).astype(np.intp)
    assert isinstance(grid, WalkGrid)
    return sweep_barriers(model, grid, index[len(barriers) :])[:, index[: len(barriers)]]


def best_on_scale(
    model: DividendModel, grid: ScaleGrid, top: float, reserve: float, floor: float = -1
) -> float | None:
    def value(barriers: Array) -> Array:
        return values_of(model, grid, barriers, np.array([reserve]))[0].value

    peak = highest(value, 0.0, top, np.append(model.claims.measure.breaks, reserve), floor)
    return None if peak is None else peak[0]


@dataclass
class _Contender:
    """A barrier that stays where it is, or, with a `stride`, climbs to a local maximum."""

    barrier: float
    stride: float = 0.0
    gap: float = math.inf
    """How far it fell short of the best on the last grid."""


def _scan(model: DividendModel, grid: Grid, top: float, reserve: float) -> list[_Contender]:
    """Return the local maxima over [0, top], the best first."""
    if isinstance(grid, ScaleGrid):
        return [_Contender(best_on_scale(model, grid, top, reserve) or 0.0)]
    last, reserves = math.floor(top / grid.step * (1 + 1e-12)), np.array([reserve])
    if _sweeps(grid, model):
        points = np.arange(last + 1)
        start = np.floor(np.minimum(reserves / grid.step + 1e-9, last + 1)).astype(np.intp)
        values = sweep_barriers(model, grid, start)[0, points]
    else:
        points = np.unique(np.round(last * np.linspace(0, 1, _SCANNED) ** 1.5).astype(np.intp))
        values = np.array([float(value_of(model, grid, p * grid.step, reserves)) for p in points])
    strides = np.maximum(np.gradient(points) / 2, 1) if len(points) > 1 else np.ones(1)
    found = [
        _Contender(points[i] * grid.step, strides[i] * grid.step) for i in local_maxima(values)
    ]
    if isinstance(grid, RenewalGrid) and not model.grid_step:
        # The value jumps up where the barrier comes to cover one more size of claim.
        atoms = model.claims.measure.atoms
        atoms = atoms[(atoms > 0) & (atoms < top)]
        promise = np.interp(atoms, points * grid.step, values)
        chosen = np.argsort(-promise)[:_MOST_ATOMS]
        close = promise[chosen] > values.max() - 0.05 * abs(values.max())
        found += [_Contender(float(atom)) for atom in atoms[chosen[close | (len(atoms) <= 64)]]]
    return found


def _sweeps(grid: Grid, model: DividendModel) -> TypeGuard[WalkGrid]:
    small = isinstance(grid, WalkGrid) and grid.points <= MOST_POINTS
    return small and (exact_lattice(model) is not None or has_jumps(model))


def range_around(model: DividendModel, grid: Grid, best: float) -> float:
    """Return a range that has the best barrier safely inside, and above which nothing can win."""
    plain = model.replace(objective="dividends", reinsurer_loading=None)
    surplus = float(value_of(plain, grid, best, np.array([best]))) - best
    margin = 1.25 if model.objective == "dividends" and not isinstance(grid, RenewalGrid) else 2
    return max(needed_range(model, max(surplus, 0.0)), margin * best)


def locate(
    model: DividendModel, reserve: float, least: float = 0
) -> tuple[Scheme, list[_Contender]]:
    """Widen the range until it suffices on a coarse grid. Callers check it on their finest."""
    top = max(first_range(model), 1.5 * least)
    while True:
        scheme = scheme_for(model, top)
        # A scale function costs no more on a few hundred cells than on a few dozen.
        cheap = isinstance(model, CramerLundberg) and not scheme.single
        grid = scheme.grid(max(int(math.log2(1024 / scheme.cells)), 0) if cheap else 0)
        found = _scan(model, grid, scheme.top, reserve)
        needed = max(range_around(model, grid, found[0].barrier), 4 * grid.step * scheme.single)
        if needed <= top:
            return scheme, found
        top = min(1.1 * needed, 4 * top)
        report("widening the range", top / needed)


def _climb(
    model: DividendModel, grid: Grid, scheme: Scheme, start: _Contender, reserves: Array
) -> tuple[float, Estimate]:
    """Go uphill on the grid; then, where the value is smooth, on to the top between its points."""
    last = math.floor(scheme.top / grid.step * (1 + 1e-12))
    known: dict[int, Estimate] = {}

    def height(point: int) -> float:
        if point not in known:
            known[point] = value_of(model, grid, point * grid.step, reserves)
        return float(known[point].value[0])

    point = min(round(start.barrier / grid.step), last)
    stride = max(int(start.stride / grid.step), 1)
    while stride:
        best = max(point, max(point - stride, 0), min(point + stride, last), key=height)
        point, stride = best, stride // 2 if best == point else 2 * stride
    if scheme.single or last < 4:
        return point * grid.step, known[point]
    points = min(max(point - 2, 0), last - 4) + np.arange(5)
    heights = np.array([height(int(p)) for p in points])
    smooth = abs(np.diff(heights, 4)[0]) <= abs(np.diff(heights, 2)).max() / 4
    tops = summits(np.arange(5.0), heights, max(point - 1 - points[0], 0), point + 1 - points[0])
    if not smooth or not tops:
        return point * grid.step, known[point]
    place = max(tops, key=lambda pair: pair[1])[0]
    terms = [known[int(p)] * w for p, w in zip(points, stencil(place, 5, 4)[1][0], strict=True)]
    return (points[0] + place) * grid.step, sum(terms[1:], terms[0])


def best_barrier(model: DividendModel, floor: float = -1, least: float = 0) -> Answer | None:
    """Return the best barrier for the first reserve, or None if no local maximum is above `floor`.

    With `barriers`, the best of those above `floor`. The search reaches past `least`.
    """
    reserves = on_grid(model.reserve, model.grid_step)
    if model.barriers is None:
        scheme, found = locate(model, float(reserves[0]), max(floor, least))
        climbers = [c for c in found if c.stride and c.barrier + c.stride > floor][:_CLIMBERS]
        contenders = climbers + [c for c in found if not c.stride and c.barrier > floor]
    else:
        allowed = np.unique(on_grid(model.barriers, model.grid_step))
        scheme = scheme_for(model, float(allowed[-1]), allowed[::-1][:4].tolist())
        allowed = allowed[allowed > floor]
        if (swept := swept_values(model, scheme, allowed, reserves[:1])) is not None:
            allowed = allowed[np.argsort(-swept[0])[:2]]
        contenders = [_Contender(float(barrier)) for barrier in allowed]

    finest: list[Grid] = []

    def compute(grid: Grid) -> Figures:
        finest[:] = [grid]
        if isinstance(grid, ScaleGrid) and model.barriers is None:
            best = best_on_scale(model, grid, scheme.top, float(reserves[0]), floor)
            contenders[:] = [] if best is None else [_Contender(best)]
        elif model.barriers is None and not scheme.single and _sweeps(grid, model):
            # New teeth appear on every finer grid.
            teeth = _scan(model, grid, scheme.top, float(reserves[0]))
            contenders[:] = [c for c in teeth if c.barrier > floor][:_CLIMBERS]
        if not contenders:
            return {}
        barrier, value = _compete(model, grid, scheme, contenders, reserves)
        exact = scheme.single or model.barriers is not None
        return {"value": value, "barrier": Estimate(barrier, 0.0 if exact else 1e-10 * barrier)}

    figures = scheme.run(compute, slack={"barrier": BARRIER_SLACK})
    if not contenders or float(figures["barrier"]) <= floor:
        return None
    barrier = figures["barrier"]
    if model.barriers is not None:
        barrier = Estimate(min(contenders, key=lambda c: c.gap).barrier)
    elif not scheme.single and floor < 0:
        needed = range_around(model, finest[0], min(contenders, key=lambda c: c.gap).barrier)
        if needed > 1.02 * scheme.top:
            return best_barrier(model, floor, needed)
    return Answer(
        reserves,
        {"value": figures["value"]},
        Barrier(barrier=max(tidy(float(barrier)), 0.0)),
        scheme.proven,
        optimal_among="barriers",
        edge_error=float(barrier.error),
    )


def _compete(
    model: DividendModel, grid: Grid, scheme: Scheme, contenders: list[_Contender], reserves: Array
) -> tuple[float, Estimate]:
    """Return the winner on this grid, and drop the contenders that can no longer catch up."""
    values = []
    for done, contender in enumerate(contenders):
        if contender.stride:
            contender.barrier, value = _climb(model, grid, scheme, contender, reserves)
            contender.stride = grid.step / 2
        else:
            value = value_of(model, grid, contender.barrier, reserves)
        values.append(value)
        if done % 16 == 15:
            report("comparing barriers", done / len(contenders))
    heights = np.array([value.value[0] for value in values])
    winner, gaps = int(np.argmax(heights)), heights.max() - heights
    barrier, movement = contenders[winner].barrier, abs(gaps - [c.gap for c in contenders])
    for contender, gap in zip(contenders, gaps, strict=True):
        contender.gap = gap
    doubt = np.minimum(10 * movement + 1e-5 * abs(heights.max()), 0.05 * abs(heights).max())
    contenders[:] = [c for c, alive in zip(contenders, gaps <= doubt, strict=True) if alive]
    return barrier, values[winner]
