"""The command `reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from definetti.cli.console import Json, fail, print_json, progress_bar, refusing_bad_input


def reproduce(
    figures: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Draw Dickson and Waters' seven figures into this folder."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Recompute the tables of the five papers."""
    from definetti import papers
    from definetti.papers import drawings
    from policies import ToleranceError

    with refusing_bad_input():
        paths = drawings.figure_paths(figures) if figures is not None else []
        with progress_bar() as progress:
            try:
                found = papers.reproduce(progress=progress)
            except ToleranceError as error:
                fail(f"a table was not reproduced: {error}", 1)
            if paths:
                drawings.draw(paths)
        if json:
            print_json(found.to_dict() | {"figures": [str(path) for path in paths]})
        else:
            print(found, *([f"The seven figures are in {figures}."] if paths else []), sep="\n")
    if not found.reproduced:
        raise typer.Exit(1)
