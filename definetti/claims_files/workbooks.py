"""Read the sheets of an Excel workbook as tables: .xlsx with openpyxl, .xls with xlrd."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from definetti.claims_files.errors import ClaimsFileError
from definetti.claims_files.number_spellings import STORED_NUMBER
from definetti.claims_files.table import HEAD_ROWS, Block, Row, Table

MAX_UNPACKED_BYTES = 1 << 30


class Sheet(NamedTuple):
    """A sheet whose rows have not been read yet."""

    name: str
    visible: bool
    rows: Iterator[Row]

    def table(self) -> Table:
        """Start reading the sheet."""
        rows = _guarded(self.rows)
        head = list(islice(rows, HEAD_ROWS))
        return Table(head, iter([Block([], lambda _: rows)]), sheet=self.name)


def xlsx_sheets(stream: BinaryIO) -> list[Sheet]:
    """The sheets of a workbook in the zipped format."""
    import openpyxl

    with _library_faults():
        archive = zipfile.ZipFile(stream)
        if "xl/workbook.xml" not in archive.namelist():
            raise ClaimsFileError("the file is not an Excel workbook; save it as .xlsx or CSV")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ClaimsFileError(
                f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GiB; "
                "save the sheet as CSV"
            )
        values = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        # openpyxl gives either results or formulas, and reading both takes twice as long.
        formulas = (
            openpyxl.load_workbook(stream, read_only=True) if _has_formulas(archive) else None
        )
        # Programs that write formulas without working them out save 0 and set this flag.
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        return [
            Sheet(
                sheet.title,
                sheet.sheet_state == "visible",
                _xlsx_rows(sheet, formulas[sheet.title] if formulas else None, stale is not None),
            )
            for sheet in values.worksheets
        ]


def xls_sheets(stream: BinaryIO) -> list[Sheet]:
    """The sheets of a workbook in the format of Excel 97-2003."""
    import xlrd

    with _library_faults():
        book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())
        return [
            Sheet(sheet.name, not sheet.visibility, _xls_rows(sheet)) for sheet in book.sheets()
        ]


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as part:
                overlap = b""
                while block := part.read(1 << 20):
                    if re.search(rb"[<:]f[ >]", overlap + block):
                        return True
                    overlap = block[-2:]
    return False


def _xlsx_rows(values: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    # Some programs state too small a size for the sheet, which would cut rows off.
    values.reset_dimensions()
    if formulas is None:
        for row in values.iter_rows(values_only=True):
            yield [_text(value) for value in row]
        return
    formulas.reset_dimensions()
    for results, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        row = []
        for result, source in zip(results, sources, strict=True):
            # A formula whose result is empty text has the type "str".
            missing = result.value is None and result.data_type != "str"
            if source.data_type == "f" and (missing or (stale and result.value == 0)):
                row.append(str(getattr(source.value, "text", source.value)))
            else:
                row.append(_text(result.value))
        yield row


def _xls_rows(sheet: Any) -> Iterator[Row]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for row in sheet.get_rows():
        yield [_text(value(cell)) for cell in row]


def _text(value: object) -> str:
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e16
            else f"{value!r}{STORED_NUMBER}"
        )
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def _guarded(rows: Iterator[Row]) -> Iterator[Row]:
    while True:
        with _library_faults():
            batch = list(islice(rows, HEAD_ROWS))
        if not batch:
            return
        yield from batch


@contextmanager
def _library_faults() -> Iterator[None]:
    """Both libraries meet a damaged file with whatever exception their parsing happens to hit."""
    try:
        with warnings.catch_warnings():
            # They warn of styles and extensions that they drop, which do not bear on the values.
            warnings.simplefilter("ignore")
            yield
    except (ClaimsFileError, MemoryError):
        raise
    except Exception as error:
        raise ClaimsFileError(
            "the workbook is damaged, cut short or protected by a password; open it in a "
            "spreadsheet program and save it again"
        ) from error
