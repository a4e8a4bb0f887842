"""Convert a column of cells to amounts, with one decimal mark and one currency throughout."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from definetti.claims_files.errors import ClaimsFileError, quote
from definetti.claims_files.number_spellings import Spelling, shape_of, spelling_of

# Beyond this a cell is a placeholder or a fault, and its square would overflow.
LARGEST = 1e100
_COMMA_TO_POINT = bytes.maketrans(b",", b".")
_MARK_NAMES = {".": "point", ",": "comma"}
_SAME_CURRENCY = {"EUR": "€", "EURO": "€", "EUROS": "€", "GBP": "£", "USD": "$", "US$": "$"}


class AmountColumn:
    """Takes a column in batches. What 1,234 means is left open until all of it has been seen."""

    def __init__(self, decimal: str | None, comma_separated: bool) -> None:
        self._stated = decimal
        self._comma_separated = comma_separated
        self._values = array("d")
        self._doubtful = bytearray()  # for each cell, the code of its doubtful mark, or 0
        # The first row and cell that show each decimal mark, doubtful mark and currency.
        self._decimals: dict[str, tuple[int, str]] = {}
        self._doubts: dict[str, tuple[int, str]] = {}
        self._currencies: dict[str, tuple[int, str]] = {}

    def add(self, cells: list[str], rows: Sequence[int]) -> None:
        """Convert cells that are not blank; ``rows`` has their row numbers."""
        shapes = shape_of("\0".join(cells)).split("\0")
        if len(shapes) != len(cells):
            shapes = [shape_of(cell) for cell in cells]
        spellings: dict[str, Spelling] = {}
        for shape in dict.fromkeys(shapes):
            first = shapes.index(shape)
            spellings[shape] = self._check(spelling_of(shape), rows[first], cells[first])

        values = _convert(cells, shapes, spellings)
        if (huge := np.flatnonzero(np.abs(values) > LARGEST)).size:
            raise ClaimsFileError(f"row {rows[huge[0]]}: {quote(cells[huge[0]])} is too large")
        doubtful = np.zeros(len(cells), np.uint8)
        if any(spelling.doubtful for spelling in spellings.values()):
            codes = {shape: ord(how.doubtful or "\0") for shape, how in spellings.items()}
            doubtful = np.fromiter(map(codes.__getitem__, shapes), np.uint8, len(cells))
            # No thousands separator follows a lone 0, so 0,123 shows the decimal mark.
            for mark in _MARK_NAMES:
                if (small := np.flatnonzero((doubtful == ord(mark)) & (np.abs(values) < 1))).size:
                    self._see_decimal(mark, rows[small[0]], cells[small[0]])
        self._values.frombytes(values.tobytes())
        self._doubtful += doubtful.tobytes()

    def reads_as_floats(self, text: str) -> bool:
        """Whether any amount in ``text`` that Python can read means what Python takes it to."""
        return self._decimal == "." or "." not in text

    def add_floats(self, values: NDArray[np.float64]) -> None:
        """Add amounts that are converted already, from a text for which ``reads_as_floats``."""
        self._values.frombytes(values.tobytes())
        self._doubtful += bytes(len(values))

    @property
    def _decimal(self) -> str | None:
        return self._stated or next(iter(self._decimals), None)

    def finish(self, notes: list[str]) -> NDArray[np.float64]:
        """All the amounts, once the decimal mark is settled."""
        values = np.frombuffer(self._values, np.float64)
        doubtful = np.frombuffer(self._doubtful, np.uint8)
        decimal = self._decimal
        for mark, (row, cell) in self._doubts.items():
            if decimal is None:
                # Those who group with points separate their columns with semicolons.
                if not (self._comma_separated and np.all(doubtful == ord("."))):
                    raise ClaimsFileError(
                        f"row {row}: the {_MARK_NAMES[mark]} in {quote(cell)} may mark decimals or "
                        'thousands, and no other amount shows which; set decimal = "." or '
                        'decimal = ","'
                    )
                notes.append(
                    f"The point in amounts such as {quote(cell)} was taken as the decimal mark; "
                    'if it marks thousands, set decimal = ",".'
                )
            elif mark != decimal:
                grouped = doubtful == ord(mark)
                values[grouped] = np.rint(values[grouped] * 1000)
                if self._stated is None:
                    notes.append(
                        f"The {_MARK_NAMES[mark]} in amounts such as {quote(cell)} (row {row}) was "
                        f"taken to mark thousands, in view of row {self._decimals[decimal][0]}."
                    )
        return values

    def _check(self, spelling: Spelling | None, row: int, cell: str) -> Spelling:
        if spelling is None:
            if cell.startswith("="):
                raise ClaimsFileError(
                    f"row {row}: the formula {quote(cell)} has no saved result; open the file in "
                    "a spreadsheet program and save it again"
                )
            raise ClaimsFileError(
                f"row {row}: {quote(cell)} is not an amount; correct or clear it, or check `column`"
            )
        if spelling.decimal:
            self._see_decimal(spelling.decimal, row, cell)
        if spelling.doubtful:
            self._doubts.setdefault(spelling.doubtful, (row, cell))
        if spelling.currency:
            currency = _SAME_CURRENCY.get(spelling.currency, spelling.currency)
            self._currencies.setdefault(currency, (row, cell))
            if len(self._currencies) > 1:
                raise _conflict(self._currencies, "currencies; convert the amounts to one")
        return spelling

    def _see_decimal(self, mark: str, row: int, cell: str) -> None:
        if self._stated not in (None, mark):
            raise ClaimsFileError(
                f'row {row}: {quote(cell)} does not fit decimal = "{self._stated}"'
            )
        self._decimals.setdefault(mark, (row, cell))
        if len(self._decimals) > 1:
            raise _conflict(self._decimals, "decimal marks; use one throughout")


def _convert(
    cells: list[str], shapes: list[str], spellings: dict[str, Spelling]
) -> NDArray[np.float64]:
    """The value of each cell, with a doubtful mark read as the decimal mark."""
    if all(spelling.plain for spelling in spellings.values()):
        return np.fromiter(map(float, cells), np.float64, len(cells))
    # Cleaning the whole batch at once is quicker, and is right if it is right for each shape.
    groups = {spelling.group for spelling in spellings.values()}
    kept = b"0123456789\0" + "".join({".", ","} - groups).encode()
    dropped = bytes(set(range(256)) - set(kept))

    def clean(text: str) -> str:
        return text.encode().translate(_COMMA_TO_POINT, dropped).decode()

    if all(clean(shape) == spelling.bare(shape) for shape, spelling in spellings.items()):
        bare = clean("\0".join(cells)).split("\0")
    else:
        bare = [spellings[shape].bare(cell) for cell, shape in zip(cells, shapes, strict=True)]
    values = np.fromiter(map(float, bare), np.float64, len(cells))
    if negative := {shape for shape, spelling in spellings.items() if spelling.negative}:
        values[np.fromiter(map(negative.__contains__, shapes), np.bool_, len(cells))] *= -1
    return values


def _conflict(seen: dict[str, tuple[int, str]], what: str) -> ClaimsFileError:
    (row, cell), (later_row, later_cell) = sorted(seen.values())
    return ClaimsFileError(
        f"row {later_row}: {quote(later_cell)} and {quote(cell)} in row {row} have different {what}"
    )
