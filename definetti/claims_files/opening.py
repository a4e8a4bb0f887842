"""Open a file by what it holds, whatever its name, and choose the sheet."""

import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, BinaryIO

from definetti.claims_files.errors import ClaimsFileError, listing
from definetti.claims_files.header import find_name
from definetti.claims_files.number_spellings import is_number
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import Table, fold
from definetti.claims_files.text_files import text_table

if TYPE_CHECKING:
    from definetti.claims_files.workbooks import Sheet

MAX_BYTES = 2 << 30

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; save the claims as CSV or .xlsx",
    b"PAR1": "Parquet; save the claims as CSV or .xlsx",
}


@contextmanager
def open_tables(spec: ClaimsFile) -> Iterator[list[Table]]:
    """Give the tables that may be meant: one, unless several sheets fit.

    Errors raised meanwhile get the file's name in front.
    """
    try:
        with ExitStack() as stack:
            yield _tables(stack.enter_context(_open(spec)), spec, stack)
    except ClaimsFileError as error:
        raise ClaimsFileError(f"{spec.file}: {error}") from error.__cause__
    except FileNotFoundError:
        raise ClaimsFileError(f"{spec.file}: there is no such file; check `file`") from None
    except OSError as error:
        raise ClaimsFileError(f"{spec.file}: cannot be read ({error.strerror})") from None


def _open(spec: ClaimsFile) -> BinaryIO:
    try:
        status = spec.file.stat()
    except ValueError:
        raise ClaimsFileError("this is not a valid path; check `file`") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
        raise ClaimsFileError(f"this is {kind}, not a file; check `file`")
    if status.st_size > MAX_BYTES:
        raise ClaimsFileError(
            f"the file is too large: {status.st_size / (1 << 30):.1f} GiB, and the limit is "
            f"{MAX_BYTES >> 30} GiB; save only the columns needed"
        )
    return spec.file.open("rb")


def _tables(stream: BinaryIO, spec: ClaimsFile, stack: ExitStack) -> list[Table]:
    start = stream.read(4)
    stream.seek(0)
    for signature, kind in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise ClaimsFileError(f"the file is {kind}")
    if start not in (_XLSX, _XLS):
        if spec.sheet is not None:
            raise ClaimsFileError("the file is not a workbook, so it has no sheets; remove `sheet`")
        return [text_table(stream, spec, stack)]

    from definetti.claims_files.workbooks import xls_sheets, xlsx_sheets

    sheets = xlsx_sheets(stream) if start == _XLSX else xls_sheets(stream)
    if spec.sheet is not None:
        return [_named_sheet(sheets, spec.sheet).table()]
    tables = [sheet.table() for sheet in sheets if sheet.visible]
    tables = [table for table in tables if any(any(map(is_number, row)) for row in table.head)]
    if not tables:
        raise ClaimsFileError("no visible sheet starts with any numbers; set `sheet`")
    if isinstance(spec.column, str):
        tables = [table for table in tables if find_name(table.head, spec.column)] or tables
    if len(tables) == 1 < len(sheets):
        tables[0].notes.append(
            f"The claims were read from sheet {listing([str(tables[0].sheet)])}."
        )
    return tables


def _named_sheet(sheets: "list[Sheet]", wanted: str | int) -> "Sheet":
    if isinstance(wanted, int):
        found = sheets[wanted - 1 : wanted]
    else:
        found = [sheet for sheet in sheets if sheet.name == wanted]
        found = found or [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]
    if len(found) != 1:
        raise ClaimsFileError(
            f"there is no sheet {listing([wanted])}; set `sheet` to one of "
            f"{listing([sheet.name for sheet in sheets])}"
        )
    return found[0]
