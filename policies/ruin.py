"""The chance of ruin in the dividend models: within a horizon or ever, with dividends or not."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from envs.accuracy import Figures
from envs.errors import ProblemError
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grain import widened_by_grain
from envs.lattice import on_grid
from envs.models import CramerLundberg, DiscreteTime, DividendModel, SparreAndersen
from policies.answer import Answer
from policies.evaluation import placed, scheme_under, with_grain
from policies.figures import Moments, ruin_is_possible
from policies.processes.cramer_lundberg import ScaleGrid
from policies.processes.protocol import Grid
from policies.rules import Barrier, DividendRule
from policies.schemes import Scheme, claim_scale, scheme_for

_WIDEST_FIRST_GRID = 2**15


def ruin_by(
    model: DividendModel, grid: Grid, policy: DividendRule, reserves: Array, horizon: float
) -> Estimate:
    """Return P(T ≤ horizon) on one grid."""
    return _by_horizon(Moments.under(model, grid, policy, reserves), horizon)


def _by_horizon(moments: Moments, horizon: float) -> Estimate:
    tolerance = moments.model.tolerance
    return moments.of_process(lambda process: process.ruin_by(horizon, tolerance))[:-1]


def ruin_chance(
    model: DividendModel,
    policy: DividendRule | float | None,
    horizon: float | None,
    scheme: Scheme | None = None,
    *,
    relative: bool = False,
) -> Answer:
    """Return `ruin_probability`, without checking that it is within the tolerance.

    A horizon in continuous time costs dozens of solves on each grid. So unless `relative` is set,
    large grids aim only at an absolute error within the tolerance.
    """
    options: dict[str, float] = {}
    if horizon is not None and not isinstance(model, DiscreteTime):
        options = {"cheap_cells": 2**11, "size": 0.0 if relative else 1.0, "most_cells": 2**17}
    rule, reserves = None, on_grid(model.reserve, model.grid_step)
    if policy is not None:
        rule, reserves = placed(model, policy)

    def answer(chance: Estimate | float, proven: bool = True, *notes: str) -> Answer:
        chance = Estimate(np.zeros(len(reserves))) + chance
        error = chance.error if notes == () else 0.0
        figures = {"ruin_probability": Estimate(np.clip(chance.value, 0, 1), error)}
        return Answer(reserves, figures, rule, proven, notes=notes)

    if not ruin_is_possible(model, math.inf if rule is None else rule.top):
        return answer(0.0, True, "No claim can exceed the premium, so ruin never comes.")
    if horizon is None and rule is not None:
        return answer(1.0, True, "With a cap on the reserve, ruin is certain in the end.")
    if horizon is None and not _profitable(model):
        return answer(1.0, True, "The premium does not exceed expected claims: ruin is certain.")
    if horizon == 0:
        if not isinstance(model, SparreAndersen) or model.waits.measure.survival(0.0) == 1:
            return answer(0.0)
        horizon = 1e-9 / model.epochs  # waits of 0 put claims at time 0
    if horizon is not None and rule is not None:
        scheme = scheme or scheme_under(model, rule, reserves)
        figures = scheme.run(
            lambda grid: {"value": ruin_by(model, grid, rule, reserves, horizon)}, **options
        )
        figures = with_grain(
            scheme, figures, rule, reserves, lambda m: {"value": _by_horizon(m, horizon)}
        )
        return answer(figures["value"], scheme.proven)
    return answer(*_without_dividends(model, reserves, horizon, options))


def _premium(model: DividendModel) -> float:
    """Return the premium that is charged, which `grid_step` rounds in discrete time."""
    step = model.grid_step if isinstance(model, DiscreteTime) else None
    return float(on_grid(model.premium_rate, step)[0])


def _profitable(model: DividendModel) -> bool:
    return _premium(model) > model.expected_claims * (1 + 1e-13)


def _without_dividends(
    model: DividendModel, reserves: Array, horizon: float | None, options: dict[str, float]
) -> tuple[Estimate, bool]:
    highest = float(reserves.max())
    if isinstance(model, CramerLundberg) and not model.grid_step:

        def exactly(grid: Grid) -> dict[str, Estimate]:
            assert isinstance(grid, ScaleGrid)
            if horizon is None:
                return {"value": grid.ruin_ever(reserves)}
            return {"value": grid.ruin_without_barrier(reserves, horizon, model.tolerance)}

        scheme = scheme_for(model, highest, reserves[:8].tolist())
        return scheme.run(exactly, **options)["value"], False

    def chance(scheme: Scheme, grid: Grid, lift: float = 0.0) -> Figures:
        if horizon is None:
            return {"value": grid.ruin_ever(reserves + lift)}
        cap = Barrier(barrier=scheme.top)
        return {"value": ruin_by(model, grid, cap, reserves + lift, horizon)}

    # The grid must end somewhere. Move its end up until that changes nothing.
    unit = model.premium_rate / model.epochs
    room = 8 * claim_scale(model, highest + 20 * unit)
    scheme = scheme_for(model, highest + room, [0.0, *reserves[:8]])
    unreachable = math.inf if horizon is None else highest + _premium(model) * horizon
    if scheme.single and (horizon or math.inf) * unreachable / scheme.step < 1e8:
        room = unreachable - highest

    def reaching(room: float) -> Scheme:
        top = min(highest + room, unreachable)
        return scheme.reaching(scheme.step * math.ceil(top / scheme.step + 1))

    wide, change = reaching(room), np.zeros(len(reserves))
    before = chance(wide, wide.grid(0))["value"]
    while wide.top < unreachable:
        wider = reaching(2 * room)
        after = chance(wider, wider.grid(0))["value"]
        change = 2 * abs(after.value - before.value)
        if np.all(change <= model.tolerance / 10 * after.value + 2 * (after.error + before.error)):
            break
        wide, before, room = wider, after, 2 * room
        if wide.cells > _WIDEST_FIRST_GRID * (32 if scheme.single else 1):
            break
    else:
        change[:] = 0
    figures = wide.run(lambda grid: chance(wide, grid), **options)
    if wide.grain:
        grid = wide.grid(1)
        figures = widened_by_grain(figures, wide.grain, grid.step, partial(chance, wide, grid))
    return figures["value"].widened(change), scheme.proven and wide.top >= unreachable


def adjustment_coefficient(model: DividendModel) -> Estimate:
    """Return the R > 0 with E exp(R·(claims - premium)) = 1: ruin ever is at most exp(-R·u).

    Raises:
        ProblemError: If there is none. The message says why.
    """
    from scipy.optimize import brentq

    premium, claims = model.premium_rate, model.claims
    limit = claims.exponential_limit()
    if limit == 0:
        raise ProblemError("none exists: the claims have a heavy tail, with no exponential moment")
    if premium <= model.expected_claims * (1 + 1e-13):
        raise ProblemError("none exists: the premium does not exceed expected claims")
    if not ruin_is_possible(model):
        raise ProblemError("none exists: no claim can exceed the premium")

    def growth(r: float) -> float:
        """Return the exponent per unit of premium: it starts below 0 and rises through it."""
        if isinstance(model, DiscreteTime):
            return min(model.total.log_mgf(r) / (r * premium) - 1, 1e6)
        if isinstance(model, SparreAndersen):
            return min(claims.log_mgf(r) / -model.waits.log_mgf(-premium * r) - 1, 1e6)
        assert isinstance(model, CramerLundberg)
        return model.claim_rate * math.expm1(min(claims.log_mgf(r), 600)) / (r * premium) - 1

    low = high = min(0.1 / claims.moment(1), limit / 2)
    try:
        while growth(low) > 0:
            low, high = low / 2, low
        while growth(high) <= 0:
            if high >= limit * (1 - 1e-15):
                raise ProblemError("the exponential moments of the claims end below it")
            low, high = high, min(2 * high, (high + limit) / 2)
    except ProblemError as error:
        raise ProblemError(f"none could be found: {error}") from None
    root = brentq(growth, low, high, xtol=1e-300, rtol=1e-15)
    slope = abs(growth(root * 0.999)) / (0.001 * root)
    return Estimate(root, 1e-12 / slope + 1e-14 * root)
