"""Numbers and ranges as people write them. A refusal is a ValueError that says what is allowed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real

MAX_VALUES = 100_000

_MINUS = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_DECIMAL = r"(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:e[+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?: ?/ ?({_DECIMAL}))?")
_INFINITY = re.compile(r"\+?(\.?inf|infinity|∞)")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_RANGE = "a range is {from: 0, to: 1, step: 0.25} or {from: 0, to: 1, count: 5}"


def plain(value: object) -> str:
    """Lower case, with typeset minus signs and spaces turned into ASCII."""
    text = str(value).replace("½", ".5").translate(_MINUS)
    # Normalising would turn 10² into 102.
    if any(unicodedata.category(character) == "No" for character in text):
        return text
    return unicodedata.normalize("NFKC", text).strip().lower()


def exact_number(value: object) -> Fraction:
    """The number that was written, without rounding, so that 0.1 + 0.2 in a range is the point 0.3."""
    text = plain(value) if isinstance(value, str | Real) else ""
    match = _NUMBER.fullmatch(text)
    if match and Fraction(match[2] or 1):
        number = Fraction(match[1]) / Fraction(match[2] or 1)
        if not number or 1e-300 < abs(number) < 1e300:
            return number
    if re.fullmatch(r"[+-]?[0-9.]+([,; ]+[+-]?[0-9.]+)+", text):
        raise ValueError("write decimals with a point, and several numbers as a list such as [0.1, 0.2]")
    raise ValueError("it must be a finite number, such as 0.065, 1e-3 or 21/2")


def number(value: object) -> float:
    return float(exact_number(value))


def number_or_infinity(value: object) -> float:
    if isinstance(value, str | float) and _INFINITY.fullmatch(plain(value)):
        return math.inf
    try:
        return number(value)
    except ValueError as problem:
        raise ValueError(f"{problem}, or inf") from None


def whole_number(value: object) -> int:
    try:
        exact = exact_number(value)
    except ValueError:
        exact = None
    if exact is None or exact.denominator != 1:
        raise ValueError("it must be a whole number")
    return int(exact)


def flag(value: object) -> bool:
    if isinstance(value, str | bool) and plain(value) in _FLAGS:
        return _FLAGS[plain(value)]
    raise ValueError("it must be true or false")


def axis_values(value: object) -> list[object]:
    """The entries of a number, a range, or a list of numbers and ranges."""
    values: list[object] = []
    for entry in value if isinstance(value, list | tuple | range) else [value]:
        first, step, count = _range(entry) if isinstance(entry, Mapping) else (None, 0, 1)
        if len(values) + count > MAX_VALUES:
            raise ValueError(f"an axis holds at most {MAX_VALUES:,} values")
        values += [entry] if first is None else [float(first + index * step) for index in range(count)]
    if not values:
        raise ValueError("it leaves the grid empty, so give at least one value")
    return values


def values_in_ranges(written: object) -> int:
    """How many values all the ranges below `written` hold. A wrong one is left for its field to name."""
    if isinstance(written, list):
        return sum(map(values_in_ranges, written))
    if not isinstance(written, Mapping):
        return 0
    try:
        count = _range(written)[2]
    except ValueError:
        return values_in_ranges(list(written.values()))
    return count if count <= MAX_VALUES else 0


def _range(bounds: Mapping[object, object]) -> tuple[Fraction, Fraction, int]:
    """The first value, the step and the number of values."""
    if set(bounds) not in ({"from", "to", "step"}, {"from", "to", "count"}):
        raise ValueError(_RANGE)
    try:
        first, last = exact_number(bounds["from"]), exact_number(bounds["to"])
        step = exact_number(bounds.get("step", 1))
        count = whole_number(bounds.get("count", 0))
    except ValueError:
        raise ValueError(f"{_RANGE}, with finite numbers and a whole count") from None
    if "count" in bounds:
        if count < (1 if first == last else 2):
            raise ValueError("count must be at least 2, since a range includes both its ends")
        step = (last - first) / max(count - 1, 1)
    elif not step or (last - first) / step < 0:
        raise ValueError("it leaves the grid empty, so give a step that leads from 'from' to 'to'")
    else:
        count = (last - first) // step + 1
    return first, step, count
