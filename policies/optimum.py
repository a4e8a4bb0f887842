"""The best policy of any model, by the method that the user asks for."""

from __future__ import annotations

import math
from typing import Literal, get_args

import numpy as np

import mdp
from envs.accuracy import Figures
from envs.errors import ProblemError, suggest
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grids import tidy
from envs.lattice import exact_lattice
from envs.models import (
    CramerLundberg,
    DiscreteTime,
    DividendModel,
    Model,
    PremiumControl,
    SparreAndersen,
)
from policies import bands, iteration
from policies.answer import Answer
from policies.evaluation import policy_value, under_policy, with_grain
from policies.figures import Moments, objective_figures, objective_value
from policies.premium import optimal_premiums
from policies.rules import Bands, Barrier
from policies.schemes import claim_scale, scheme_for
from policies.search import best_barrier
from policies.solvency import within_limit
from policies.verdicts import checked, explained

Method = Literal["auto", "search", "policy-iteration", "value-iteration"]


def optimise(model: Model, method: Method = "auto") -> Answer:
    """Return the best policy and its value.

    `search` finds the best constant barrier, the two iterations optimise over all policies, and
    `auto` finds the best policy by the fastest way.

    Raises:
        ProblemError: If the problem is impossible, or the method does not apply to it.
        ToleranceError: If the value is not within the model's tolerance.
    """
    if method not in get_args(Method):
        raise ProblemError(f"unknown method '{method}'. {suggest(method, get_args(Method))}")
    if model.force == 0:
        raise ProblemError(
            "without interest the value has no maximum. Give 'interest' or 'force_of_interest' "
            "above 0, or 'discount' below 1."
        )
    solver = {"policy-iteration": mdp.policy_iteration, "value-iteration": mdp.value_iteration}
    if isinstance(model, PremiumControl):
        if method == "search":
            raise ProblemError(
                "method 'search' finds a barrier, but premium-control sets premiums."
            )
        return optimal_premiums(model, solver.get(method, mdp.solve))
    assert isinstance(model, DividendModel)
    if isinstance(model, DiscreteTime) and not model.stop_at_ruin:
        raise ProblemError(
            "'stop_at_ruin' = false is for evaluate only: without ruin, paying everything is best."
        )
    obstacle = _why_only_barriers(model)
    if obstacle and method in solver:
        raise ProblemError(f"method '{method}' does not apply: {obstacle}. Use 'auto' or 'search'.")
    if obstacle or method == "search":
        return _checked(model, _among_barriers(model))
    answer = iteration.iterate(model, solver[method]) if method in solver else _among_all(model)
    if isinstance(answer.policy, Bands):
        answer = _with_barrier_loss(model, answer)
    return _checked(model, answer)


def _checked(model: DividendModel, answer: Answer) -> Answer:
    policy, reserves = answer.policy, answer.reserves
    assert isinstance(policy, Barrier | Bands)

    def read(moment: Moments) -> Figures:
        return {"value": objective_value(model, moment, reserves)}

    scheme = scheme_for(model, policy.top)
    figures = with_grain(scheme, dict(answer.figures), policy, reserves, read)
    # The best barrier sits on one of the steps that the grain makes, near the smooth maximum.
    spread = claim_scale(model, policy.top) if scheme.grain else 0.0
    steps = math.sqrt(scheme.grain * spread) if scheme.grain > model.tolerance * spread / 10 else 0
    return checked(model, answer.replace(figures=figures, edge_error=answer.edge_error + steps))


def _why_only_barriers(model: DividendModel) -> str | None:
    if isinstance(model, SparreAndersen):
        return "in sparre-andersen the reserve alone is not a Markov state"
    if model.ruin_limit is not None:
        return "'ruin_limit' constrains the whole path, which a Bellman step cannot"
    if model.objective != "dividends":
        return f"the 'objective' {model.objective} is defined for barriers only"
    if model.barriers is not None:
        return "'barriers' confines the search to those barriers"
    return None


def _searched(model: DividendModel) -> Answer:
    answer = best_barrier(model)
    assert answer is not None
    return answer


def _among_all(model: DividendModel) -> Answer:
    if exact_lattice(model) is not None:
        return iteration.iterate(model, mdp.solve)
    if isinstance(model, CramerLundberg):
        return bands.optimal_policy(model)
    if not iteration.barrier_suffices(model):
        return iteration.iterate(model, mdp.solve)
    return _searched(model).replace(optimal_among="all policies")


def _with_barrier_loss(model: DividendModel, answer: Answer) -> Answer:
    """Add the barrier that is best for the first reserve, and what it loses from each."""
    # The loss can be no more accurate than the bands' value is.
    value = answer["value"]
    reached = float(np.max(value.error / np.maximum(value.value, 1e-300)))
    barrier = _searched(model.replace(tolerance=max(model.tolerance, min(0.1, reached))))
    assert isinstance(barrier.policy, Barrier)
    loss = answer["value"] - barrier["value"]
    return answer.replace(
        figures={**answer.figures, "barrier_loss": Estimate(np.maximum(loss.value, 0), loss.error)},
        overall={"best_barrier": Estimate(barrier.policy.barrier, barrier.edge_error)},
    )


def _among_barriers(model: DividendModel) -> Answer:
    answer = _searched(model)
    if model.ruin_limit is not None:
        answer = within_limit(model, model.ruin_limit, answer)
    if model.objective == "dividends":
        return answer
    assert isinstance(answer.policy, Barrier)
    barrier, reserves = answer.policy.barrier, answer.reserves

    def parts(amount: float) -> dict[str, Estimate]:
        policy = Barrier(barrier=amount)
        found = under_policy(
            model, policy, reserves, lambda m: objective_figures(model, m, reserves)
        )
        return {name: figure for name, figure in found.figures.items() if name != "value"}

    figures = parts(barrier)
    if 0 < answer.edge_error < np.inf:
        # Unlike the value, these figures are not flat in the barrier.
        with np.errstate(invalid="ignore"):
            for name, moved in parts(barrier + answer.edge_error).items():
                figures[name] = figures[name].widened(abs(moved.value - figures[name].value))
    best = _best_reserve(model, barrier).widened(answer.edge_error)
    answer = answer.replace(
        figures={**answer.figures, **figures}, overall={**answer.overall, "best_reserve": best}
    )
    return explained(model, answer)


def _best_reserve(model: DividendModel, barrier: float) -> Estimate:
    """Return the initial capital with the highest net value; the most, among those that tie."""
    scheme, low, high = scheme_for(model, barrier), 0.0, barrier
    for _ in range(12):
        reserves: Array = np.linspace(low, high, 17)
        if scheme.single:
            reserves = np.unique(np.minimum(np.round(reserves / scheme.step) * scheme.step, high))
        net = policy_value(model, Barrier(barrier=barrier), reserves)["value"]
        tied = np.flatnonzero(net.value + net.error >= np.max(net.value - net.error))
        if tied[-1] == len(reserves) - 1 and reserves[-1] == barrier:
            return Estimate(barrier)
        low, high = reserves[max(tied[0] - 1, 0)], reserves[min(tied[-1] + 1, len(reserves) - 1)]
        if len(reserves) < 17 or len(tied) > 8 or high - low < 100 * model.tolerance * barrier:
            break
    best = tidy(float(reserves[np.argmax(net.value)]))
    return Estimate(best, 0.0 if len(reserves) < 17 else high - low)
