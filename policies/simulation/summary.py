"""Putting the accounts of all reserves together, and saying what they leave out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from envs.estimate import Estimate
from envs.models import DividendModel, Model, SparreAndersen
from policies.simulation.figures import Accounts
from policies.simulation.intervals import Sampled, Statistics

_CHANCES = ("ruin_probability", "ruin_at_horizon", "ruin_discount", "reach_barrier")
_SIGNED = ("value", "dividends_skewness", "net_income_cv")
_REASONS = {
    "ruin_time_mean": "unknown: not every path was followed to its ruin",
    "ruin_at_horizon": "undefined without a horizon",
    "dividends_skewness": "undefined: the dividends hardly vary",
    "discounted_deficit": "infinite: the claims have an infinite mean",
    "net_income_cv": "undefined: the mean net income may be 0, or the variance is infinite",
}


def summarise(
    model: Model, accounts: Sequence[Accounts], stats: Statistics, moments: int
) -> dict[str, Any]:
    """Return the figures, intervals, bounds, reasons and notes of a `Simulation`."""
    rows = [each.figures(stats, moments) for each in accounts]
    figures, intervals, left_out, reasons = {}, {}, {}, {}
    for name in rows[0]:
        signed = name in _SIGNED and not (name == "value" and _never_negative(model))
        table = np.array(
            [
                _numbers(row[name], each, signed or name == "dividends_sd")
                for row, each in zip(rows, accounts, strict=True)
            ]
        )
        value, low, high, left_out[name] = np.moveaxis(table, -1, 0)
        low, high = np.clip([low, high], -np.inf if signed else 0, 1 if name in _CHANCES else None)
        if name in _without_variance(model):
            low, high = np.where(signed, -np.inf, low), np.full(high.shape, np.inf)
        error = np.where(np.isfinite(value), np.maximum(value - low, high - value), 0.0)
        figures[name], intervals[name] = Estimate(value, error), (low, high)
        if not np.isfinite(value).all():
            reasons[name] = _REASONS.get(name, "out of reach: too large for floating point")
    notes = (*_cuts(accounts, left_out), *_remarks(model))
    return {
        "figures": figures,
        "intervals": intervals,
        "left_out": left_out,
        "reasons": reasons,
        "notes": notes,
    }


def _numbers(figure: Sampled | list[Sampled], accounts: Accounts, signed: bool) -> list[Any]:
    if isinstance(figure, list):
        return [_numbers(each, accounts, signed) for each in figure]
    # Up to a horizon that was reached, the figures lack nothing.
    if accounts.ledger.exhausted or math.isinf(accounts.ledger.plan.stepper.horizon):
        figure = figure.covering(signed=signed)
    return [figure.value, figure.low, figure.high, figure.left_out]


def _never_negative(model: Model) -> bool:
    return not isinstance(model, DividendModel) or model.objective == "dividends"


def _without_variance(model: Model) -> list[str]:
    """Return the figures that average the deficit, if its variance is infinite."""
    if not isinstance(model, DividendModel) or model.claims.moment(2) < math.inf:
        return []
    names = ["discounted_deficit", "injections", "reinsurance_premium", "net_income_cv"]
    return names if _never_negative(model) else [*names, "value"]


def _cuts(accounts: Sequence[Accounts], left_out: dict[str, Any]) -> list[str]:
    plan = accounts[0].ledger.plan
    horizon, value = plan.stepper.horizon, float(left_out["value"].max())
    bound = f"could change the value by at most {value:.2g}"
    bound = bound if value < math.inf else "could change the value by any amount"
    open_ = [
        each.ledger.clock[each.alive | plan.past_ruin]
        for each in accounts
        if each.ledger.exhausted or not any(other.ledger.exhausted for other in accounts)
    ]
    stop = float(np.concatenate(open_).min(initial=np.inf))
    if any(each.ledger.exhausted for each in accounts):
        return [
            f"The work reached 'max_steps' at time {stop:.4g}, and the paths were cut there. What "
            f"comes later {bound}, and the intervals include that. Raise 'max_steps', or give "
            "fewer 'paths' or a shorter 'horizon'."
        ]
    if math.isinf(stop):
        return []
    if horizon < math.inf:
        later = f" What comes later {bound}." if value else ""
        return [f"The figures count what happens up to time {horizon:g}.{later}"]
    ruin = float(left_out["ruin_probability"].max())
    later = f"{bound} and " if value else "could change "
    return [
        f"Paths were left once the rest hardly counted, the first at time {stop:.4g}. What comes "
        f"later {later}the chance of ruin by at most {ruin:.2g}. The intervals include that."
    ]


def _remarks(model: Model) -> list[str]:
    notes = []
    if not model.has_interest:
        notes.append("No interest is given, so amounts are not discounted.")
    if _without_variance(model):
        notes.append(
            "The claims have an infinite variance, so a mean of deficits has no bounded interval."
        )
    if not getattr(model, "stop_at_ruin", True):
        notes.append(
            "Dividends go on after ruin; the ruin figures refer to the first fall below 0."
        )
    if isinstance(model, SparreAndersen) and model.grid_step:
        notes.append(
            "For sparre-andersen, 'grid_step' only moves the barrier and the reserves: waits and "
            "claims are simulated as they are."
        )
    return notes
