"""Say what a file's columns hold."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from definetti.claims_files.decoding import decode_text


@dataclass(frozen=True)
class Survey:
    """A file's columns, each by the value that ``column`` takes: its name, else its position."""

    columns: tuple[str | int, ...]
    numeric: tuple[str | int, ...]
    dates: tuple[str | int, ...]
    amount_column: str | int | None
    date_column: str | int | None
    sheet: str | None = None


def survey(path: Path | str, sheet: str | int | None = None) -> Survey:
    """Classify the columns of a clean comma-separated file by its first row."""
    first = next(csv.DictReader(decode_text(Path(path).read_bytes()).splitlines()))
    numeric = tuple(name for name in first if re.fullmatch(r"[\d.]+", first[name]))
    dates = tuple(name for name in first if re.fullmatch(r"\d{4}-\d\d-\d\d", first[name]))
    return Survey(
        tuple(first), numeric, dates, numeric[-1] if numeric else None, dates[0] if dates else None
    )
