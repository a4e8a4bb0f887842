"""Rows of text cells: the form that text files and sheets have in common."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

Row = list[str]

# The header, the delimiter and the kinds of column are judged from this many rows.
HEAD_ROWS = 200

# Spaces, and the invisible marks left by copying, by joining files and by DOS.
PADDING = " \t\r\n\f\v\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"

# The csv module and numpy need a delimiter even for one column.
NO_DELIMITER = "\x1f"


@dataclass(frozen=True)
class Block:
    """A stretch of a table, which must be read before the next is asked for.

    Attributes:
        lines: Its lines, where they may be split in bulk; otherwise none.
        rows: Gives its rows, without the given number of first lines.
    """

    lines: list[str]
    rows: Callable[[int], Iterator[Row]]


@dataclass(frozen=True)
class Table:
    """A table that is read once, from top to bottom.

    Attributes:
        head: The first rows, blank ones included, so that ``head[0]`` is row 1.
        rest: The remaining rows, in blocks.
        delimiter: The character between cells; None for a sheet or a single column.
        sheet: The name of the sheet; None for a text file.
        notes: What was assumed in reading it. Reading ``rest`` may add to them.
    """

    head: list[Row]
    rest: Iterator[Block]
    delimiter: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)


def filled(row: Row) -> list[str]:
    """The cells of a row that are not blank, without their padding."""
    return [text for cell in row if (text := cell.strip(PADDING))]


def cell_at(row: Row, index: int) -> str:
    """A cell without its padding; blank if the row stops before it."""
    return row[index].strip(PADDING) if index < len(row) else ""


def fold(name: str) -> str:
    """A name without the differences that people do not see or mean: case, spacing, form."""
    text = unicodedata.normalize("NFKC", name.strip(PADDING)).casefold()
    return re.sub(r"[\s_]+", " ", text).lstrip("# ").strip("'\" ")
