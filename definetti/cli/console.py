"""What all commands share: options, the progress bar, errors and exit statuses."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from rich.progress import Progress


class Method(StrEnum):
    AUTO = "auto"
    SEARCH = "search"
    POLICY_ITERATION = "policy-iteration"
    VALUE_ITERATION = "value-iteration"


File = Annotated[Path, typer.Argument(metavar="FILE", help="The problem file (TOML).")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key of the file, such as loading=0.2."
    ),
]
ByMethod = Annotated[
    Method, typer.Option(help="search finds the best barrier; the others, the best policy.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="How many to solve at a time. Default: all cores.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
]

_PATIENCE = 0.5
"""Seconds of work before a progress bar appears."""


def parsed(settings: list[str] | None) -> dict[str, Any]:
    from definetti.settings import parse_setting

    return dict(map(parse_setting, settings or ()))


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


def tell(message: object) -> None:
    """Write one line to standard error."""
    from definetti.messages import printable

    if sys.stderr is not None:
        print(f"definetti: {printable(str(message))}", file=sys.stderr)


def fail(message: object, status: int) -> NoReturn:
    tell(message)
    raise typer.Exit(status)


@contextlib.contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Turn whatever goes wrong into one message and an exit status."""
    try:
        yield
        print(end="", flush=True)
    except (typer.Exit, typer.BadParameter):
        raise
    except OSError as error:
        if error.filename:
            fail(f"{error.filename}: {error.strerror}.", 2)
        try:
            print(end="", flush=True)
        except OSError:  # Python would try again as it exits, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(141) from None  # as if ended by SIGPIPE, which shells keep quiet about
        fail(f"cannot write the results: {error.strerror or error}.", 2)
    except Exception as error:
        from definetti.messages import failure
        from mdp import ConvergenceError

        if os.environ.get("DEFINETTI_TRACEBACK"):
            raise
        fail(failure(error), 1 if isinstance(error, ConvergenceError) else 2)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Yield a `progress(what, share_done)` that draws on a terminal once the work takes long."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    bar: Progress | None = None

    def update(what: str, share: float) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - started > _PATIENCE:
            bar = _new_bar()
            bar.add_task(what, total=1.0, completed=min(share, 0.99))
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], description=what, completed=min(share, 0.99))

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _new_bar() -> Progress:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
