"""The best barrier among those that keep the chance of ruin within a limit."""

from __future__ import annotations

import bisect
import dataclasses
import math
from collections.abc import Callable
from functools import cache

import numpy as np

from envs.accuracy import report
from envs.errors import ProblemError
from envs.estimate import Estimate
from envs.grids import tidy
from envs.lattice import on_grid
from envs.models import CramerLundberg, DividendModel, RuinLimit
from policies.answer import Answer
from policies.evaluation import policy_value, scheme_under
from policies.ruin import ruin_by, ruin_chance
from policies.rules import Barrier
from policies.schemes import Scheme, claim_scale, scheme_for
from policies.search import best_barrier


class _Chances:
    """The chance of ruin within the horizon, under one barrier after another."""

    def __init__(self, model: DividendModel, horizon: float) -> None:
        # The barrier's error passes straight into the value, so ruin needs more digits than it.
        self.model = model.replace(tolerance=max(model.tolerance / 4, 1e-13))
        self.horizon, self.reserves = horizon, on_grid(model.reserve, model.grid_step)
        self._known: dict[float, Estimate] = {}
        self._shared: Scheme | None = None

    def _scheme(self, policy: Barrier) -> Scheme:
        if not isinstance(self.model, CramerLundberg) or self.model.grid_step:
            return scheme_under(self.model, policy, self.reserves)
        # The scale functions of one grid serve every barrier on it.
        if self._shared is None or policy.top > self._shared.top:
            scheme = scheme_for(self.model, 2 * policy.top)
            self._shared = dataclasses.replace(scheme, remembered={})
        return self._shared

    def rough(self, barrier: float) -> float:
        """Return it from the first reserve, on one coarse grid."""
        policy = Barrier(barrier=barrier)
        grid = self._scheme(policy).grid(1)
        model = self.model if self._shared else self.model.replace(tolerance=1e-4)
        return float(ruin_by(model, grid, policy, self.reserves, self.horizon)[0])

    def from_all(self, barrier: float) -> Estimate:
        if barrier not in self._known:
            policy = Barrier(barrier=barrier)
            answer = ruin_chance(self.model, policy, self.horizon, self._scheme(policy))
            self._known[barrier] = answer["ruin_probability"]
        return self._known[barrier]

    def __call__(self, barrier: float) -> Estimate:
        return self.from_all(barrier)[0]


def within_limit(model: DividendModel, limit: RuinLimit, free: Answer) -> Answer:
    """Return the best barrier that keeps to the limit from the first reserve, and its cost.

    `free` is the best barrier without the limit. A higher barrier leaves a higher reserve on
    every path, so the barriers that keep to the limit are those above some lowest one.
    """
    assert isinstance(free.policy, Barrier)
    first = model.replace(reserve=model.reserve[:1])
    chance, answer = _Chances(model, limit.horizon), free
    if float(chance(free.policy.barrier)) > limit.probability:
        least = ruin_chance(first, None, limit.horizon)["ruin_probability"][0]
        if float(least) > limit.probability:
            raise _impossible(first, limit, least)
        lowest = _lowest_barrier(first, limit, free.policy.barrier, chance)
        answer = _valued(model, lowest)
        higher = best_barrier(model, floor=float(lowest))
        if higher is not None and higher["value"].value[0] > answer["value"].value[0]:
            answer = higher
    assert isinstance(answer.policy, Barrier)
    held = chance.from_all(answer.policy.barrier)
    overall = {
        "unconstrained_barrier": Estimate(free.policy.barrier, free.edge_error),
        "unconstrained_value": free["value"][0],
        "unconstrained_ruin_probability": chance(free.policy.barrier),
        "limit_cost": free["value"][0] - answer["value"][0] if answer is not free else Estimate(0),
    }
    return answer.replace(figures={**answer.figures, "ruin_probability": held}, overall=overall)


def _valued(model: DividendModel, barrier: Estimate) -> Answer:
    """Return the value of a barrier, with what the barrier's own error may do to it."""
    reserves = on_grid(model.reserve, model.grid_step)

    def at(amount: float) -> Answer:
        return policy_value(model, Barrier(barrier=amount), reserves)

    answer, error = at(float(barrier)), float(barrier.error)
    value = answer["value"]
    if error:
        nudge = max(error, 1e-3 * float(barrier))
        slope = abs(at(float(barrier) + nudge)["value"].value - value.value) / nudge
        value = value.widened(1.1 * slope * error)
    return answer.replace(figures={"value": value}, optimal_among="barriers", edge_error=error)


def _lowest_barrier(
    model: DividendModel, limit: RuinLimit, start: float, chance: _Chances
) -> Estimate:
    if model.barriers is not None:
        allowed = np.unique(on_grid(model.barriers, model.grid_step)).tolist()
        index = bisect.bisect(allowed, False, key=lambda b: float(chance(b)) <= limit.probability)
        if index == len(allowed):
            raise ProblemError(
                f"none of 'barriers' keeps to 'ruin_limit': the highest, {allowed[-1]:g}, gives "
                f"ruin a chance of {float(chance(allowed[-1])):.4g}. Add higher ones."
            )
        return Estimate(allowed[index])
    return _crossing(model, chance, chance.rough, limit, start)


def _impossible(model: DividendModel, limit: RuinLimit, chance: Estimate) -> ProblemError:
    def from_reserve(reserve: float, tolerance: float = 1e-6) -> Estimate:
        problem = model.replace(reserve=reserve, tolerance=tolerance)
        return ruin_chance(problem, None, limit.horizon)["ruin_probability"][0]

    least = _crossing(
        model.replace(tolerance=1e-5),
        from_reserve,
        lambda reserve: float(from_reserve(reserve, 1e-2)),
        limit,
        model.reserve[0],
    )
    unit = 10.0 ** (math.floor(math.log10(float(least))) - 4)
    enough = math.ceil(float(least) / unit) * unit if least.error else float(least)
    return ProblemError(
        f"no barrier keeps to 'ruin_limit': even without dividends, ruin within {limit.horizon:g} "
        f"has a chance of {float(chance):.4g} from the reserve {model.reserve[0]:g}, above "
        f"{limit.probability:g}. The least initial 'reserve' that could keep to it is "
        f"{tidy(enough):.12g}."
    )


def _crossing(
    model: DividendModel,
    fine: Callable[[float], Estimate],
    rough: Callable[[float], float],
    limit: RuinLimit,
    start: float,
) -> Estimate:
    """Return the least amount above `start` at which a falling chance keeps to the limit."""
    from scipy.optimize import brentq

    target, scheme = limit.probability, scheme_for(model, start)
    span = max(start / 2, claim_scale(model, start + model.premium_rate * limit.horizon) / 2)
    if scheme.single:

        def holds(point: int) -> bool:
            return float(fine(tidy(point * scheme.step))) <= target

        first, width = math.floor(start / scheme.step), math.ceil(span / scheme.step)
        while not holds(first + width):
            first, width = first + width, 2 * width
        point = first + bisect.bisect(range(first, first + width), False, key=holds)
        return Estimate(tidy(point * scheme.step))

    # A first guess and its slope come cheaply from one coarse grid.
    @cache
    def excess(amount: float) -> float:
        return rough(amount) - target

    guess, end = start, start + model.reserve[0] + model.premium_rate * limit.horizon
    while excess(guess + span) > 0 and guess + span < end:
        guess, span = guess + span, 2 * span
    if excess(guess) > 0 >= excess(guess + span):
        guess = brentq(excess, guess, guess + span, rtol=1e-3)
    nudge = 0.01 * max(guess, span)
    slope = min((excess(guess + nudge) - excess(guess)) / nudge, -1e-3 * target / span)

    low, high, last = start, math.inf, None
    for attempt in range(60):
        report("meeting the ruin limit", attempt / 5)
        chance = fine(guess)
        gap = float(chance) - target
        low, high = (guess, high) if gap > 0 else (low, guess)
        if last is not None and abs(gap - last[1]) > 20 * chance.error:
            slope = min((gap - last[1]) / (guess - last[0]), 0.1 * slope)
        move, doubt = -gap / slope, float(chance.error) / -slope
        if abs(move) <= max(doubt, model.tolerance / 10 * guess):
            # Lean to the safe side, so that the limit holds at the amount that is reported.
            error = 1.2 * doubt + 0.2 * abs(move)
            return Estimate(guess + move + error, 2 * error)
        if high - low <= model.tolerance / 10 * low:  # the chance jumps here
            break
        last, guess = (guess, gap), guess + min(move, max(guess, span))
        if not low < guess < high or (attempt > 6 and math.isfinite(high)):
            guess = (low + high) / 2
    return Estimate(high, high - low)
