"""A sweep's CSV file, which grows by a row as each case ends and from which a sweep resumes."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from definetti.settings import as_toml
from envs.errors import ProblemError

# Where a semicolon is the list separator, a spreadsheet starts a new cell after each.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-+=@])')
_LONGEST_CELL = 32_000
"""Excel holds little more in a cell."""


def as_cell(value: Any) -> str:
    """Write a value. Text stays on its line, and no spreadsheet takes it for a formula."""
    if not isinstance(value, str):
        return "" if value is None else as_toml(value)
    text = "".join(char if char.isprintable() else " " for char in value)
    text = _FORMULA.sub(r"\1'", text)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue()


class Sheet:
    """The file of one sweep. Its last column, `inputs`, says which case each row belongs to."""

    def __init__(self, path: Path, columns: Sequence[str], inputs: Iterable[str]) -> None:
        self._path, self._columns, self._inputs = path, list(columns), set(inputs)

    def finished(self) -> dict[str, dict[str, str]]:
        """Return the cells of the solved cases, by their inputs.

        Raises:
            ProblemError: If the file holds anything that this sweep would not write again.
        """
        if not self._path.exists() or not self._path.stat().st_size:
            return {}
        header = [as_cell(column) for column in self._columns]
        with self._path.open(encoding="utf-8-sig", errors="replace") as stream:
            first = stream.readline(1_000_000)
            if _cells(first) != header:
                ours = first.rstrip().endswith(",notes,inputs")
                raise self._refusal("a sweep of other inputs" if ours else "something else")
            lines = stream.readlines()
        rows = {}
        for line in filter(str.strip, lines):
            row = dict(zip(self._columns, cells := _cells(line), strict=False))
            whole = len(cells) == len(header) and re.fullmatch(r"x[\da-f]{20}", cells[-1])
            if whole and cells[-1] in self._inputs and row["status"] != "failed":
                rows[cells[-1]] = row
            elif whole and row["status"] != "failed":
                raise self._refusal("a sweep of other inputs (keys, claims, grid or version)")
            elif not whole and line.endswith("\n"):  # only a last line can have been cut short
                raise self._refusal("lines that no sweep wrote")
        return rows

    def _refusal(self, what: str) -> ProblemError:
        return ProblemError(
            f"{self._path} holds {what}, and is left as it is. Write to another file, or delete it."
        )

    def append(self, row: Mapping[str, Any]) -> None:
        with self._path.open("ab") as stream:
            stream.write(as_csv([row.values()]).encode())

    def replace(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Make these the file's rows, in one step that a kill cannot cut in two."""
        self.finished()  # something else may have been saved there meanwhile
        content = as_csv([self._columns, *(row.values() for row in rows)]).encode()
        target = Path(os.path.realpath(self._path))
        if not target.exists() or not target.stat().st_size:
            target.write_bytes(content)
            return
        if target.read_bytes() == content:
            return
        handle, spare = tempfile.mkstemp(".tmp", ".sweep", target.parent)
        try:
            with open(handle, "wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(handle)
            shutil.copymode(target, spare)
            os.replace(spare, target)
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(spare)


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line]))
    except csv.Error:
        return []
