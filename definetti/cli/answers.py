"""The commands that answer one problem: solve, evaluate and ruin."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

import definetti
from definetti.cli.console import (
    File,
    Json,
    Settings,
    fail,
    parsed,
    print_json,
    progress_bar,
    refusing_bad_input,
)


class Method(StrEnum):
    AUTO = "auto"
    SEARCH = "search"
    POLICY_ITERATION = "policy-iteration"
    VALUE_ITERATION = "value-iteration"


Keep = Annotated[
    list[str] | None,
    typer.Option(metavar="LOW:HIGH", help="A band in which nothing is paid. Repeat it for each."),
]


def solve(
    file: File,
    method: Annotated[
        Method, typer.Option(help="search finds the best barrier; the others, the best policy.")
    ] = Method.AUTO,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Find the best policy, and what it is worth."""
    _answer(definetti.solve, file, settings, json, lambda: {"method": method.value})


def evaluate(
    file: File,
    barrier: Annotated[float | None, typer.Option(help="Pay out whatever exceeds this.")] = None,
    keep: Keep = None,
    moments: Annotated[int, typer.Option(help="How many moments of the dividends.")] = 3,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Value a given barrier, with the spread of its dividends and its ruin figures."""
    if barrier is None and not keep:
        fail("evaluate needs --barrier, or --keep for bands.", 2)
    _answer(
        definetti.evaluate,
        file,
        settings,
        json,
        lambda: {"barrier": _policy(barrier, keep), "moments": moments},
    )


def ruin(
    file: File,
    barrier: Annotated[float | None, typer.Option(help="Without it, nothing is paid out.")] = None,
    keep: Keep = None,
    horizon: Annotated[float | None, typer.Option(help="Without it, ruin at any time.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Find the chance of ruin."""
    _answer(
        definetti.ruin,
        file,
        settings,
        json,
        lambda: {"barrier": _policy(barrier, keep), "horizon": horizon},
    )


def _policy(barrier: float | None, keep: list[str] | None) -> Any:
    if not keep:
        return barrier
    if barrier is not None:
        fail("give --barrier or --keep, not both.", 2)
    from policies import Bands

    try:
        bands = [(float(text.split(":")[0]), float(text.split(":", 1)[-1])) for text in keep]
        return Bands(keep=tuple(sorted(bands)))
    except ValueError:
        fail("--keep needs separate bands, the first from 0: --keep 0:0 --keep 1.8:10.2.", 2)


def _answer(
    task: Callable[..., definetti.Result],
    file: File,
    settings: list[str] | None,
    json: bool,
    options: Callable[[], dict[str, Any]],
) -> None:
    shortfall = None
    with refusing_bad_input():
        problem = definetti.load(file, parsed(settings))
        try:
            with progress_bar() as progress:
                result = task(problem, **options(), progress=progress)
        except definetti.ToleranceError as error:
            result, shortfall = error.result, error
        if json:
            print_json(result.to_dict())
        else:
            print(result)
    if shortfall is not None:
        fail(shortfall, 1)
