"""Say what a file's columns hold, and guess which are the amounts and the dates."""

import re
from dataclasses import dataclass
from pathlib import Path

from definetti.claims_files.columns import Column, find_layout
from definetti.claims_files.date_spellings import is_date, serial_date
from definetti.claims_files.opening import open_tables
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import Table

_AMOUNT_WORDS = re.compile(
    r"amount|amt|loss|size|severity|paid|payment|incurred|cost|betrag|montant|importe|bel[øo][bp]"
)
_CLAIM_WORDS = re.compile(r"claim|value|schaden|skade|sinistre")
_OTHER_MONEY = re.compile(r"deduct|premium|insured|limit|exposure|excess")
_DATE_WORDS = re.compile(r"dat[eoau]|day|fecha")
_EVENT_WORDS = re.compile(r"loss|accident|occur|event|claim|schaden")


@dataclass(frozen=True)
class Survey:
    """A file's columns, each by the value that ``column`` takes: its name, else its position.

    Attributes:
        columns: All the columns.
        numeric: Those that hold numbers.
        dates: Those that hold dates.
        amount_column: The likeliest to hold the claims, or None if none is numeric.
        date_column: The likeliest to hold their dates, or None.
        sheet: The sheet described, or None for a text file.
    """

    columns: tuple[str | int, ...]
    numeric: tuple[str | int, ...]
    dates: tuple[str | int, ...]
    amount_column: str | int | None
    date_column: str | int | None
    sheet: str | None = None


def survey(file: Path | str | ClaimsFile, sheet: str | int | None = None) -> Survey:
    """Describe a file from its first rows; without ``sheet``, a workbook's longest table.

    A ``ClaimsFile`` brings its own sheet, and whatever else settles how the file is read.

    Raises:
        ClaimsFileError: If the file cannot be read as a table.
    """
    spec = file if isinstance(file, ClaimsFile) else ClaimsFile(file=Path(file), sheet=sheet)
    with open_tables(spec) as tables:
        return _describe(max(tables, key=lambda table: len(table.head)))


def _describe(table: Table) -> Survey:
    layout = find_layout(table)
    columns = [column for column in layout.columns if column.name or column.cells]
    dates = [column for column in columns if _is_date_column(column)]
    numeric = [column for column in columns if column.is_numeric and column not in dates]
    amount = max(numeric, key=_likelihood_of_amounts, default=None)
    date = max(dates, key=lambda column: bool(_EVENT_WORDS.search(column.words)), default=None)
    return Survey(
        columns=tuple(map(layout.key, columns)),
        numeric=tuple(map(layout.key, numeric)),
        dates=tuple(map(layout.key, dates)),
        amount_column=layout.key(amount) if amount else None,
        date_column=layout.key(date) if date else None,
        sheet=table.sheet,
    )


def _is_date_column(column: Column) -> bool:
    """Numbers such as 20240131 and 45322 count as dates only under a name that says so."""
    if not column.is_numeric:
        return column.holds_dates
    named = _DATE_WORDS.search(column.words) and not _AMOUNT_WORDS.search(column.words.split()[-1])
    return bool(named) and all(is_date(cell) or serial_date(cell) for cell in column.cells)


def _likelihood_of_amounts(column: Column) -> tuple[bool | int, ...]:
    """Rank by the name first, then by how much the cells look like money, then rightmost."""
    cells = column.cells
    return (
        not column.is_reference,
        not _OTHER_MONEY.search(column.words),
        bool(_AMOUNT_WORDS.search(column.words)),
        bool(_CLAIM_WORDS.search(column.words)),
        not all(cell.isdigit() for cell in cells),
        not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells),
        len(set(cells)) > len(cells) / 2,
        column.index,
    )
