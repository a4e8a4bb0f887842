"""The progress bar."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE = 0.5
"""Seconds of work before the bar appears."""


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Yield a `progress(what, share_done)` that draws on a terminal once the work takes long.

    Until the first call the bar only pulses, so work that cannot say how far it is shows one too.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    state: tuple[str, float | None] = ("working", None)
    ended = threading.Event()

    def update(what: str, share: float) -> None:
        nonlocal state
        state = what, min(share, 0.99)

    def draw() -> None:
        if ended.wait(PATIENCE):
            return
        with _new_bar() as bar:
            task = bar.add_task(state[0], total=None)
            while True:
                what, share = state
                total = None if share is None else 1.0
                bar.update(task, description=what, completed=share, total=total, refresh=True)
                if ended.wait(0.1):
                    return

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield update
    finally:
        ended.set()
        painter.join()


def _new_bar() -> Progress:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    return Progress(
        *Progress.get_default_columns()[:3],
        TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
