"""Pass once over the rows of a table, keeping only the columns used."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from definetti.claims_files.amounts import AmountColumn
from definetti.claims_files.arrivals import DateColumn
from definetti.claims_files.bulk import split_block
from definetti.claims_files.columns import Layout
from definetti.claims_files.delimiters import split_lines
from definetti.claims_files.errors import ClaimsFileError, quote
from definetti.claims_files.header import usual
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import PADDING, Row, Table, cell_at, filled
from definetti.claims_files.totals import Label, find_labels, is_footer, may_mention_total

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
        self._next_number = layout.start + 1
        # The latest rows are held back, since a footer is known only at the end.
        self._held: list[Row] = []
        self._held_numbers: list[int] = []
        self._width = len(layout.columns)
        self._usual_width = usual([len(row) for row in layout.sample])
        self._numbers_follow = any(column.is_numeric for column in layout.columns[amount + 1 :])
        # People label a total at the start of its row, or beside the amount.
        self._label_columns = {0, max(amount - 1, 0)} - {amount}
        kept = {amount, *self._label_columns} | ({date} if date is not None else set())
        self._pending: dict[int, list[str]] = {index: [] for index in kept}

    def run(self) -> None:
        """Read the table to its end."""
        self._read_rows(iter(self._table.head[self._layout.start :]))
        for block in self._table.rest:
            self._read_rows(block.rows(self._read_in_bulk(block.lines)))
        held, end = self._held, self._footer_start(self._held, self._held_numbers)
        self._take(held[:end], self._held_numbers[:end])
        self._convert()
        self.ends_in_amount = (
            end > 0
            and bool(cell_at(held[end - 1], self._amount))
            and not find_labels([cell for row in held[end:] for cell in row], 0)
        )

    def _read_rows(self, rows: Iterator[Row]) -> None:
        while batch := list(islice(rows, _BATCH_ROWS)):
            numbers = list(range(self._next_number, self._next_number + len(batch)))
            self._next_number += len(batch)
            if not self._is_regular(batch):
                kept = [i for i, row in enumerate(batch) if self._has_content(row)]
                batch, numbers = [batch[i] for i in kept], [numbers[i] for i in kept]
            self._held += batch
            self._held_numbers += numbers
            self._release(max(len(self._held) - _MOST_FOOTERS - 1, 0))

    def _release(self, count: int) -> None:
        self._take(self._held[:count], self._held_numbers[:count])
        del self._held[:count], self._held_numbers[:count]

    def _read_in_bulk(self, lines: list[str]) -> int:
        """Take all but the last of these lines, which may be footers, or none. Say how many."""
        count = len(lines) - _MOST_FOOTERS - 1
        blank = f'{PADDING}"{self._table.delimiter or ""}'
        if count <= 0 or not all(line.strip(blank) for line in lines[count:]):
            return 0
        self._release(len(self._held))
        self._convert()
        text = "".join(lines)
        labelled = self._label_columns if may_mention_total(text) else set()
        texts = labelled | ({self._date} if self._date is not None else set())
        as_floats = self.amounts.reads_as_floats(text)
        columns = split_block(
            lines, text, self._table.delimiter, self._width, texts, self._amount, as_floats
        )
        if columns is None:
            return 0

        kept, amounts = np.arange(count), columns[self._amount][:count]
        if amounts.dtype == np.float64:
            self.amounts.add_floats(amounts)
        else:
            cells = amounts.tolist()
            if not _none_blank(cells):
                has_amount = np.array([bool(cell.strip(PADDING)) for cell in cells])
                others = split_lines([lines[i] for i in kept[~has_amount]], self._table.delimiter)
                self.empty += sum(map(self._has_content, others))
                kept = kept[has_amount]
                cells = amounts[kept].tolist()
            self.amounts.add(cells, (kept + self._next_number).tolist())
        if self._date is not None and len(kept):
            self.dates.add(columns[self._date][kept].tolist())
        for index in labelled:
            self.labels += find_labels(columns[index][kept].tolist(), len(self.numbers))
        if len(kept):
            self.last = next(split_lines([lines[kept[-1]]], self._table.delimiter))
        self.numbers.frombytes((kept + self._next_number).astype(np.uint32).tobytes())
        self._next_number += count
        return count

    def _is_regular(self, rows: list[Row]) -> bool:
        """Whether each row has the right width and an amount, checked without a Python loop."""
        same_width = set(map(len, rows)) == {self._width}
        return same_width and _none_blank(list(map(itemgetter(self._amount), rows)))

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


def _none_blank(cells: list[str]) -> bool:
    # Printable ASCII sorts between "!" and "~", and padding does not; this spares a Python loop.
    return (min(cells) >= "!" and max(cells) <= "~") or all(cell.strip(PADDING) for cell in cells)
