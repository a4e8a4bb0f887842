"""Reading the files that a problem's keys name."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from definetti.claims_files import Claims, ClaimsFile, ClaimsFileError, read_claims
from definetti.messages import first_mistake
from envs.errors import ProblemError
from envs.laws import Law, Mixture
from envs.sample import Sample, Source

IN_YEARS = "so the unit of time is a year."


class SampleReader:
    """Reads files from a folder. Each is read once, however many problems name it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._claims: dict[ClaimsFile, Claims | ClaimsFileError] = {}
        self._samples: dict[tuple[ClaimsFile, str | None], Sample] = {}

    @property
    def files(self) -> list[Path]:
        """The files read so far."""
        return [spec.file for spec in self._claims]

    def fill(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Replace each `{ file = ... }` by its sample, and fill in what the claims' dates give."""
        filled, claims = dict(keys), keys.get("claims")
        if isinstance(claims, Mapping) and "file" in claims:
            spec = self.spec(claims)
            dated, note = _from_dates(keys, self.read(spec))
            filled |= dated | {"claims": self._sample(spec, "claims", note)}
        laws = [key for key in ("claims", "waits") if key in filled]
        return filled | {key: self._law(filled[key], key) for key in laws}

    def _law(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping) and "file" in value:
            if "date_column" in value:
                raise ProblemError(
                    f"'{key}.date_column' has no use. Remove it: dates are read only with "
                    "claims = { file = ... }."
                )
            return self._sample(self.spec(value, key), key)
        if isinstance(value, Mapping) and isinstance(value.get("components"), list | tuple):
            parts = [self._law(part, f"{key}.components") for part in value["components"]]
            return {**value, "components": parts}
        return value

    def spec(self, table: Mapping[str, Any], key: str = "claims") -> ClaimsFile:
        """Validate a table `{ file = ... }`, which stands under `key`."""
        if "dist" in table:
            raise ProblemError(f"'{key}' has both 'file' and 'dist'. Give only one of them.")
        try:
            spec = ClaimsFile.model_validate(dict(table))
        except ValidationError as error:
            raise ProblemError(first_mistake(error, ClaimsFile, key)) from None
        # Unlike Path's method, this leaves a name such as ~$claims.xlsx as it is.
        path = spec.file if "\0" in str(spec.file) else os.path.expanduser(spec.file)
        return spec.model_copy(update={"file": self._folder / path})

    def read(self, spec: ClaimsFile, key: str = "claims") -> Claims:
        if spec not in self._claims:
            try:
                self._claims[spec] = read_claims(spec)
            except ClaimsFileError as error:
                self._claims[spec] = error
        read = self._claims[spec]
        if isinstance(read, ClaimsFileError):
            raise ProblemError(f"'{key}': {read}") from read
        return read

    def _sample(self, spec: ClaimsFile, key: str, note: str | None = None) -> Sample:
        if (spec, note) not in self._samples:
            read = self.read(spec, key)
            source = Source(
                file=spec.file.name,
                column=read.column,
                empty=read.empty,
                zeros=read.zeros,
                negatives=read.negatives,
                notes=read.notes + ((note,) if note else ()),
                keys=tuple(spec.model_dump(exclude={"file", "column"}, exclude_none=True).items()),
            )
            self._samples[spec, note] = Sample(amounts=read.amounts, source=source)
        return self._samples[spec, note]


def _from_dates(keys: Mapping[str, Any], read: Claims) -> tuple[dict[str, Any], str | None]:
    """Return the key that the claims' dates supply, and a sentence on what was done with them."""
    if read.claim_rate is None or read.waits is None:
        return {}, None
    found = f"The dates give {read.claim_rate:.6g} claims a year"
    used, count = f"{found}, {IN_YEARS}", keys.get("count")
    if keys.get("model") == "cramer-lundberg" and "claim_rate" not in keys:
        return {"claim_rate": read.claim_rate}, used
    if keys.get("model") == "sparre-andersen" and "waits" not in keys:
        return {"waits": Sample(amounts=read.waits)}, used
    if isinstance(count, Mapping) and "mean" not in count and count.get("dist") != "binomial":
        return {"count": {**count, "mean": read.claim_rate}}, used
    if keys.get("model") in ("discrete-time", "premium-control") and count is None:
        raise ProblemError(
            "without 'count' each row is a whole period's total, and 'date_column' has no use. "
            "For single claims add count = { dist = \"poisson\" }; otherwise remove 'date_column'."
        )
    return {}, f"{found}, but the problem's own frequency is used."


def samples_in(law: Law) -> list[Sample]:
    """Return the samples that a law is made of."""
    if isinstance(law, Mixture):
        return [sample for part in law.components for sample in samples_in(part)]
    return [law] if isinstance(law, Sample) else []
