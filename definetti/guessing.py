"""A first problem for a file of claims: what the file says, and guesses for the rest."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from definetti.claims_files import Claims, ClaimsFile, ClaimsFileError, Survey, survey
from definetti.claims_files.errors import listing
from definetti.digits import plain
from definetti.problem_files import validate
from definetti.samples import SampleReader
from definetti.settings import with_settings
from envs.errors import ProblemError
from envs.models import Model

_YEAR_NAMES = ("year", "yr", "accident year", "loss year", "claim year", "jahr", "année", "år")
_USUAL = "a usual figure, not taken from the file"


@dataclass
class Draft:
    """The keys of a problem file, and the reason for each that was guessed, by its dotted name."""

    keys: dict[str, Any]
    guesses: dict[str, str] = field(default_factory=dict)

    def guess(self, key: str, value: Any, why: str) -> None:
        self.keys = with_settings(self.keys, {key: value})
        self.guesses[key] = why

    def value(self, key: str) -> Any:
        table, _, inner = key.partition(".")
        found = self.keys.get(table)
        if inner:
            return found.get(inner) if isinstance(found, dict) else None
        return found


def first_problem(file: Path, settings: Mapping[str, Any]) -> tuple[Draft, Model]:
    """Read the whole file, and return keys that make a problem of it. `settings` are not guessed.

    Raises:
        ProblemError: If the file cannot be read, or is ambiguous in a way that changes amounts or
            dates.
    """
    if {"claims", "claims.file"} & set(settings):
        raise ProblemError("init takes the claims from its file, so 'claims' cannot be set.")
    reader = SampleReader(Path())
    start = {"model": "cramer-lundberg", "claims": {"file": str(file)}}
    early = {key: new for key, new in settings.items() if key.partition(".")[0] in start}
    draft = Draft(with_settings(start, early))
    found = _guess_columns(draft, reader.spec(draft.keys["claims"]))
    claims = reader.read(reader.spec(draft.keys["claims"]))
    rate = claims.claim_rate
    if rate is None and not {"claim_rate", "count", "waits"} & set(settings):
        rate = _guess_frequency(draft, reader, claims, found, "claims.date_column" not in settings)
    if draft.keys.get("model") in ("discrete-time", "premium-control") and rate is not None:
        draft.keys.setdefault("count", {"dist": "poisson"})
    if draft.keys.get("model") == "premium-control":
        draft.guess("loadings", [0.05, 0.2], _USUAL)
    else:
        draft.guess("loading", 0.1, _USUAL)
    draft.guess("interest", 0.05, _USUAL)
    stated = settings.get("claim_rate")
    rate = stated if isinstance(stated, int | float) and 0 < stated < math.inf else rate
    spread = math.sqrt(rate or 1) * _root_mean_square(claims)
    draft.guess("reserve", _rounded(2 * spread, 2), "two standard deviations of a year's claims")
    draft.keys = with_settings(draft.keys, settings)
    draft.guesses = {
        key: why
        for key, why in draft.guesses.items()
        if draft.value(key) is not None and not {key, key.partition(".")[0]} & set(settings)
    }
    return draft, validate(reader.fill(draft.keys))


def _guess_columns(draft: Draft, spec: ClaimsFile) -> Survey:
    try:
        found = survey(spec)
    except ClaimsFileError as error:
        raise ProblemError(error) from error
    if spec.sheet is None and found.sheet is not None:
        draft.guess("claims.sheet", found.sheet, "the first of the longest sheets of numbers")
    if spec.column is None and found.amount_column is not None:
        others = [column for column in found.numeric if column != found.amount_column]
        why = f"{listing(others)} also hold{'s' * (len(others) == 1)} numbers"
        draft.guess(
            "claims.column", found.amount_column, why if others else "the only column of numbers"
        )
    return found


def _guess_frequency(
    draft: Draft, reader: SampleReader, claims: Claims, found: Survey, use_dates: bool
) -> float:
    """Put in the dates, or failing those a claim rate. Return the rate."""
    spec, count = reader.spec(draft.keys["claims"]), len(claims.amounts)
    trouble = "the file has no dates" if use_dates else "dates are not used"
    if use_dates and found.date_column is not None:
        try:
            dated = reader.read(spec.model_copy(update={"date_column": found.date_column}))
        except ProblemError as error:
            if "set date_order" in str(error):
                raise
            trouble = str(error).partition(f"{spec.file}: ")[2].partition(";")[0]
            trouble = f"the dates in {listing([found.date_column])} are of no use ({trouble})"
        else:
            assert dated.claim_rate is not None
            others = [column for column in found.dates if column != found.date_column]
            why = f"they give {plain(dated.claim_rate, 4)} claims a year"
            why += f"; there are dates in {listing(others)} too" if others else ""
            draft.guess("claims.date_column", found.date_column, why)
            return dated.claim_rate
    years, column = _years(reader, spec, found)
    rate = _rounded(count / years, 4) if years > 1 else count
    if column is None:
        why = f"{trouble}, so its {count:,} claims were taken as one year's"
    else:
        span = "one year" if years == 1 else f"{years} years"
        why = f"{count:,} claims in {span}, going by the column {listing([column])}"
    match draft.keys.get("model"):
        case "discrete-time" | "premium-control":
            draft.guess("count", {"dist": "poisson", "mean": rate}, why)
        case "sparre-andersen":
            draft.guess("waits", {"dist": "exponential", "rate": rate}, why)
        case _:
            draft.guess("claim_rate", rate, why)
    return rate


def _years(reader: SampleReader, spec: ClaimsFile, found: Survey) -> tuple[int, str | None]:
    """Return how many years a column of years spans, and its name."""
    for column in found.numeric:
        if isinstance(column, str) and column.strip().lower().replace("_", " ") in _YEAR_NAMES:
            with contextlib.suppress(ProblemError):
                update = {"column": column, "totals_row": False}
                years = np.unique(reader.read(spec.model_copy(update=update)).amounts)
                if np.all(years == years.round()) and np.ptp(years) < 100:
                    # Two-digit years may pass from 99 to 00, which leaves one long gap.
                    gaps = np.diff(years, append=years[0] + 100)
                    return int(101 - gaps.max()), column
    return 1, None


def _root_mean_square(claims: Claims) -> float:
    largest = float(claims.amounts.max())  # as the unit, so that no square overflows
    return largest * math.sqrt(np.mean((claims.amounts / largest) ** 2))


def _rounded(number: float, digits: int) -> float:
    rounded = float(f"{number:.{digits}g}")
    return int(rounded) if rounded.is_integer() and rounded < 1e15 else rounded
