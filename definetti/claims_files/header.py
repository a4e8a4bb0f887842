"""Find the header among the first rows of a table."""

import re
from statistics import multimode

from definetti.claims_files.date_spellings import is_date
from definetti.claims_files.number_spellings import is_number
from definetti.claims_files.table import Row, filled, fold

# Cells that stand where a number should. They make a row data, so that they are reported as bad.
_FAILED_NUMBER = re.compile(
    r"(?i)[-+]?(nan|inf(inity)?|n/?a|null|none|#[a-z/0]+[!?]|#n/a|\?+|-)|=.*"
)
_USUAL_NAME = re.compile(r"(claim ?)?(amount|loss|size)|claim")


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def usual(counts: list[int]) -> int:
    """The commonest count, the largest of them on a tie, or 0 if there are none."""
    return max(multimode(counts), default=0)


def find_name(rows: list[Row], name: str) -> list[int]:
    """The indices of the rows that have a cell with this name."""
    folded = fold(name)
    return [index for index, row in enumerate(rows) if folded in map(fold, row)]


def find_header(head: list[Row], name: str | int | None = None) -> tuple[int | None, int]:
    """The index of the header, or None if there is none, and that of the first row after it.

    The header is the fullest row of text above the first full row of data. A row that has the
    column's ``name`` takes precedence, since titles can hold numbers and headers can too.
    """
    cells = [filled(row) for row in head]
    data = [index for index, row in enumerate(cells) if any(map(_is_data, row))]
    full = usual([len(cells[index]) for index in data])
    first_full = next((index for index in data if len(cells[index]) >= full), len(head))
    texts = [index for index in range(first_full) if cells[index] and index not in data]
    # Of equally likely rows the last is the header, except in a table that is text throughout.
    header = max(reversed(texts) if data else texts, key=lambda i: _rank(cells[i]), default=None)

    if isinstance(name, str) and (header is None or fold(name) not in map(fold, cells[header])):
        named = find_name(cells, name)
        if named:
            header = max(named, key=lambda index: len(cells[index]))
            return header, header + 1
    if header is None or (len(cells[header]) == 1 < full and len(head[header]) == 1):
        return None, min(data, default=0)
    return header, header + 1


def _rank(cells: list[str]) -> tuple[int, bool, bool]:
    """Rank rows of text, so that a bad first cell is not taken for the header."""
    has_digit = any(char.isdigit() for cell in cells for char in cell)
    return len(cells), any(_USUAL_NAME.fullmatch(fold(cell)) for cell in cells), not has_digit


def _is_data(cell: str) -> bool:
    mistyped = cell[0].isdigit() and sum(map(str.isalpha, cell)) <= 1
    return mistyped or is_value(cell) or _FAILED_NUMBER.fullmatch(cell) is not None
