"""Read a text file as a table."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from definetti.claims_files.decoding import ASSUMED_ENCODING, detect_encoding, open_text
from definetti.claims_files.delimiters import choose_delimiter, split_lines
from definetti.claims_files.errors import ClaimsFileError
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.table import HEAD_ROWS, PADDING, Row, Table

_LONGEST_LINE = 100_000
_BATCH_ROWS = 128


def text_table(stream: BinaryIO, spec: ClaimsFile) -> Table:
    """Decode and split a file. It is read as the table's rows are asked for."""
    notes = []
    encoding = detect_encoding(stream, spec.encoding)
    if spec.encoding is None and encoding == ASSUMED_ENCODING:
        notes.append("The file was read as Windows-1252; for another code page, set `encoding`.")
    text = open_text(stream, encoding)
    lines = list(islice(iter(lambda: text.readline(_LONGEST_LINE), ""), HEAD_ROWS))
    if not "".join(lines).strip(PADDING):
        blank_start = f"the first {HEAD_ROWS} rows are blank"
        raise ClaimsFileError("the file is empty" if len(lines) < HEAD_ROWS else blank_start)
    lines[0] = lines[0].lstrip("\ufeff")
    if re.match(r'(?i)\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*")', "".join(lines[:3])):
        raise ClaimsFileError("the file is HTML, XML or JSON; save it as CSV or .xlsx")
    if max(map(len, lines)) == _LONGEST_LINE:
        raise ClaimsFileError(
            f"a line has over {_LONGEST_LINE:,} characters; put each claim on a line of its own"
        )
    try:
        delimiter = choose_delimiter(lines, spec, notes)
    except csv.Error:
        raise ClaimsFileError(
            f"a quotation mark in the first {HEAD_ROWS} rows is not closed"
        ) from None

    source: Iterator[str] = chain(lines, text)
    # Strict splitting, which catches stray quotation marks, would refuse spaces after one too.
    padding = re.compile(rf'" +(?=[{re.escape((delimiter or "").strip(" "))}\r\n]|$)')
    if any(map(padding.search, lines)):
        source = (padding.sub('"', line) for line in source)
    rows = chain.from_iterable(_batches(source, delimiter, notes))
    return Table(list(islice(rows, HEAD_ROWS)), rows, delimiter, notes=notes)


def _batches(lines: Iterator[str], delimiter: str | None, notes: list[str]) -> Iterator[list[Row]]:
    reader = split_lines(lines, delimiter, strict=True)
    done = 0
    noted = False
    while True:
        batch: list[Row] = []
        try:
            batch.extend(islice(reader, _BATCH_ROWS))
        except csv.Error:
            raise ClaimsFileError(
                f"row {done + len(batch) + 1}: a quotation mark is not closed, or text follows "
                "the closing one"
            ) from None
        if not batch:
            return
        # Two stray quotation marks join the lines between them, and the result is valid CSV.
        if not noted and reader.line_num > done + len(batch):
            for number, row in enumerate(batch, done + 1):
                if not noted and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                    noted = True
                    notes.append(
                        f"Row {number} has a quoted cell of several lines, and was read as one row."
                    )
        done += len(batch)
        yield batch


def _holds_rows(cell: str, delimiter: str | None, width: int) -> bool:
    return ("\n" in cell or "\r" in cell) and cell.count(delimiter or "\n") >= width - 1
