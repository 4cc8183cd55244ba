"""The strengths of the terms, and the functions that take them by name."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, make_dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from lctl.errors import InputError
from lctl.support.arguments import Function, check_names, real, refusal
from lctl.support.docstrings import documented
from lctl.terms.potential import ANTIQUARK_MASS, COUPLING_NAMES, FIRST_COUPLINGS, POTENTIAL
from lctl.terms.term import Term

MAX_COUPLING = 1e6
_MAY_BE_INFINITE = [term.name for term in POTENTIAL if term.may_be_infinite]
_MEANINGS = {
    term.name: f"{term.description}, in g²N" + "; may be inf" * term.may_be_infinite for term in POTENTIAL
}


def _new(cls: type, *values: float, **named: float) -> Any:
    check_names(named, [each.name for each in fields(cls)])
    return object.__new__(cls)


def _check(couplings: Any) -> None:
    for name, given in vars(couplings).items():
        value, may_be_infinite = real(name, given), name in _MAY_BE_INFINITE
        if not (abs(value) <= MAX_COUPLING or (may_be_infinite and value == math.inf)):
            also = ", or inf" * may_be_infinite
            raise InputError(f"{name} = {value} is not allowed: it must lie within ±{MAX_COUPLING:g}{also}")
        object.__setattr__(couplings, name, value + 0.0)


def _shown(couplings: Any) -> str:
    acting = dict(_acting(couplings))
    terms = [name for name in vars(couplings) if name in FIRST_COUPLINGS or name in acting]
    return f"Couplings({', '.join(f'{name}={getattr(couplings, name)!r}' for name in terms)})"


def _acting(couplings: Any) -> frozenset[tuple[str, float]]:
    # A massless antiquark is not one that has the quark's mass.
    return frozenset(each for each in vars(couplings).items() if each[1] or each[0] == ANTIQUARK_MASS)


_METHODS = {
    "__post_init__": _check,
    "__repr__": _shown,
    "__eq__": lambda one, other: isinstance(other, Couplings) and _acting(one) == _acting(other),
    "__hash__": lambda couplings: hash(_acting(couplings)),
    "__reduce__": lambda couplings: (couplings_from, (vars(couplings),)),
    # The pickles of earlier releases lack the later couplings.
    "__setstate__": lambda couplings, state: couplings.__init__(**state),
}


def _with_fields(names: Sequence[str], *bases: type) -> Any:
    numbers = [(name, float, field(default=0.0)) for name in names]
    made = make_dataclass("Couplings", numbers, bases=bases, namespace=_METHODS, frozen=True, eq=False)
    made.__module__ = "lctl.terms"
    return made


if TYPE_CHECKING:

    @dataclass(frozen=True, init=False)
    class Couplings:
        def __init__(self, *values: float, **named: float) -> None: ...
        def __getattr__(self, name: str) -> float: ...

else:
    Couplings = _with_fields(COUPLING_NAMES)
    Couplings.__doc__ = """The strength of each term of the potential.

    Those of a model with terms of your own have their strengths too.

    >>> lctl.Couplings(lambda1=-0.1, lambda3=100).lambda3
    100.0
    """
    Couplings.__signature__ = inspect.signature(Couplings)
    Couplings.__new__ = staticmethod(_new)
    documented(Couplings, _MEANINGS)


@cache
def _class_with(own: tuple[str, ...]) -> type[Couplings]:
    """Own strengths are true fields, so that `dataclasses.asdict` and `replace` keep them."""
    return _with_fields(own, Couplings) if own else Couplings


def couplings_from(values: Mapping[str, float]) -> Couplings:
    """Any name that is not built in is taken for that of an own term."""
    return _class_with(tuple(name for name in values if name not in COUPLING_NAMES))(**values)


def changed(couplings: Couplings, /, **values: float) -> Couplings:
    return couplings_from(vars(couplings) | values)


def couplings_of(terms: Sequence[Term], couplings: Couplings) -> Couplings:
    """With a strength for each of these own terms, in their order, and for no other."""
    values, names = vars(couplings), [*COUPLING_NAMES, *(term.name for term in terms)]
    if list(values) == names:
        return couplings
    for name in (name for name in values if values[name] and name not in names):
        raise InputError(
            f"{name} = {values[name]:g} is the strength of no term here: pass its term in terms="
        )
    return couplings_from({name: values.get(name, 0.0) for name in names})


def own_names(row: Mapping[Any, Any]) -> list[str]:
    """The own couplings in a row of a table, which its cell `terms` lists."""
    return cell.split() if isinstance(cell := row.get("terms"), str) else []


def beyond_the_paper(couplings: Couplings | Mapping[Any, Any]) -> list[str]:
    """The later and own couplings that are not zero, here or in a row. The paper knows nothing of them."""
    if isinstance(couplings, Couplings):
        return [name for name, value in vars(couplings).items() if value and name not in FIRST_COUPLINGS]
    names = [*COUPLING_NAMES, *own_names(couplings)]
    return [name for name in names if couplings.get(name) and name not in FIRST_COUPLINGS]


def paper_part(couplings: Couplings) -> Couplings:
    return Couplings(**{name: getattr(couplings, name) for name in FIRST_COUPLINGS})


def takes_couplings(function: Function) -> Function:
    """Spells out a function's `**couplings`, for `help` and for completion."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "couplings"]
    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    named = [keyword(name, default=0.0, annotation="float") for name in COUPLING_NAMES]
    named.append(keyword("couplings", default=None))
    function.__signature__ = signature.replace(parameters=own + named)  # type: ignore[attr-defined]
    return documented(function, _MEANINGS | {"couplings": "all of them at once, as a `Couplings` or a dict"})


def named_couplings(
    function: Callable[..., Any], couplings: Mapping[str, Any], terms: Sequence[Term] = ()
) -> Couplings:
    """From the `**couplings` of a function, where `couplings=` and any misspelt keyword end up."""
    own = tuple(term.name for term in terms)
    check_names(couplings, dict.fromkeys([*inspect.signature(function).parameters, "couplings", *own]))
    named = dict(couplings)
    together = named.pop("couplings", None)
    if together is None:
        return _class_with(own)(**named)
    if not isinstance(together, Couplings):
        if not hasattr(together, "keys") or not all(isinstance(key, str) for key in dict(together)):
            raise refusal("couplings", together, "a Couplings, or a dict of couplings by name")
        together = _class_with(own)(**together)
    for name, value in named.items():
        if real(name, value) != getattr(together, name, real(name, value)):
            raise InputError(
                f"couplings = {together} contradicts {name} = {value}: give one of them, "
                f"or dataclasses.replace(couplings, {name}={value})"
            )
    return couplings_of(terms, changed(together, **named))
