"""A result's findings in plain sentences."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from definetti.digits import between, margin, plain, within
from definetti.understanding import OBJECTIVES
from envs.estimate import Estimate
from envs.models import DiscreteTime, DividendModel, PremiumControl
from policies.rules import Bands, Barrier, PremiumRule

if TYPE_CHECKING:
    from definetti.result import Result

_MOST_LISTED = 8


def said(figure: Estimate, digits: int = 8) -> str:
    return within(float(figure.value), float(figure.error), digits)


def recommendation(result: Result) -> str:
    """Return the policy in a sentence."""
    policy, error = result.policy, result.answer.edge_error
    # Edges are flat optima: digits past what the tolerance asks for would only distract.
    digits = max(round(-math.log10(result.problem.tolerance)) - 1, 3) if error else 10

    def edge(amount: float) -> str:
        return within(amount, error if amount else 0.0, digits)

    if isinstance(policy, PremiumRule):
        return _premiums(policy)
    if isinstance(policy, Bands):
        bands = [edge(a) if a == b else f"{edge(a)} to {edge(b)}" for a, b in policy.keep]
        if len(bands) > _MOST_LISTED:
            bands[4:-2] = [f"{len(bands) - 6} more bands"]
        return (
            f"Pay nothing while the reserve is at {', at '.join(bands[:-1])} or at {bands[-1]}; "
            "from anywhere else, pay it down to the nearest of these levels below."
        )
    if isinstance(policy, Barrier) and policy.barrier == 0:
        return "Keep no reserve: pay out everything at once, and then every surplus as it arises."
    if isinstance(policy, Barrier):
        barrier = edge(policy.barrier)
        return f"Keep the reserve up to a barrier of {barrier}, and pay out everything above it."
    return "No dividends are paid."


def _premiums(rule: PremiumRule) -> str:
    if len(set(rule.premiums)) == 1:
        return f"Charge {plain(rule.premiums[0])} at every reserve."
    rows = [(plain(x, 4), plain(a, 4)) for x, a in zip(rule.reserves, rule.premiums, strict=True)]
    rows = rows[rows[0][1] == rows[1][1] : len(rows) - (rows[-1][1] == rows[-2][1])]
    if len(rows) > _MOST_LISTED or len(rows) < 2:
        low, high = plain(min(rule.premiums), 4), plain(max(rule.premiums), 4)
        return f"Charge from {low} to {high}, depending on the reserve: --json lists the rule."
    middle = "".join(f", {premium} at {reserve}" for reserve, premium in rows[1:-1])
    return (
        f"Charge {rows[0][1]} up to a reserve of {rows[0][0]}{middle} and {rows[-1][1]} from "
        f"{rows[-1][0]} on, along a straight line in between."
    )


def findings(result: Result) -> list[str]:
    """Return what the reader should know beside the policy and the table."""
    answer, model, found = result.answer, result.problem, []
    first = plain(float(answer.reserves[0]))
    if answer.optimal_among == "all policies":
        found.append("No policy does better.")
    elif answer.optimal_among:
        listed = isinstance(model, DividendModel) and model.barriers
        among = "of the listed barriers" if listed else "barrier"
        found.append(f"This is the best {among} from a reserve of {first}.")
    if "best_barrier" in answer.overall:
        found.append(
            f"No barrier is optimal. From a reserve of {first} the best is "
            f"{said(answer['best_barrier'], 5)}, and the table shows what it would lose."
        )
    if "limit_cost" in answer.overall:
        found.append(_limit(result))
    if "best_reserve" in answer.overall:
        found.append(f"The best initial capital is {said(answer['best_reserve'], 5)}.")
    if "adjustment_coefficient" in answer.reasons:
        found.append(f"Adjustment coefficient: {answer.reasons['adjustment_coefficient']}.")
    elif "adjustment_coefficient" in answer.overall:
        found.append(f"The adjustment coefficient is {said(answer['adjustment_coefficient'])}.")
    return found + sampling_error(result)


def sampling_error(result: Result) -> list[str]:
    """Return what the bootstrap found, if there was one."""
    found, model = result.bootstrap, result.problem
    if found is None:
        return []
    figure = "cost" if isinstance(model, PremiumControl) else "value"
    values = "; ".join(
        f"{between(*row['value'])} from a reserve of {plain(row['reserve'])}"
        for row in found.rows[:_MOST_LISTED]
    )
    lines = [
        f"The claims are only a sample. On {found.resamples:,} resamples (seed {found.seed}), the "
        f"{plain(100 * found.confidence)}% interval for the barrier is {between(*found.barrier)}, "
        f"and for the {figure} {values}."
    ]
    loaded = model.loadings if isinstance(model, PremiumControl) else None
    if loaded or (isinstance(model, DividendModel) and model.loading is not None):
        held = "The loading and the frequency are held, so the premium follows each resample."
    else:
        held = "The premium and the frequency are held."
    lines.append(
        f"{held} No resample has a claim above the largest seen, so with a heavy tail the "
        "intervals are too narrow."
    )
    if found.bands:
        lines.append(f"On {found.bands:,} resamples bands are best; their top counts as barrier.")
    if len(found.barriers) * (1 - found.confidence) < 4.99:
        enough = math.ceil(9.99 / (1 - found.confidence))
        lines.append(f"With so few resamples the ends are rough: take {enough:,} or more.")
    if found.failures:
        lines.append(
            f"{len(found.failures):,} of the resamples could not be solved and are left out, which "
            f"biases the intervals. The first: {found.failures[0]}"
        )
    return lines


def _limit(result: Result) -> str:
    answer, model = result.answer, result.problem
    assert isinstance(model, DividendModel)
    assert model.ruin_limit is not None
    limit = (
        f"{percent(model.ruin_limit.probability)} within {span(result, model.ruin_limit.horizon)}"
    )
    if float(answer["limit_cost"]) == 0:
        return (
            f"It keeps the chance of ruin below the limit of {limit}, so the limit costs nothing."
        )
    return (
        f"It holds the chance of ruin to {limit}, at a cost of {said(answer['limit_cost'], 6)}. "
        f"Without the limit the barrier would be {said(answer['unconstrained_barrier'], 5)}, "
        f"worth {said(answer['unconstrained_value'], 6)}, with a chance of ruin of "
        f"{percent(float(answer['unconstrained_ruin_probability']))}."
    )


def percent(chance: float) -> str:
    return f"{plain(100 * chance, 3)}%"


def span(result: Result, horizon: float) -> str:
    periodic = isinstance(result.problem, DiscreteTime | PremiumControl)
    many = "" if horizon == 1 else "s"
    return f"{plain(horizon)} " + (f"period{many}" if periodic else f"unit{many} of time")


def legend(result: Result) -> list[str]:
    """Return what the table's figures mean, and how far they can be trusted."""
    answer, model, lines = result.answer, result.problem, []
    if result.task == "ruin":
        finite = result.horizon is not None and math.isfinite(result.horizon)
        when = f"within {span(result, result.horizon or 0)}" if finite else "at any time"
        lines.append(f"The chance is that of ruin {when}.")
        if isinstance(model, PremiumControl):
            lines.append(_about_the_bound(result, model))
    elif isinstance(model, DividendModel):
        lines.append(f"Value: {OBJECTIVES[model.objective]}.")
    else:
        lines.append(
            "Cost: expected present value of the shortfall below the barrier, and of any cost of "
            "premiums."
        )
    kind = "proven bounds" if answer.proven else "estimates, from refining the grid"
    if answer.edge_error:
        edges = "barrier" if isinstance(answer.policy, Barrier) else "edges"
        kind += f"; that of the {edges} is {margin(answer.edge_error)}"
    return [*lines, f"Errors are {kind}."]


def _about_the_bound(result: Result, model: PremiumControl) -> str:
    time = result.answer["ruin_time_mean"][0]
    exact = (
        f" Ruin comes after {said(time, 4)} periods on average." if time.value < math.inf else ""
    )
    return (
        "The bound (Montes-de-Oca et al., Theorem 5.1) is on ruin in exactly the last period, not "
        "on ruin by then. Its horizon is only where it falls to "
        f"{plain(model.ruin_level)}: that is not a survival time.{exact} The decay rate is the "
        "share of survivors that survives one more period, in the long run."
    )
