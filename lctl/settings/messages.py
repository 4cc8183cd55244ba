"""Turns a failed validation into one line that names the key, the value and what is allowed."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from lctl.errors import InputError
from lctl.settings.fields import Settings, UnknownKeyError, closest, in_dimensions
from lctl.terms import COUPLING_NAMES, Term

Location = tuple[str | int, ...]
Validated = TypeVar("Validated", bound=Settings)

MOST_ALTERNATIVES = 5

_MAPPING = "it must be a mapping of keys to values, with a space after each colon"
_HOMES = {
    **dict.fromkeys((*COUPLING_NAMES, "scale"), "couplings"),
    **dict.fromkeys(("K", "p_max"), "truncations"),
    **dict.fromkeys(("P1", "C", "irrep"), "sectors"),
    "aP": "dispersion",
    "lattice": "fit",
}
_ALLOWED = {
    "greater_than": "it must be above {gt:g}",
    "greater_than_equal": "it must be at least {ge:g}",
    "less_than": "it must be below {lt:g}",
    "less_than_equal": "it must be at most {le:g}",
    "too_short": "it must have at least {min_length} entries",
    "too_long": "it must have at most {max_length} entries",
    "literal_error": "it must be {expected}",
    "string_type": "it must be one line of text",
    "tuple_type": "it must be a list",
    "list_type": "it must be a list",
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
}


def validated(
    kind: type[Validated], dimensions: str, arguments: Mapping[str, object], terms: Iterable[Term] = ()
) -> Validated:
    """The arguments of a call, which pass the same checks as the config's keys of those names."""
    written = _plain(arguments)
    try:
        with in_dimensions(dimensions, terms):
            return kind.model_validate(written)
    except ValidationError as failure:
        raise InputError(describe(failure, written)[1]) from None


def _plain(value: Any) -> Any:
    """With the arrays and scalars of NumPy and pandas as lists and numbers."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value).__name__ == "NAType":
        return math.nan
    return _plain(value.tolist()) if hasattr(value, "tolist") and not hasattr(value, "units") else value


def describe(
    failure: ValidationError, written: Mapping[str, object], top_level: Sequence[str] = ()
) -> tuple[Location, str]:
    """Where the first problem is in `written`, and what it is. `top_level` has the keys of a whole config."""
    errors = failure.errors()[:MOST_ALTERNATIVES]
    error = errors[0]
    location = _as_written(error["loc"], written)
    key = _dotted(location)
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        where = f" in {key}" if key else ""
        return (*location, cause.key), f"unknown key {shown(cause.key)}{where}: {_advice(cause, top_level)}"
    if error["type"] == "missing":
        return (
            location,
            f"{key or ('the config' if top_level else 'the call')} has no {error['loc'][-1]}: add it",
        )
    if isinstance(cause, InputError) or not key:
        return location, f"{key}: {cause}" if key else str(cause)
    # A field that takes one of several types fails once for each.
    alternatives = [each for each in errors if _as_written(each["loc"], written) == location]
    # Compared as text, since NaN does not equal itself.
    value = shown(error["input"])
    allowed = dict.fromkeys(_allowed(each) for each in alternatives if shown(each["input"]) == value)
    return location, f"{key} = {value} is not allowed: {', or '.join(allowed)}"


def shown(value: object) -> str:
    """A value much as it was written, on one short line."""
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{shown(key)}: {shown(value[key])}" for key in list(value)[:10]) + "}"
    elif isinstance(value, list | tuple):
        text = "[" + ", ".join(shown(entry) for entry in value[:30]) + "]"
    elif isinstance(value, float):
        text = f"{value:.15g}"
    elif value is None:
        text = "(empty)"
    else:
        text = str(value)
        text = text if text.isprintable() and text and " " not in text else repr(text)
    return text if len(text) <= 70 else text[:67] + "..."


def _allowed(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    if "error" in context:
        return str(context["error"])
    if error["type"] in _ALLOWED:
        return _ALLOWED[error["type"]].format(**context)
    return error["msg"].replace("Input should", "it must")


def _advice(unknown: UnknownKeyError, top_level: Sequence[str]) -> str:
    is_top_level = list(unknown.known) == list(top_level)
    name, mark, rest = [*re.split("([:.=])", unknown.key, maxsplit=1), "", ""][:3]
    if mark and name in unknown.known:
        if mark == "=":
            return f"write {name}: {rest}"
        inner, equals, value = rest.partition("=")
        if is_top_level and inner.isidentifier() and (mark == "." or equals):
            return f"write {name}: {{{inner}: {value or '...'}}}"
        if mark == ":":
            return "put a space after the colon"
    suggestion = closest(unknown.key, unknown.known)
    if unknown.key in top_level and not suggestion:
        return f"it belongs at the top level, not indented; the keys here are {', '.join(unknown.known)}"
    if is_top_level and unknown.key in _HOMES:
        return f"it belongs under {_HOMES[unknown.key]}"
    if suggestion:
        return f"did you mean {suggestion}?"
    return f"the keys are {', '.join(unknown.known)}" + "; put your own under user" * is_top_level


def _as_written(steps: Sequence[str | int], written: object) -> Location:
    """The steps that exist in the file. Validation adds others, as where a number stands for a list."""
    location: list[str | int] = []
    for step in steps:
        if isinstance(written, Mapping) and step in written:
            written = written[step]
        elif isinstance(written, list) and isinstance(step, int) and step < len(written):
            # Ranges have been expanded, which moves the entries of an axis.
            if any(isinstance(entry, Mapping) and "from" in entry for entry in written):
                break
            written = written[step]
        else:
            continue
        location.append(step)
    return tuple(location)


def _dotted(location: Location) -> str:
    return ".".join(step for step in location if isinstance(step, str))
