"""The keys that a user writes in ``claims = { file = ... }``."""

import codecs
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, field_validator

DateOrder = Literal["dmy", "mdy", "ymd"]


class ClaimsFile(BaseModel):
    """Where the claims are, and how to read whatever the file leaves open.

    Attributes:
        file: A CSV, TSV or text file, or a workbook.
        column: Name of the column of amounts, or its position counted from 1.
        sheet: Name of the workbook's sheet, or its position counted from 1.
        date_column: The column of claim dates, which gives the claim rate and the waits.
        decimal: The decimal mark, for numbers such as 1,234.
        date_order: The order of day, month and year, for dates such as 01/02/2024.
        encoding: The text encoding, for files in neither Unicode nor Windows-1252.
        delimiter: The character between columns.
        totals_row: Whether the last row is a total (true) or a claim (false).
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: Path
    column: str | int | None = None
    sheet: str | int | None = None
    date_column: str | int | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    delimiter: str | None = None
    totals_row: bool | None = None

    @field_validator("column", "sheet", "date_column", mode="before")
    @classmethod
    def _name_or_position(cls, value: object) -> object:
        is_position = type(value) is int and value >= 1
        if not (value is None or is_position or isinstance(value, str)):
            raise ValueError("give a name in quotes, or a position counted from 1")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is not None:
            try:
                codecs.getincrementaldecoder(value)
                "a".encode(value, "replace")  # refuses codecs that are not for text, such as base64
            except (LookupError, ValueError):
                raise ValueError(f"unknown encoding {value!r}; an example is 'cp1250'") from None
        return value

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is not None and not (len(value) == 1 and value in ",;\t| :~^#"):
            raise ValueError("give one of , ; | : ~ ^ # or a space, or \\t for a tab")
        return value
