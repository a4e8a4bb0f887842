"""Refining a grid, extrapolating, and estimating the error: the same for every model."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from envs.errors import TooLargeError
from envs.estimate import Estimate
from envs.frozen import Array

Figures = dict[str, Estimate]
Progress = Callable[[str, float], None]

MOST_CELLS = 2**21
"""Refinement stops here. A finer grid would lose to rounding what it gains."""

_LISTENER: ContextVar[Progress | None] = ContextVar("progress", default=None)
_EXTRA_LEVELS = 3
_LARGE = 2**16
# The powers of the step that Richardson's method removes. The first entry suits the scheme,
# and is always trusted; the others count only where they are seen to converge steadily.
_POWERS = {
    2: [(2,), (2, 4), (2, 3), (1, 2), (1, 2, 3)],
    1: [(1,), (1, 2), (1, 2, 3), (2,)],
}


@contextlib.contextmanager
def reporting(progress: Progress | None) -> Iterator[None]:
    """Within this block, long work calls `progress(what, share_done)`."""
    token = _LISTENER.set(progress or _LISTENER.get())
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(what: str, share: float) -> None:
    if (listener := _LISTENER.get()) is not None:
        listener(what, min(max(share, 0.0), 1.0))


def refine(
    compute: Callable[[int], Figures],
    cells: float,
    tolerance: float,
    *,
    order: int = 2,
    essential: str = "value",
    slack: Mapping[str, float] | None = None,
    most_cells: float = MOST_CELLS,
    cheap_cells: float = 0,
    size: float | None = None,
    patient: bool = False,
) -> Figures:
    """Halve the step until every figure has a relative error within `tolerance`.

    `compute(level)` gives figures, with their rounding errors, on a grid of `cells`·2^level
    cells, by a scheme whose error is of `order` in the step. `slack` multiplies the tolerance of
    some figures. Once the `essential` figure is accurate, the others get a few more grids.
    Grids of up to `cheap_cells` are refined past the tolerance. On larger ones, an error counts
    relative to `size` where that is more than the figure. Unless `patient`, it stops early when
    the tolerance is out of reach. The caller checks what was reached.
    """
    history: dict[str, list[Estimate]] = {}
    best: Figures = {}
    extra = 0
    misses: list[float] = []
    for level in itertools.count():
        try:
            figures = compute(level)
        except TooLargeError:
            if level < 4:
                raise
            break
        shortfall = {}
        # While grids cost next to nothing, the essential figure gets two digits for free.
        cheap = cells * 2 ** (level + 1) <= cheap_cells
        bonus = {essential: 0.01} if cheap and size is None else {}
        for name, figure in figures.items():
            past = history.setdefault(name, [])
            if past and past[-1].value.shape != figure.value.shape:
                past.clear()
            past.append(figure)
            best[name], truncation = _extrapolate(past, order)
            scale = np.maximum(abs(best[name].value), 0 if cheap else size or 0)
            goal = tolerance * (dict(slack or {}) | bonus).get(name, 1.0) * scale
            # Once rounding is most of the error, a finer grid cannot help.
            open_ = (best[name].error > goal) & (truncation > 2 * figure.error)
            with np.errstate(all="ignore"):
                shortfall[name] = float(np.max(truncation / goal, where=open_, initial=0.0))
        extra += not shortfall.get(essential)
        if level >= 3 and (not any(shortfall.values()) or extra > _EXTRA_LEVELS):
            break
        if level >= 3 and cells * 2 ** (level + 1) > most_cells:
            break
        misses.append(shortfall.get(essential, 0.0))
        now = cells * 2**level
        if not patient and now >= _LARGE and _hopeless(misses, most_cells / now):
            break
        worst = max([*shortfall.values(), 1.0])
        report("refining the grid", 1 - math.log(min(worst, 1e300)) / -math.log(tolerance))
    return best


def _hopeless(misses: Sequence[float], room: float) -> bool:
    """Return whether `room` times as many cells would fall short, even at twice the pace so far."""
    if len(misses) < 6 or not 0 < misses[-1] < math.inf or math.isinf(misses[-4]):
        return False
    pace = max((misses[-4] / misses[-1]) ** (1 / 3), 2)
    return bool(misses[-1] > (2 * pace) ** math.floor(math.log2(room)))


def _extrapolate(history: Sequence[Estimate], order: int) -> tuple[Estimate, Array]:
    """Return the best extrapolation of each entry, and the part of its error due to the grid."""
    latest = history[-1]
    values = np.array([figure.value for figure in history[-7:]])
    value, error = latest.value, np.full(latest.value.shape, np.inf)
    with np.errstate(all="ignore"):
        for rank, powers in enumerate(_POWERS[order]):
            column = values
            for power in powers:
                column = column[1:] + np.diff(column, axis=0) / (2**power - 1)
            if len(column) < 3:
                continue
            estimate, steady = _remaining(np.diff(column, axis=0))
            better = (estimate < error) & (steady | (rank == 0))
            value, error = np.where(better, column[-1], value), np.where(better, estimate, error)
    error = np.where(np.isfinite(latest.value), error, 0.0)
    return Estimate(value, error + 2 * latest.error), error


def _remaining(changes: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Estimate what is left of a sequence from its last changes, and say if they fall steadily.

    Two grids can agree by chance, so one small change is never believed by itself.
    """
    sizes = abs(changes)
    erratic = 2 * np.maximum(sizes[-1], sizes[-2])
    if len(changes) < 3:
        return erratic, np.zeros(erratic.shape, dtype=bool)
    erratic = np.maximum(erratic, np.maximum(sizes[-3] / 2, sizes[-4:][0] / 16))
    ratio, before = changes[-2] / changes[-1], changes[-3] / changes[-2]
    slowest = np.minimum(ratio, before)
    steady = (slowest > 1.7) & (np.maximum(ratio, before) < 1.3 * slowest)
    if len(changes) > 3:  # two equal ratios can be chance too
        steady &= changes[-4] / changes[-3] > slowest / 3
    geometric = sizes[-2] / slowest * np.maximum(1.5, 3 / (slowest - 1))
    return np.where(steady, geometric, erratic), steady
