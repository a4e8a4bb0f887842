"""What all commands share: options, the progress bar, errors and exit statuses."""

from __future__ import annotations

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="The problem file (TOML).")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key of the file, such as loading=0.2."
    ),
]

_PATIENCE = 0.5
"""Seconds of work before a progress bar appears."""


def parsed(settings: list[str] | None) -> dict[str, Any]:
    from definetti.settings import parse_setting

    return dict(map(parse_setting, settings or ()))


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def fail(message: object, status: int) -> NoReturn:
    print(f"definetti: {message}", file=sys.stderr)
    raise typer.Exit(status)


@contextlib.contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Turn what input can cause into one message and exit status 2."""
    from envs.errors import ProblemError

    try:
        yield
    except ProblemError as error:
        fail(error, 2)
    except MemoryError:
        fail("the problem does not fit in memory. Set a larger 'grid_step' or 'tolerance'.", 2)
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}." if error.filename else error, 2)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Yield a `progress(what, share_done)` that draws on a terminal once the work takes long."""
    if not sys.stderr.isatty():
        yield None
        return
    started, bars = time.monotonic(), []

    def update(what: str, share: float) -> None:
        if not bars and time.monotonic() - started > _PATIENCE:
            from rich.console import Console
            from rich.progress import Progress, TimeElapsedColumn

            columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
            bar = Progress(*columns, console=Console(stderr=True), transient=True)
            bars.append((bar, bar.add_task(what, total=1.0)))
            bar.start()
        for bar, task in bars:
            bar.update(task, description=what, completed=min(share, 0.99))

    try:
        yield update
    finally:
        for bar, _ in bars:
            bar.stop()
