"""Time against size, on the dividend problem."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import page

_STYLES = [("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D")]


def draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    """One line for each contender, as far as it finished."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, times), (colour, marker) in zip(curves.items(), _STYLES, strict=True):
        finished = {size: seconds for size, seconds in times.items() if math.isfinite(seconds)}
        axes.loglog(
            list(finished), list(finished.values()), color=colour, marker=marker, label=name
        )
    axes.set(xlabel="States", ylabel="Time to solve", title="Dividends, with every payout allowed")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(lambda seconds, _: page.duration(seconds))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
