"""Writing numbers with no more digits than are right."""

from __future__ import annotations

import math

MOST_DIGITS = 12
_SCALES = ((3, "thousand"), (6, "million"), (9, "billion"), (12, "trillion"))


def plain(number: float, digits: int = 7) -> str:
    """Write an input or an exact amount, without trailing zeros."""
    if number == 0 or not 1e-5 <= abs(number) < 1e15:
        return f"{number + 0.0:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(number))), 0)
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def within(value: float, error: float, digits: int = MOST_DIGITS) -> str:
    """Write a value so that the truth is within one unit of its last digit."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    if error == 0:
        return plain(value, digits)
    if not math.isfinite(error):
        return "n/a"
    leading = math.floor(math.log10(max(abs(value), error)))
    place = max(math.ceil(math.log10(2 * error)), leading - digits + 1)
    rounded = round(value, -place) + 0.0
    if rounded == 0:
        return f"{0:.{min(max(-place, 0), digits)}f}"
    leading = math.floor(math.log10(abs(rounded)))
    if place <= 0 and leading >= -5:
        return f"{rounded:,.{-place}f}"
    for power, word in _SCALES:
        if 0 < place <= power <= leading < 15:
            return f"{rounded / 10**power:,.{power - place}f} {word}"
    return f"{rounded:.{max(leading - place, 0)}e}"


def margin(error: float) -> str:
    """Write an error with one digit, rounded up."""
    if error == 0 or not math.isfinite(error):
        return "0" if error == 0 else "unknown"
    unit = 10.0 ** math.floor(math.log10(error))
    return plain(math.ceil(error / unit * (1 - 1e-12)) * unit, 1)


def between(low: float, high: float) -> str:
    """Write an interval that was found by sampling, with its ends rounded outwards."""
    if high - low <= 1e-9 * abs(high):
        return plain(low)
    unit = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    ends = math.floor(low / unit + 1e-9) * unit, math.ceil(high / unit - 1e-9) * unit
    return " to ".join(plain(end, MOST_DIGITS) for end in ends)
