"""Split a block of regular lines with numpy, several times faster than the csv module can.

Anything irregular is declined, and then goes through the csv module, which names the row.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from definetti.claims_files.amounts import LARGEST
from definetti.claims_files.table import NO_DELIMITER


def split_block(
    lines: list[str],
    text: str,
    delimiter: str | None,
    width: int,
    texts: set[int],
    amount: int,
    as_floats: bool,
) -> list[NDArray[Any]] | None:
    """The columns of a block, or None unless each line is one row of ``width`` cells.

    Args:
        lines: The lines of the block.
        text: The same, joined.
        delimiter: The character between cells.
        width: The number of columns.
        texts: The columns, beside that of amounts, whose cells are wanted.
        amount: The column of amounts.
        as_floats: Whether to convert the amounts if all are plain numbers.
    """
    # numpy takes a quotation mark inside a cell, or after a space, as an ordinary character.
    edge = f'[{re.escape(delimiter or "")}"\r\n]'
    if re.search(f'"(?<!{edge}")(?!{edge})', f"\n{text}\n"):
        return None
    columns = _split(lines, delimiter, width, texts, amount) if as_floats else None
    if columns and np.all(np.abs(columns[amount]) <= LARGEST):  # false for nan too
        return columns
    return _split(lines, delimiter, width, texts | {amount}, None)


def _split(
    lines: list[str], delimiter: str | None, width: int, texts: set[int], number: int | None
) -> list[NDArray[Any]] | None:
    kinds = ["f8" if i == number else "O" if i in texts else "U1" for i in range(width)]
    try:
        rows = np.loadtxt(
            lines,
            dtype=[(str(index), kind) for index, kind in enumerate(kinds)],
            delimiter=delimiter or NO_DELIMITER,
            quotechar='"',
            comments=None,
            ndmin=1,
        )
    except ValueError:
        return None
    return [rows[str(index)] for index in range(width)] if len(rows) == len(lines) else None
