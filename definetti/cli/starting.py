"""The command `init`."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from definetti.cli.console import (
    Json,
    Settings,
    fail,
    parsed,
    print_json,
    progress_bar,
    refusing_bad_input,
)

_KEYS = "column|sheet|date_column|date_order|decimal|encoding|delimiter|totals_row"


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def init(
    claims: Annotated[Path, typer.Argument(metavar="CLAIMS", help="A CSV, text or Excel file.")],
    out: Annotated[
        Path | None, _option("OUT.toml", "Default: the same name with .toml, in this folder.")
    ] = None,
    column: Annotated[str | None, _option("NAME", "The amounts, by name or position.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet, by name or position.")] = None,
    date_column: Annotated[str | None, _option("NAME", "The dates; '' for none.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: . or ,")] = None,
    totals_row: Annotated[bool | None, typer.Option(help="Is the last row a total?")] = None,
    encoding: Annotated[str | None, _option("NAME", "A code page, such as cp1250.")] = None,
    delimiter: Annotated[str | None, _option("CHAR", "What parts the columns.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Write a problem file for a file of claims."""
    from definetti import first_file
    from definetti.claims_files import ClaimsFileError
    from envs.errors import ProblemError

    options = {
        "column": _name_or_position(column),
        "sheet": _name_or_position(sheet),
        "date_column": _name_or_position(date_column),
        "date_order": date_order,
        "decimal": decimal,
        "totals_row": totals_row,
        "encoding": encoding,
        "delimiter": "\t" if delimiter in ("\\t", "tab") else delimiter,
    }
    given = {
        f"claims.{key}": None if value == "" else value
        for key, value in options.items()
        if value is not None
    }
    with refusing_bad_input():
        try:
            with progress_bar() as progress:
                written = first_file.init(claims, out, parsed(settings) | given, progress=progress)
        except ProblemError as error:
            if isinstance(error.__cause__, ClaimsFileError):
                fail(_with_options(str(error.__cause__)), 2)
            raise
        if json:
            print_json(written)
        else:
            print(_in_words(written))


def _name_or_position(text: str | None) -> str | int | None:
    """A small number is a position. A large one is a name, as a year often is."""
    return int(text) if text and re.fullmatch("[0-9]{1,3}", text) else text


def _with_options(message: str) -> str:
    """Name this command's options, where the reader names keys of a file that is not there yet."""
    message = message.replace("totals_row = true", "--totals-row")
    message = message.replace("totals_row = false", "--no-totals-row")
    message = message.replace("`file`", "the name").replace("`claim_rate`", "--set claim_rate=N")
    return re.sub(
        rf"`({_KEYS})`|\b({_KEYS}) =(?= \")",
        lambda match: "--" + (match[1] or match[2]).replace("_", "-"),
        message,
    )


def _in_words(written: dict[str, Any]) -> str:
    from definetti.settings import as_toml
    from definetti.text import wrapped
    from definetti.understanding import law_in_words

    guesses = [
        wrapped(f"  {guess['key']} = {as_toml(guess['value'])}: {guess['reason']}", 4)
        for guess in written["guessed"]
    ]
    check = " These values are guessed, so check them:" if guesses else ""
    return "\n".join(
        [
            wrapped(f"Read {law_in_words(written['problem']['claims'])}."),
            *(wrapped(f"Note: {note}") for note in written["notes"]),
            "",
            wrapped(f"Wrote {written['file']}.{check}"),
            *guesses,
            "",
            f"Next: definetti solve {shlex.quote(written['file'])}",
        ]
    )
