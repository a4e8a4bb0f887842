"""Read the claims that a file holds."""

import csv
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from definetti.claims_files.decoding import decode_text
from definetti.claims_files.errors import ClaimsFileError
from definetti.claims_files.spec import ClaimsFile


@dataclass(frozen=True, eq=False)
class Claims:
    """The claims used, with an account of what was left out."""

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
    """Read a clean comma-separated file."""
    try:
        rows = list(csv.DictReader(decode_text(spec.file.read_bytes()).splitlines()))
        values = np.array([float(row[spec.column]) for row in rows])
        rate, waits = None, None
        if spec.date_column is not None:
            days = np.array([row[spec.date_column] for row in rows], dtype="datetime64[D]")
            waits = np.diff(np.sort(days)).astype(float) / 365.25
            rate = float(1 / waits.mean())
    except (OSError, KeyError, ValueError) as error:
        raise ClaimsFileError(f"{spec.file}: {error}") from None
    zeros, negatives = int(np.sum(values == 0)), int(np.sum(values < 0))
    used = values[values >= 0]
    return Claims(used, str(spec.column), len(rows), 0, zeros, negatives, (), rate, waits)
