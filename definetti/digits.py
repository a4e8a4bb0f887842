"""Writing numbers with no more digits than are right."""

from __future__ import annotations

import math

MOST_DIGITS = 12
_SCALES = {3: "thousand", 6: "million", 9: "billion", 12: "trillion"}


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
    place = _last_place(value, error, digits)
    rounded = round(value, -place) + 0.0
    if rounded == 0:
        return f"{0:.{min(max(-place, 0), digits)}f}"
    leading = math.floor(math.log10(abs(rounded)))
    if place <= 0 and leading >= -5:
        return f"{rounded:,.{-place}f}"
    # Zeros that only hold a place would pass for digits.
    if (power := leading // 3 * 3) in _SCALES and place <= power:
        return f"{rounded / 10**power:,.{power - place}f} {_SCALES[power]}"
    return f"{rounded:.{max(leading - place, 0)}e}"


def _last_place(value: float, error: float, digits: int) -> int:
    """Return the power of ten of the last digit. A whole number that is right stays whole."""
    leading = math.floor(math.log10(max(abs(value), error)))
    wanted = leading - digits + 1
    right = math.ceil(math.log10(2 * error))
    whole = right <= 0 and leading < 9
    return max(right, min(wanted, 0) if whole else wanted)


def written_error(value: float, error: float, digits: int = MOST_DIGITS) -> float:
    """Return the error of what `within` writes: the value's own, and that of its rounding."""
    if not math.isfinite(value + error):
        return math.nan
    if error == 0:
        return abs(float(plain(value, digits).replace(",", "")) - value)
    return error + abs(round(value, -_last_place(value, error, digits)) - value)


def margin(error: float) -> str:
    """Write an error with one digit, rounded up."""
    if error == 0 or not math.isfinite(error):
        return "0" if error == 0 else "unknown"
    unit = 10.0 ** math.floor(math.log10(max(error, 1e-300)))
    rounded = math.ceil(error / unit * (1 - 1e-12)) * unit
    return plain(rounded, 1) if rounded < 1e7 else f"{rounded:.0e}"


def between(low: float, high: float) -> str:
    """Write an interval that was found by sampling, with its ends rounded outwards."""
    if high - low <= 1e-9 * abs(high):
        return plain(low, 4)
    unit = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    ends = math.floor(low / unit + 1e-9) * unit, math.ceil(high / unit - 1e-9) * unit
    return " to ".join(plain(end, MOST_DIGITS) for end in ends)
