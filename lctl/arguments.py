"""What callers hand over, as plain Python values. Anything else is refused by the argument's name."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from lctl.errors import ArgumentError, InputError

Function = TypeVar("Function", bound=Callable[..., Any])


def refusal(name: str, value: Any, wanted: str) -> ArgumentError:
    shown = f"<{type(value).__name__}>" if hasattr(value, "_repr_html_") else reprlib.repr(value)
    return ArgumentError(f"{name} = {' '.join(shown.split())} is not allowed: it must be {wanted}")


def _unwrapped(value: Any) -> Any:
    """The element of a NumPy scalar, or of an array or series of one. `item` would drop a mask or a unit."""
    if getattr(value, "size", None) != 1 or not hasattr(value, "item"):
        return value
    if getattr(getattr(value, "dtype", None), "kind", "") in "mM" or hasattr(value, "units"):
        return value
    return math.nan if type(value).__module__.startswith("numpy.ma") and value.mask.any() else value.item()


def is_missing(value: Any) -> bool:
    """None, or what pandas reads from an empty cell."""
    value = _unwrapped(value)
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and value != value)


def real(name: str, value: Any, wanted: str = "one real number") -> float:
    """Any one real number, as a float. Its range, and so NaN, is for the caller to check."""
    if type(value) is float:
        return value
    number = _unwrapped(value)
    is_time = getattr(getattr(number, "dtype", None), "kind", "") == "m"
    if isinstance(number, bool) or is_time or not isinstance(number, numbers.Real | Decimal):
        raise refusal(name, value, wanted)
    try:
        return float(number)
    except (OverflowError, ValueError):
        raise refusal(name, value, "a finite number") from None


def whole(name: str, value: Any) -> int:
    if type(value) is int:
        return value
    number = real(name, value, "a whole number")
    if not number.is_integer():
        raise refusal(name, _unwrapped(value), "a whole number")
    return int(number)


def flag(name: str, value: Any) -> bool:
    answer = _unwrapped(value)
    if answer is not None and not (isinstance(answer, numbers.Real) and answer in (0, 1)):
        raise refusal(name, value, "True or False")
    return bool(answer)


def real_array(name: str, values: Any) -> Any:
    import numpy as np

    try:
        array = np.asarray(values)
    except ValueError:
        raise refusal(name, values, "an array of real numbers") from None
    if array.dtype.kind == "O":
        return np.reshape([real(name, each) for each in array.flat], array.shape)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(values):
        raise refusal(name, values, "an array of real numbers")
    return array.astype(float, copy=False)


def as_path(name: str, value: Any) -> Path:
    """A path with `~` expanded. An empty text would otherwise mean the current folder."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise refusal(name, value, "a path")
    expanded = os.path.expanduser(text)
    if expanded.startswith("~") and not os.path.lexists(Path(text).parts[0]):
        raise InputError(f"{name} = {text!r} starts with the home folder of no known user: give it in full")
    return Path(expanded)


def checked_callable(name: str, value: Any) -> Any:
    """A function, or None."""
    if value is not None and not callable(value):
        raise refusal(name, value, "a function")
    return value


def check_names(given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(str(name), known, 1)
            advice = f"did you mean {near[0]}?" if near else f"choose from {', '.join(known)}"
            raise ArgumentError(f"{name} is not a known argument: {advice}")


_PLAIN: dict[str, Callable[[str, Any], Any]] = {
    "float": real,
    "int": whole,
    "bool": flag,
    "ArrayLike": real_array,
}


def converted(name: str, value: Any, kind: str) -> Any:
    """`value` as the annotation `kind` describes it. Classes are known by name, so none need be imported."""
    if kind.endswith(" | None"):
        return None if value is None else converted(name, value, kind.removesuffix(" | None"))
    if kind in _PLAIN:
        return _PLAIN[kind](name, value)
    if kind == "str | Path":
        if not isinstance(value, str | os.PathLike):
            raise refusal(name, value, "a path")
    elif kind.startswith(("Callable[", "Progress")):
        if not callable(value):
            raise refusal(name, value, "a function")
    elif match := re.fullmatch(r"(?:Sequence|Collection|Iterable)\[(\w+)\]", kind):
        if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
            raise refusal(name, value, f"a list of {match[1]}")
        return [converted(f"{name}[{place}]", each, match[1]) for place, each in enumerate(value)]
    elif match := re.fullmatch(r"Mapping\[(\w+), (\w+)\]", kind):
        if not (isinstance(value, Mapping) or hasattr(value, "items")):
            raise refusal(name, value, f"a dict from {match[1]} to {match[2]}")
        return {
            converted(f"a key of {name}", key, match[1]): converted(f"{name}[{key!r}]", each, match[2])
            for key, each in value.items()
        }
    elif kind.isidentifier() and kind not in (each.__name__ for each in type(value).__mro__):
        raise refusal(name, value, f"a {kind}")
    return value


def checked(function: Function) -> Function:
    """Passes each argument through `converted`, by its annotation."""
    parameters = inspect.signature(function).parameters
    kinds = {name: each.annotation for name, each in parameters.items() if isinstance(each.annotation, str)}
    positional = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]

    @wraps(function)
    def with_plain_arguments(*values: Any, **named: Any) -> Any:
        check_names(named, parameters)
        leading = [converted(n, v, kinds.get(n, "")) for n, v in zip(positional, values, strict=False)]
        named = {name: converted(name, value, kinds.get(name, "")) for name, value in named.items()}
        return function(*leading, *values[len(leading) :], **named)

    return cast(Function, with_plain_arguments)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    text = _unwrapped(value)
    if not isinstance(text, str) or text not in choices:
        raise InputError(f"{name} = {reprlib.repr(value)} is not allowed: choose from {', '.join(choices)}")
    return text
