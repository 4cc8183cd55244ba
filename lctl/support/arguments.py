"""What callers hand over, as plain Python values. Anything else is refused by the argument's name."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial, wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin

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


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    text = _unwrapped(value)
    if not isinstance(text, str) or text not in choices:
        raise InputError(f"{name} = {reprlib.repr(value)} is not allowed: choose from {', '.join(choices)}")
    return text


def _listed(kind: Any, name: str, value: Any) -> list[Any]:
    refused = (str, Mapping) if kind is Sequence else str
    if isinstance(value, refused) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
        raise refusal(name, value, "a list")
    return list(value)


def _keyed(name: str, value: Any) -> dict[Any, Any]:
    if not hasattr(value, "items"):
        raise refusal(name, value, "a dict")
    return dict(value.items())


def _schema(kind: Any) -> Any:
    """Pydantic's own rules would take "1" for a number, refuse NumPy's, and rebuild a named tuple."""
    from numpy.typing import ArrayLike
    from pydantic_core import core_schema as core

    def by(check: Callable[[str, Any], Any]) -> Any:
        return core.no_info_plain_validator_function(partial(check, ""))

    origin, parts, lists = get_origin(kind), get_args(kind), (Sequence, Collection, Iterable)
    plain: dict[Any, Any] = {float: real, int: whole, bool: flag, ArrayLike: real_array}
    if kind in plain:
        return by(plain[kind])
    if origin in (Union, UnionType):
        # Lists come last, since a named tuple or a series would pass for one.
        choices = sorted(
            (each for each in parts if each is not NoneType), key=lambda e: get_origin(e) in lists
        )
        union = core.union_schema([(_schema(each), "") for each in choices], mode="left_to_right")
        return core.nullable_schema(union) if NoneType in parts else union
    if origin in lists:
        return core.chain_schema([by(partial(_listed, origin)), core.list_schema(*map(_schema, parts))])
    if origin is Mapping:
        return core.chain_schema([by(_keyed), core.dict_schema(*map(_schema, parts))])
    with suppress(TypeError):
        kind = {Callable: Callable, Path: os.PathLike}.get(origin or kind, kind)
        isinstance(None, kind)  # Raises for what has no instances to check, such as Any or a protocol.
        words = {Callable: "function", os.PathLike: "path", str: "text"}.get(kind) or kind.__name__
        return core.custom_error_schema(
            core.is_instance_schema(kind), "kind", custom_error_message=f"a {words}"
        )
    return core.any_schema()


@cache
def _validator(function: Callable[..., Any], name: str) -> Callable[[Any], Any]:
    from pydantic_core import SchemaValidator

    kind: Any = Any
    # A class that is imported only for the type checker cannot be resolved, and goes unchecked.
    with suppress(KeyError, NameError, AttributeError, TypeError):
        hint = inspect.signature(function).parameters[name].annotation
        if hint is not inspect.Parameter.empty:
            kind = eval(hint, inspect.unwrap(function).__globals__) if isinstance(hint, str) else hint
    return SchemaValidator(_schema(kind)).validate_python


def _validated(function: Callable[..., Any], name: str, value: Any) -> Any:
    try:
        return _validator(function, name)(value)
    except ValueError as failure:
        # Of a union's choices, the one that got furthest into the value is the one that was meant.
        errors = cast(Any, failure).errors()
        place = max((error["loc"] for error in errors), key=len)
        here = [error for error in errors if error["loc"] == place]
        for step in place:
            name = f"a key of {name}" if step == "[key]" else name if step == "" else f"{name}[{step!r}]"
        wanted = " or ".join(error["msg"].rpartition("it must be ")[2] for error in here)
        raise refusal(name, here[0]["input"], wanted) from None


def checked(function: Function) -> Function:
    """Converts each argument as its annotation says. A function with `**names` checks those itself."""
    parameters = inspect.signature(function).parameters
    positional = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    own = [name for name, each in parameters.items() if each.kind is not each.VAR_KEYWORD]

    @wraps(function)
    def with_plain_arguments(*values: Any, **named: Any) -> Any:
        if len(own) == len(parameters):
            check_names(named, parameters)
        leading = [_validated(function, n, v) for n, v in zip(positional, values, strict=False)]
        named = {n: _validated(function, n, v) if n in own else v for n, v in named.items()}
        return function(*leading, *values[len(leading) :], **named)

    return cast(Function, with_plain_arguments)
