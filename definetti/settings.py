"""Changing a problem's keys from outside its file, as `--set KEY=VALUE` does."""

from __future__ import annotations

import contextlib
import tomllib
from collections.abc import Mapping
from typing import Any

from envs.errors import ProblemError

# Keys that say the same thing in different ways: setting one takes the place of the others.
_ALTERNATIVES = (
    ("premium", "loading"),
    ("discount", "interest", "force_of_interest"),
    ("premium_range", "loadings"),
    ("mean", "rate"),
    ("scale", "rate"),
)


def parse_value(text: str) -> Any:
    """Read a value as TOML; failing that as a number, as a list without brackets, or as a word."""
    for candidate in (text, f"[{text}]"):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            if text.strip():
                return tomllib.loads(f"value = {candidate}")["value"]
    with contextlib.suppress(ValueError):
        return float(text)
    return text.strip() or None


def parse_setting(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. An empty value removes the key."""
    key, sign, value = text.partition("=")
    if not sign or not key.strip():
        raise ProblemError(f"--set needs KEY=VALUE, such as loading=0.2, not '{text}'.")
    return key.strip(), parse_value(value)


def with_settings(keys: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with some changed. Dots reach into tables, and None removes a key."""
    changed = dict(keys)
    for path, value in settings.items():
        key, _, rest = path.partition(".")
        if rest:
            inner = changed.get(key, {})
            if not isinstance(inner, Mapping):
                raise ProblemError(f"cannot set '{path}': '{key}' is not a table of keys.")
            changed[key] = with_settings(inner, {rest: value})
        elif value is None:
            changed.pop(key, None)
        else:
            rivals = {other for group in _ALTERNATIVES if key in group for other in group}
            if key == "premium_range":
                rivals.add("principle")
            changed = {k: v for k, v in changed.items() if k not in rivals - set(settings)}
            changed[key] = value
    return changed
