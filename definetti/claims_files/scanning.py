"""Pass once over the rows of a table, keeping only the columns used."""

from array import array
from collections.abc import Sequence
from itertools import chain, islice
from operator import itemgetter

from definetti.claims_files.amounts import AmountColumn
from definetti.claims_files.arrivals import DateColumn
from definetti.claims_files.columns import Layout
from definetti.claims_files.errors import ClaimsFileError, quote
from definetti.claims_files.header import usual
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import PADDING, Row, Table, cell_at, filled
from definetti.claims_files.totals import Label, find_labels, is_footer

# Rows are taken a few at a time, because many live lists keep the garbage collector busy.
_BATCH_ROWS = 256
# Cells are converted many at a time, to spread the cost of analysing their shapes.
_BATCH_CELLS = 32_768
_MOST_FOOTERS = 10


class Scan:
    """The rows of a table that have an amount.

    Attributes:
        amounts: Their amounts.
        dates: Their dates, if a date column is used.
        numbers: Their row numbers.
        labels: Those of them that mention a total.
        last: The last of them.
        empty: How many other rows have a blank amount.
        ends_in_amount: Whether ``last`` ends the table, but for footers that are not totals.
    """

    def __init__(
        self, table: Table, layout: Layout, spec: ClaimsFile, amount: int, date: int | None
    ) -> None:
        self.amounts = AmountColumn(spec.decimal, comma_separated=table.delimiter == ",")
        self.dates = DateColumn(spec.date_order)
        self.numbers = array("I")
        self.labels: list[Label] = []
        self.last: Row = []
        self.empty = 0
        self.ends_in_amount = False
        self._table, self._layout = table, layout
        self._amount, self._date = amount, date
        self._width = len(layout.columns)
        self._usual_width = usual([len(row) for row in layout.sample])
        self._numbers_follow = any(column.is_numeric for column in layout.columns[amount + 1 :])
        # People label a total at the start of its row, or beside the amount.
        self._label_columns = {0, max(amount - 1, 0)} - {amount}
        kept = {amount, *self._label_columns} | ({date} if date is not None else set())
        self._pending: dict[int, list[str]] = {index: [] for index in kept}

    def run(self) -> None:
        """Read the table to its end."""
        rows = chain(self._table.head[self._layout.start :], self._table.rest)
        next_number = self._layout.start + 1
        # The latest rows are held back, since a footer is known only at the end.
        held: list[Row] = []
        held_numbers: Sequence[int] = []
        while batch := list(islice(rows, _BATCH_ROWS)):
            numbers: Sequence[int] = range(next_number, next_number + len(batch))
            next_number += len(batch)
            if not self._is_regular(batch):
                kept = [i for i, row in enumerate(batch) if self._has_content(row)]
                batch, numbers = [batch[i] for i in kept], [numbers[i] for i in kept]
            if len(batch) > _MOST_FOOTERS:
                self._take(held, held_numbers)
                held, held_numbers = batch, numbers
            else:
                held, held_numbers = held + batch, [*held_numbers, *numbers]
        end = self._footer_start(held, held_numbers)
        self._take(held[:end], held_numbers[:end])
        self._convert()
        self.ends_in_amount = (
            end > 0
            and bool(cell_at(held[end - 1], self._amount))
            and not find_labels([cell for row in held[end:] for cell in row], 0)
        )

    def _is_regular(self, rows: list[Row]) -> bool:
        """Whether each row has the right width and an amount, checked without a Python loop."""
        if set(map(len, rows)) != {self._width}:
            return False
        # Printable ASCII sorts between "!" and "~", and padding and blanks do not.
        cells = list(map(itemgetter(self._amount), rows))
        return (min(cells) >= "!" and max(cells) <= "~") or all(c.strip(PADDING) for c in cells)

    def _has_content(self, row: Row) -> bool:
        # In a file of one column, an empty cell is written "" to tell it from a blank line.
        quoted_blank = row == [""] and self._width == 1 and self._table.sheet is None
        return quoted_blank or bool("".join(row).strip(PADDING))

    def _footer_start(self, rows: list[Row], numbers: Sequence[int]) -> int:
        end = len(rows)
        while end > max(len(rows) - _MOST_FOOTERS, 1) and filled(rows[end - 1]):
            after_blank = numbers[end - 1] > numbers[end - 2] + 1
            if not is_footer(rows[end - 1], self._amount, self._layout, after_blank):
                break
            end -= 1
        for row, number in zip(rows[end:], numbers[end:], strict=True):
            text = quote(" ".join(filled(row)))
            self._table.notes.append(f"Row {number}, {text}, was left out as a footer or total.")
        return end

    def _take(self, rows: list[Row], numbers: Sequence[int]) -> None:
        if not self._is_regular(rows):
            rows = [self._fit(row, number) for row, number in zip(rows, numbers, strict=True)]
            kept = [i for i, row in enumerate(rows) if row[self._amount].strip(PADDING)]
            self.empty += len(rows) - len(kept)
            rows, numbers = [rows[i] for i in kept], [numbers[i] for i in kept]
        if not rows:
            return
        for index, cells in self._pending.items():
            cells.extend(map(itemgetter(index), rows))
        self.numbers.extend(numbers)
        self.last = rows[-1]
        if len(self._pending[self._amount]) >= _BATCH_CELLS:
            self._convert()

    def _fit(self, row: Row, number: int) -> Row:
        """Pad a short row, and refuse any row whose amount may have moved to another column."""
        if len(row) == self._width:
            return row
        delimiter = self._table.delimiter
        if len(row) < self._width:
            doubtful = len(row) <= self._amount or self._numbers_follow or delimiter == " "
            advice = "add the missing cells, even if empty"
        else:
            cut_number = delimiter == "," and cell_at(row, self._amount + 1)[:1].isdigit()
            doubtful = bool(filled(row[self._width :])) or (
                cut_number and len(row) != self._usual_width
            )
            advice = (
                f"put quotation marks round cells that contain {delimiter!r}, or set `delimiter`"
            )
        if doubtful and self._table.sheet is None:
            cells = "1 cell" if len(row) == 1 else f"{len(row)} cells"
            raise ClaimsFileError(f"row {number} has {cells} instead of {self._width}; {advice}")
        return row + [""] * (self._width - len(row))

    def _convert(self) -> None:
        cells = self._pending[self._amount]
        if not cells:
            return
        offset = len(self.numbers) - len(cells)
        self.amounts.add(cells, self.numbers[offset:])
        if self._date is not None:
            self.dates.add(self._pending[self._date])
        for index in self._label_columns:
            self.labels += find_labels(self._pending[index], offset)
        for pending in self._pending.values():
            pending.clear()
