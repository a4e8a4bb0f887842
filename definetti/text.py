"""A result as plain text, for a terminal."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from definetti.digits import margin, plain
from definetti.sentences import findings, legend, recommendation, said
from definetti.understanding import in_words
from envs.models import PremiumControl

if TYPE_CHECKING:
    from definetti.result import Result

WIDTH = 100
LABELS = {
    "value": "Value",
    "premium": "Premium",
    "barrier_loss": "Lost by the best barrier",
    "total_dividends": "Dividends",
    "injections": "Injections",
    "reinsurance_premium": "Reinsurance premium",
    "net_income_cv": "Net income: coefficient of variation",
    "dividends_mean": "Dividends: mean",
    "dividends_sd": "Dividends: standard deviation",
    "dividends_skewness": "Dividends: skewness",
    "dividends_moments": "Dividends: moment",
    "ruin_time_mean": "Mean time to ruin",
    "ruin_discount": "Mean discount at ruin",
    "discounted_deficit": "Discounted deficit at ruin",
    "reach_barrier": "Chance of reaching the barrier",
    "ruin_probability": "Chance of ruin",
    "ruin_at_horizon": "Chance of ruin in the last period",
    "rate_bound": "Bound on that chance",
    "bound_horizon": "Horizon of the bound (no survival time)",
    "decay_rate": "Decay rate",
}


def table(result: Result) -> list[list[str]]:
    """Return the figures as text: one list for each, with its label first."""
    answer = result.answer
    main = "ruin_probability" if result.task == "ruin" else "value"
    labels = LABELS | ({"value": "Cost"} if isinstance(result.problem, PremiumControl) else {})
    hidden = ("ruin_at_horizon", "rate_bound") if result.horizon is None else ()
    index = range(len(answer.reserves))
    lines = [["Reserve", *(plain(float(reserve), 10) for reserve in answer.reserves)]]
    for name in sorted(answer.figures, key=lambda name: (name != main, list(LABELS).index(name))):
        figure = answer[name]
        if name == "dividends_moments":
            for order in range(1, figure.value.shape[1]):
                lines.append(
                    [f"{labels[name]} {order + 1}", *(said(figure[i, order]) for i in index)]
                )
        elif name == main:
            digits = max(8, len(f"{1 / result.problem.tolerance:.0f}"))
            lines.append([labels[name], *(said(figure[i], digits) for i in index)])
            lines.append(["Error", *(f"± {margin(error)}" for error in figure.error)])
        elif name not in hidden:
            lines.append([labels[name], *(said(figure[i], 7) for i in index)])
    return lines


def _aligned(rows: list[list[str]], labelled: bool) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  "
        + "   ".join(
            cell.ljust(width) if labelled and place == 0 else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _laid_out(lines: list[list[str]]) -> list[str]:
    """Give each reserve a row if that fits, and otherwise a column."""
    across = _aligned([list(row) for row in zip(*lines, strict=True)], labelled=False)
    if len(across[0]) <= WIDTH:
        return across
    blocks: list[str] = []
    for start in range(1, len(lines[0]), 4):
        blocks += [*_aligned([[line[0], *line[start : start + 4]] for line in lines], True), ""]
    return blocks[:-1]


def as_text(result: Result) -> str:
    facts = in_words(result.problem)
    indent = max(len(label) for label, _ in facts) + 2
    lines = [
        textwrap.fill(label.ljust(indent) + fact, WIDTH, subsequent_indent=" " * indent)
        for label, fact in facts
    ]
    shown = table(result)
    blanks = [
        f"{LABELS[name]} is {why}."
        for name, why in result.answer.reasons.items()
        if name in LABELS and any(line[0].startswith(LABELS[name]) for line in shown)
    ]
    lead = "Policy: " if result.task != "solve" and result.policy is not None else ""
    paragraphs = [lead + recommendation(result), *findings(result)]
    lines += ["", *(textwrap.fill(text, WIDTH) for text in paragraphs), "", *_laid_out(shown), ""]
    lines += [textwrap.fill(text, WIDTH) for text in (*legend(result), *blanks)]
    lines += [textwrap.fill(f"Note: {note}", WIDTH) for note in result.notes]
    return "\n".join(lines)
