"""Convert a column of dates to the claim rate and the waiting times."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from itertools import count

import numpy as np
from numpy.typing import NDArray

from definetti.claims_files.date_spellings import ORDERS, readings, serial_date, without_times
from definetti.claims_files.errors import ClaimsFileError, quote
from definetti.claims_files.table import PADDING

DAYS_IN_YEAR = 365.25

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The fraction of a spreadsheet's date number is the time of day.
_DAY_FRACTION = re.compile(r"(?<![^\0])(\d{5})[.,]\d+")


class DateColumn:
    """Takes a column in batches, and keeps each distinct date once."""

    def __init__(self, order: str | None) -> None:
        self._stated = order
        self._code_of: defaultdict[str, int] = defaultdict(count().__next__)
        self._codes = array("I")

    def add(self, cells: list[str]) -> None:
        """Store cells. They are judged later, since only the dates of the claims used matter."""
        text = "\0".join(cells)
        if text.count("\0") >= len(cells):
            cells = [cell.replace("\0", "?") for cell in cells]
            text = "\0".join(cells)
        days = _DAY_FRACTION.sub(r"\1", text) if serial_date(cells[0]) else without_times(text)
        if days != text:
            cells = days.split("\0")
        self._codes.extend(map(self._code_of.__getitem__, cells))

    def finish(
        self, used: NDArray[np.bool_], rows: NDArray[np.uint32], notes: list[str]
    ) -> tuple[float, NDArray[np.float64]]:
        """The claim rate per year and the waits in years, from the cells marked as used.

        The n claims have n - 1 waits, and the rate is one over their mean.
        """
        all_codes = np.frombuffer(self._codes, np.uint32)
        codes = all_codes[used]
        present = np.zeros(len(self._code_of), np.bool_)
        present[codes] = True

        def place(cell: str) -> str:
            return f"row {rows[np.argmax(used & (all_codes == self._code_of[cell]))]}"

        cells = [cell for cell, code in self._code_of.items() if present[code]]
        day_of = np.zeros(len(present), np.int32)
        day_of[present] = [day.toordinal() for day in _dates(cells, self._stated, place, notes)]
        days = np.sort(day_of[codes])
        span = int(days[-1] - days[0])
        if span == 0:
            raise ClaimsFileError(
                "the claims all have one date, which gives no claim rate; remove `date_column`"
            )
        waits = np.diff(days)
        longest = int(np.argmax(waits))
        # Among 30 or more exponential waits, one that long has a chance below 1 in 4,000.
        if len(waits) >= 30 and waits[longest] > max(span / 3, 31):
            before, after = (date.fromordinal(day) for day in days[longest : longest + 2].tolist())
            notes.append(
                f"No claim falls between {before} and {after}, which lowers the claim rate; "
                "check those dates."
            )
        return len(waits) * DAYS_IN_YEAR / span, waits / DAYS_IN_YEAR


def _dates(
    cells: list[str], stated: str | None, place: Callable[[str], str], notes: list[str]
) -> list[date]:
    """Read distinct cells in the one order that fits them all."""
    serials = [day for cell in cells if (day := serial_date(cell))]
    if len(serials) == len(cells):
        notes.append(
            f"The dates were read as spreadsheet day numbers, {min(serials)} to {max(serials)}."
        )
        return serials

    orders = [stated] if stated else list(ORDERS)
    narrowed_by = ""
    options = []
    for cell in cells:
        options.append(option := readings(cell))
        fitting = [order for order in orders if order in option]
        if not fitting:
            if not option:
                raise ClaimsFileError(f"{place(cell)}: {_why_no_date(cell)}")
            if stated:
                raise ClaimsFileError(
                    f'{place(cell)}: {quote(cell)} does not fit date_order = "{stated}"'
                )
            raise ClaimsFileError(
                f"{place(cell)}: {quote(cell)} and {quote(narrowed_by)} in {place(narrowed_by)} "
                "have day and month in different orders; use one throughout"
            )
        if fitting != orders:
            orders, narrowed_by = fitting, cell

    for cell, option in zip(cells, options, strict=True):
        named_month = any(char.isalpha() for char in cell)
        if len({option[order] for order in orders}) > 1 and not named_month:
            choices = " or ".join(f'"{order}" ({_ORDER_NAMES[order]})' for order in orders)
            raise ClaimsFileError(
                f"{place(cell)}: {quote(cell)} can be read in more than one order, and no other "
                f"date shows which; set date_order = {choices}"
            )
    _refuse_half_converted(cells, options, place)
    return [option[orders[0]] for option in options]


def _refuse_half_converted(
    cells: list[str], options: list[dict[str, date]], place: Callable[[str], str]
) -> None:
    """Catch what a spreadsheet does to dates in a foreign order.

    It converts those with a day up to 12, swapping day and month, and leaves the rest as text.
    """
    converted, left = [], []
    for cell, option in zip(cells, options, strict=True):
        day = next(iter(option.values())).day
        if re.match(r"\d{4}-", cell) and day <= 12:
            converted.append(cell)
        elif re.match(r"\d\d?[-/.]\d\d?[-/.]", cell) and day > 12:
            left.append(cell)
        else:
            return
    if len(converted) >= 3 and len(left) >= 3:
        raise ClaimsFileError(
            f"{place(left[0])}: dates after the 12th, such as {quote(left[0])}, are spelled unlike "
            "the rest, so a spreadsheet may have swapped day and month in those; import them again"
        )


def _why_no_date(cell: str) -> str:
    text = cell.strip(PADDING)
    if not text:
        return "the claim has no date; fill it in, or remove `date_column`"
    if re.fullmatch(r"\d{2}|\d{4}([-/]\d\d?)?", text):
        return f"{quote(cell)} is not a full date; remove `date_column` and give `claim_rate`"
    return f"{quote(cell)} is not a date; correct it, or check `date_column`"
