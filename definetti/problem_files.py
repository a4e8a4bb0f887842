"""Problem files: TOML in, a validated model out."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from definetti.claims_files import Claims, ClaimsFile, ClaimsFileError, decode_text, read_claims
from definetti.messages import first_mistake
from definetti.settings import with_settings
from envs.errors import ProblemError, suggest
from envs.models import MODELS, Model
from envs.sample import Sample, Source

_MOST_BYTES = 50_000_000


def load(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Model:
    """Read a problem file. `settings` changes keys as `--set` does: `{"claims.mean": 2}`.

    Raises:
        ProblemError: With the key that is wrong and the fix.
    """
    keys = with_settings(read_keys(Path(path)), settings or {})
    return validate(read_samples(keys, Path(path).parent))


def build(**keys: Any) -> Model:
    """Make a problem from the keys of a problem file. Paths start at the working directory."""
    return validate(read_samples(keys, Path()))


def read_keys(path: Path) -> dict[str, Any]:
    """Return a problem file's keys as they stand."""
    advice = ""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
        advice = f" For a file of claims, run 'definetti init {path.name}' first."
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ProblemError(
                f"{path} is over {_MOST_BYTES // 10**6} MB: no problem file.{advice}"
            )
        text = decode_text(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except OSError as error:
        raise ProblemError(f"cannot read {path}: {error.strerror}.") from None
    except ClaimsFileError:
        raise ProblemError(f"{path} is not a text file.{advice}") from None
    except tomllib.TOMLDecodeError as error:
        raise ProblemError(
            f"{path} is not TOML: {error}.{advice or _advice(text, error)}"
        ) from None


def _advice(text: str, error: Exception) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:120]
    fixes = {
        r"[“”‘’]": "Use straight quotes.",
        r'".*\\': "Write a path with / or in 'single quotes'.",
        r"=\s*\d+,\d": "Write numbers with a decimal point and no thousands separator.",
        r"\d\s*%": "Write a percentage as a fraction: 0.05 for 5%.",
        r"=\s*(?!true|false)[A-Za-z]": "Put words in quotes.",
        r"=\s*\.\d": "Put a 0 before the decimal point.",
    }
    fix = next((fix for pattern, fix in fixes.items() if re.search(pattern, line)), "")
    return f" The line reads: {line}  {fix}".rstrip() if line else ""


def read_samples(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Replace each `{ file = ... }` by its sample, and fill in what the claims' dates give."""
    filled, claims = dict(keys), keys.get("claims")
    if isinstance(claims, Mapping) and "file" in claims:
        read = _read(claims, folder, "claims")
        dated, note = _from_dates(keys, read)
        filled |= dated | {"claims": _sample(claims, read, note)}
    return {key: _with_samples(value, folder, key) for key, value in filled.items()}


def _with_samples(value: Any, folder: Path, key: str) -> Any:
    if isinstance(value, Mapping) and "file" in value:
        return _sample(value, _read(value, folder, key))
    if isinstance(value, Mapping) and isinstance(value.get("components"), list | tuple):
        parts = [_with_samples(part, folder, f"{key}.components") for part in value["components"]]
        return {**value, "components": parts}
    return value


def _read(table: Mapping[str, Any], folder: Path, key: str) -> Claims:
    try:
        spec = ClaimsFile.model_validate(dict(table))
        return read_claims(spec.model_copy(update={"file": folder / spec.file.expanduser()}))
    except ValidationError as error:
        raise ProblemError(first_mistake(error, ClaimsFile, key)) from None
    except ClaimsFileError as error:
        raise ProblemError(f"'{key}': {error}") from None


def _sample(table: Mapping[str, Any], read: Claims, note: str | None = None) -> Sample:
    source = Source(
        file=Path(table["file"]).name,
        column=read.column,
        empty=read.empty,
        zeros=read.zeros,
        negatives=read.negatives,
        notes=read.notes + ((note,) if note else ()),
    )
    return Sample(amounts=read.amounts, source=source)


def _from_dates(keys: Mapping[str, Any], read: Claims) -> tuple[dict[str, Any], str | None]:
    """Return the key that the claims' dates supply, and a sentence on what was done with them."""
    if read.claim_rate is None or read.waits is None:
        return {}, None
    found = f"The dates give {read.claim_rate:.6g} claims a year"
    used, count = f"{found}, so the unit of time is a year.", keys.get("count")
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


def validate(keys: Mapping[str, Any]) -> Model:
    """Make the model, once its samples are read."""
    if "model" not in keys:
        misspelt = difflib.get_close_matches("model", keys, n=1)
        hint = f" Is '{misspelt[0]}' meant to be it?" if misspelt else ""
        raise ProblemError(f"'model' is missing.{hint} Add one of: {', '.join(MODELS)}.")
    if str(keys["model"]) not in MODELS:
        raise ProblemError(f"'model' cannot be {keys['model']!r}. {suggest(keys['model'], MODELS)}")
    kind = MODELS[keys["model"]]
    try:
        return kind.model_validate(dict(keys))
    except ValidationError as error:
        raise ProblemError(first_mistake(error, kind)) from None
