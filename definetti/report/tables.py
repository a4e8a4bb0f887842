"""The parts that the page and the notebook share: the figures, the problem, and the fine print."""

from __future__ import annotations

from typing import TYPE_CHECKING

from definetti.report.markup import Html, tag
from definetti.sentences import legend
from definetti.text import LABELS, table
from definetti.understanding import in_words

if TYPE_CHECKING:
    from definetti.result import Result


def figures(result: Result) -> Html:
    """Return the table, with its longer side running down."""
    lines = table(result)
    if len(lines[0]) >= len(lines) or len(lines) <= 4:
        lines = [list(row) for row in zip(*lines, strict=True)]
    head = tag("tr", *(tag("th", cell, scope="col") for cell in lines[0]))
    rows = [
        tag("tr", tag("th", label, scope="row"), *(tag("td", cell) for cell in cells))
        for label, *cells in lines[1:]
    ]
    return tag("table", tag("thead", head), tag("tbody", *rows))


def problem(result: Result) -> Html:
    left = "text-align: left"
    rows = [
        tag("tr", tag("th", label, scope="row", style=left), tag("td", fact, style=left))
        for label, fact in in_words(result.problem)
    ]
    return tag("table", tag("tbody", *rows), class_="facts")


def fine_print(result: Result) -> list[str]:
    """Return what the table's figures mean, and why any of them is missing."""
    shown = [line[0] for line in table(result)]
    blanks = [
        f"{LABELS[name]}: {why}."
        for name, why in result.answer.reasons.items()
        if name in LABELS and any(label.startswith(LABELS[name]) for label in shown)
    ]
    return [*legend(result), *blanks]
