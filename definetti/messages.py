"""Turning pydantic's report into one short message with the key and the fix."""

from __future__ import annotations

from pydantic import BaseModel, ValidationError

from envs.errors import suggest

_EXAMPLES = {
    "claims": '{ file = "claims.csv" } or { dist = "exponential", mean = 1 }',
    "claim_rate": "100, the claims per unit of time (or give 'date_column' with the claims file)",
    "waits": "{ dist = \"gamma\", shape = 2, rate = 2 } (or give 'date_column' with the claims file)",
    "ruin_limit": "{ horizon = 10, probability = 0.01 }",
    "premium_range": "[3.3, 4.8]",
    "loadings": "[0.1, 0.5]",
}


def first_mistake(error: ValidationError, kind: type[BaseModel], within: str = "") -> str:
    """Describe the first mistake; an unknown key comes first, as it explains a missing one."""
    mistake = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    parts = [part for part in mistake["loc"] if isinstance(part, int) or part.isidentifier()]
    key = within + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in parts)
    key, given = key.lstrip("."), mistake["input"]
    name = str(parts[0]) if parts else ""
    example = f" For example: {name} = {_EXAMPLES[name]}." if name in _EXAMPLES else ""
    match mistake["type"]:
        case "missing" if isinstance(parts[-1], str):
            return f"'{key}' is missing. Add it.{example if len(parts) == 1 else ''}"
        case "missing" | "too_long" | "tuple_type" | "model_type" if example:
            return f"'{name}' has the wrong form.{example}"
        case "too_short":
            return f"'{key}' is empty. Give at least one number."
        case "extra_forbidden":
            return f"unknown key '{key}'. {suggest(parts[-1], kind.model_fields)}"
        case "literal_error":
            options = mistake["ctx"]["expected"].replace(" or ", ", ").split(", ")
            return f"'{key}' cannot be {given!r}. {suggest(given, [o.strip(chr(39)) for o in options])}"
        case "value_error":
            text = mistake["msg"].removeprefix("Value error, ")
            text += "" if text.endswith((".", "?")) else "."
            joint = " " if text.startswith(("must", "needs")) else ": "
            return f"'{key}'{joint}{text}" if key else text
    text = mistake["msg"].replace("Input should be", "must be").replace("valid ", "")
    return f"'{key}' {text}, not {given!r}."
