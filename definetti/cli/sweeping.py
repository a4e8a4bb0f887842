"""The command `sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from definetti.cli.console import (
    ByMethod,
    File,
    Jobs,
    Json,
    Method,
    Scheduler,
    Settings,
    fail,
    parsed,
    print_json,
    progress_bar,
    refusing_bad_input,
    tell,
)


def sweep(
    file: File,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A key and its values, or a range FIRST:LAST:STEP. Repeat it for each key.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="Write the rows here, and resume from those there."),
    ] = None,
    method: ByMethod = Method.AUTO,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Solve a grid of cases, and write a row of CSV for each."""
    if not vary:
        fail("sweep needs a key to vary, as in --vary loading=0.05,0.1,0.2.", 2)
    from definetti import what_if
    from definetti.what_if.grid import parse_variations

    with refusing_bad_input():
        try:
            with progress_bar() as progress:
                found = what_if.sweep(
                    file,
                    parse_variations(vary),
                    out=out,
                    settings=parsed(settings),
                    method=method.value,
                    jobs=jobs,
                    scheduler=scheduler,
                    progress=progress,
                )
        except KeyboardInterrupt:
            kept = f"The finished rows are in {out}: run the same command to go on."
            fail(f"interrupted. {kept if out else 'With --out, finished rows are kept.'}", 130)
        if json:
            print_json(found.to_dict())
        elif out is None:
            print(found.to_csv(), end="")
        else:
            print(f"{found} is in {out}.")
    if note := next((row["notes"] for row in found.rows if row["notes"]), None):
        tell(f"note: {note}")
    failed, inaccurate = found.having("failed"), found.having("inaccurate")
    for rows, what in ((failed, "failed"), (inaccurate, "missed the tolerance")):
        if rows:
            tell(f"{len(rows):,} of {len(found.rows):,} {what}. The first: {rows[0]['message']}")
    if len(failed) == len(found.rows):
        raise typer.Exit(2)
    if inaccurate:
        raise typer.Exit(1)
