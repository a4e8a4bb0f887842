"""Read the claims that a file holds, with an account of what was left out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from definetti.claims_files.columns import Layout, find_layout
from definetti.claims_files.errors import ClaimsFileError, listing, quote
from definetti.claims_files.opening import open_tables
from definetti.claims_files.scanning import Scan
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import Table, filled
from definetti.claims_files.totals import last_row_is_total, subtotals


@dataclass(frozen=True, eq=False)
class Claims:
    """The claims in a file.

    Attributes:
        amounts: The claims used, in the file's order.
        column: The name of their column as the file has it, or None if it has none.
        rows: Rows of data, which is ``len(amounts) + empty + negatives``. Titles, the header,
            blank rows, totals and footers do not count.
        empty: Rows with a blank amount, which are skipped.
        zeros: Amounts of zero, which are kept.
        negatives: Negative amounts, which are left out.
        notes: What was left out or assumed, in sentences for the user.
        claim_rate: Claims per year, one over the mean wait; None without a date column.
        waits: Years between successive claims; None without a date column.
    """

    amounts: NDArray[np.float64]
    column: str | None
    rows: int
    empty: int
    zeros: int
    negatives: int
    notes: tuple[str, ...] = ()
    claim_rate: float | None = None
    waits: NDArray[np.float64] | None = None


def read_claims(spec: ClaimsFile) -> Claims:
    """Read the claims from a text file or a workbook.

    Raises:
        ClaimsFileError: If the file cannot be read, has a bad cell or no claim above zero, or is
            ambiguous in a way that ``spec`` does not settle.
    """
    with open_tables(spec) as tables:
        if len(tables) > 1:
            names = listing([str(table.sheet) for table in tables])
            raise ClaimsFileError(
                f"several sheets may hold the claims; set `sheet` to one of {names}"
            )
        return _read(tables[0], spec)


def _read(table: Table, spec: ClaimsFile) -> Claims:
    notes = table.notes
    name = spec.column if isinstance(spec.column, str) else spec.date_column
    layout = find_layout(table, name)
    dates = None if spec.date_column is None else layout.find(spec.date_column, "date_column")
    column = (
        layout.only_amounts(dates) if spec.column is None else layout.find(spec.column, "column")
    )
    if column is dates:
        raise ClaimsFileError("`column` and `date_column` name the same column")
    if not isinstance(name, str):
        notes.extend(_guessed_start(table, layout))

    scan = Scan(table, layout, spec, column.index, dates.index if dates else None)
    scan.run()
    if not scan.numbers:
        raise ClaimsFileError(f"column {listing([layout.key(column)])} is empty; check `column`")
    values = scan.amounts.finish(notes)
    numbers = np.frombuffer(scan.numbers, np.uint32)

    is_data = np.ones(len(values), np.bool_)
    is_data[subtotals(values, scan.labels)] = False
    if spec.totals_row is None and is_data[-1]:
        is_data[-1] = not last_row_is_total(
            values[is_data], scan.last, scan.numbers[-1], column.index, layout, notes
        )
    elif spec.totals_row is not None:
        # If the last row has no amount, the last amount is not the total that the user means.
        is_data[-1] = not (spec.totals_row and scan.ends_in_amount)
    negative = is_data & (values < 0)
    used = is_data & ~negative
    amounts = values[used]
    if not np.any(amounts):
        raise ClaimsFileError(
            f"column {listing([layout.key(column)])} has no amount above zero; claims must be "
            "written as positive numbers"
        )
    np.abs(amounts, out=amounts)  # a cell of -0 is a zero

    if not is_data.all():
        notes.append(f"Left out as a total: {_rows(numbers[~is_data])}.")
    if negative.any():
        notes.append(f"Left out as negative: {_rows(numbers[negative])}.")
    claim_rate, waits = scan.dates.finish(used, numbers, notes) if dates else (None, None)
    return Claims(
        amounts=amounts,
        column=column.name,
        rows=int(is_data.sum()) + scan.empty,
        empty=scan.empty,
        zeros=int(np.sum(amounts == 0)),
        negatives=int(negative.sum()),
        notes=tuple(notes),
        claim_rate=claim_rate,
        waits=waits,
    )


def _guessed_start(table: Table, layout: Layout) -> list[str]:
    """Say where the data was taken to start, unless that is the row under a first-row header."""
    above = sum(bool(filled(row)) for row in table.head[: layout.start])
    if layout.header is None:
        plain = above == 0 and len(layout.columns) == 1
        return (
            [] if plain else [f"No header was found; claims were read from row {layout.start + 1}."]
        )
    header = " ".join(filled(table.head[layout.header]))
    if above == 1 and not (len(layout.columns) == 1 and any(map(str.isdigit, header))):
        return []
    return [f"Row {layout.start}, {quote(header)}, was taken as the header; claims start below it."]


def _rows(numbers: NDArray[np.uint32]) -> str:
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    return f"{len(numbers):,} rows ({listing(numbers[:6].tolist(), most=5)})"
