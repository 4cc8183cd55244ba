"""The potential, as a list of terms. Flags, config keys, columns, fit parameters and docs follow from it."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, make_dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from lctl.errors import InputError
from lctl.spacetime import ONE_AXIS, TWO_AXES, spacetime
from lctl.support.arguments import check_names, real, refusal
from lctl.support.docstrings import documented

Function = TypeVar("Function", bound=Callable[..., Any])
Walk = tuple[int, ...]

MAX_COUPLING = 1e6
# Along x, and along y.
STEPS = {"+": 1, "-": -1, "^": 2, "v": -2}


@dataclass(frozen=True)
class Term:
    """A coupling, and the traces of links that it multiplies.

    `walks` gives the weight of each closed walk, which its rotations, reversal and lattice images share.
    A bar parts two traces: at large N the first must then be a whole loop. `since` is the format version
    that brought the term; those of version 1 must be named in a config, and later ones default to zero.
    """

    name: str
    symbol: str
    meaning: str
    walks: Mapping[str, float]
    may_be_infinite: bool = False
    since: int = 2
    # Its traces lie on neighbouring links, less the same on one link: a factor of cos aP − 1.
    hops: bool = False

    @cached_property
    def links(self) -> int:
        return len(next(iter(self.walks), "").replace("|", ""))

    @cached_property
    def dimensions(self) -> str | None:
        """The one dimension in which it exists, if not in both."""
        if "^" in "".join(self.walks):
            return TWO_AXES.name
        return None if self.links == 4 and not self.hops else ONE_AXIS.name

    @property
    def description(self) -> str:
        return f"{self.symbol}, of {self.meaning}"

    @property
    def latex(self) -> str:
        return (
            self.symbol.replace("λ", r"\lambda_").replace("τ", r"\tau")
            if self.symbol[0] in "λτ"
            else re.sub(r"(\d+)", r"_{\1}", self.symbol)
        )

    def weight(self, *traces: Sequence[int]) -> float:
        """Of one closed walk of steps, or of two that start at the same site."""
        return self._weights.get(tuple(map(tuple, traces)), 0.0)

    @cached_property
    def _weights(self) -> dict[tuple[Walk, ...], float]:
        weights = {}
        for text, weight in self.walks.items():
            traces = [tuple(STEPS[step] for step in trace) for trace in text.split("|")]
            for x, y in ((x, y) for x in STEPS.values() for y in STEPS.values() if abs(x) != abs(y)):
                moved = {1: x, -1: -x, 2: y, -2: -y}
                image = [tuple(moved[step] for step in trace) for trace in traces]
                for walks in (image, [tuple(-step for step in reversed(trace)) for trace in image]):
                    for turn in range(len(walks[0]) if len(walks) == 1 else 1):
                        turned = tuple(trace[turn:] + trace[:turn] for trace in walks)
                        weights[turned] = weights[turned[::-1]] = weight
        return weights


POTENTIAL = (
    Term("lambda1", "λ1", "Tr Φ†Φ Φ†Φ on one link", {"+-+-": 2}, since=1),
    Term("lambda2", "λ2", "Tr Φ†Φ† ΦΦ on two neighbouring links", {"++--": 1}, since=1),
    Term("lambda3", "λ3", "(Tr Φ†Φ)² on one link", {"+-|+-": 1}, may_be_infinite=True, since=1),
    Term("sextic1", "s1", "the six-link trace over three neighbouring links", {"+++---": 1}),
    Term("sextic2", "s2", "the six-link traces over two neighbouring links", {"++-+--": 1}),
    Term("sextic3", "s3", "Tr (Φ†Φ)³ on one link", {"+-+-+-": 3}),
    Term("sextic4", "s4", "Tr Φ†Φ times the trace of λ1", {"+-|+-+-": 1}),
    Term("sextic5", "s5", "Tr Φ†Φ times the trace of λ2", {"+-|++--": 1}),
    Term("hopping", "h", "the traces of λ3 moved to neighbouring links", {"+-|+-": 1}, hops=True),
    Term("lambda4", "λ4", "Tr Φ†Φ Φ†Φ on two links that meet at a corner", {"+-^v": 1}),
    Term("lambda5", "λ5", "Tr Φ†Φ Tr Φ†Φ on a link along x and one along y", {"+-|^v": 0.5}),
    Term("plaquette", "λp", "minus the trace round a plaquette", {"+^-v": -1}),
    Term("tau", "τ", "Tr F² Φ†Φ in the flux that joins two static sources; no loop feels it", {}),
)
COUPLING_NAMES = tuple(term.name for term in POTENTIAL)
FIRST_COUPLINGS = tuple(term.name for term in POTENTIAL if term.since == 1)


_MEANINGS = {
    term.name: f"{term.description}, in g²N" + "; may be inf" * term.may_be_infinite for term in POTENTIAL
}


def _new(cls: type, *values: float, **named: float) -> Any:
    check_names(named, COUPLING_NAMES)
    return object.__new__(cls)


def _check(couplings: Any) -> None:
    for term in POTENTIAL:
        value = real(term.name, getattr(couplings, term.name))
        if not (abs(value) <= MAX_COUPLING or (term.may_be_infinite and value == math.inf)):
            also = ", or inf" * term.may_be_infinite
            raise InputError(
                f"{term.name} = {value} is not allowed: it must lie within ±{MAX_COUPLING:g}{also}"
            )
        object.__setattr__(couplings, term.name, value + 0.0)


def _shown(couplings: Any) -> str:
    terms = [*FIRST_COUPLINGS, *beyond_the_paper(vars(couplings))]
    return f"Couplings({', '.join(f'{name}={getattr(couplings, name)!r}' for name in terms)})"


if TYPE_CHECKING:

    @dataclass(frozen=True, init=False)
    class Couplings:
        def __init__(self, *values: float, **named: float) -> None: ...
        def __getattr__(self, name: str) -> float: ...

else:
    Couplings = make_dataclass(
        "Couplings",
        [(name, float, field(default=0.0)) for name in COUPLING_NAMES],
        namespace={"__post_init__": _check, "__repr__": _shown},
        frozen=True,
    )
    Couplings.__module__ = __name__
    Couplings.__doc__ = """The strength of each term of the potential.

    >>> lctl.Couplings(lambda1=-0.1, lambda3=100).lambda3
    100.0
    """
    Couplings.__signature__ = inspect.signature(Couplings)
    Couplings.__new__ = staticmethod(_new)
    documented(Couplings, _MEANINGS)


def changed(couplings: Couplings, **values: float) -> Couplings:
    return Couplings(**vars(couplings) | values)


def beyond_the_paper(values: Mapping[Any, Any]) -> list[str]:
    """Those of the later couplings that are not zero. The paper's closed forms know nothing of them."""
    return [term.name for term in POTENTIAL if term.since > 1 and values.get(term.name)]


def paper_part(couplings: Couplings) -> Couplings:
    return Couplings(**{name: getattr(couplings, name) for name in FIRST_COUPLINGS})


def check_theory_has(scheme: str, dimensions: str, names: Collection[str]) -> None:
    axes = spacetime(dimensions).axes
    if scheme == "paper" and axes > 1:
        raise InputError(
            "scheme paper repeats the paper, in 2+1 dimensions: in 3+1 use dressed, exact or dlcq"
        )
    for term in (term for term in POTENTIAL if term.name in names):
        if term.dimensions == TWO_AXES.name and axes == 1:
            raise InputError(f"{term.name} needs dimensions 3+1: its links lie along two transverse axes")
        if not term.walks and axes > 1:
            raise InputError(f"{term.name} needs dimensions 2+1, where alone lctl has static sources")
        if term.dimensions == ONE_AXIS.name and axes > 1:
            raise InputError(
                f"{term.name} needs dimensions 2+1: in 3+1 the potential of sixth order has many more terms, "
                "which lctl lacks, and these alone would not be a consistent truncation"
            )
        if term.dimensions == ONE_AXIS.name and scheme == "paper":
            raise InputError(
                f"{term.name} is not allowed in scheme paper, whose potential ends at four links"
            )


def check_lambda3(lambda3: float, scheme: str, dimensions: str, name: str = "lambda3") -> None:
    if lambda3 != math.inf:
        return
    ONE_AXIS.require(dimensions, f"{name} = inf", ": give a large value, such as 1000")
    if scheme == "paper":
        raise InputError(
            f"{name} = inf is not allowed in the paper scheme, as it makes a false tachyon: "
            "give a finite value such as 250, or set 'scheme: exact'"
        )


def terms_of(dimensions: str) -> list[str]:
    return [term.name for term in POTENTIAL if term.dimensions in (None, dimensions)]


def takes_couplings(function: Function) -> Function:
    """Spells out a function's `**couplings`, for `help` and for completion."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "couplings"]
    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    named = [keyword(name, default=0.0, annotation="float") for name in COUPLING_NAMES]
    named.append(keyword("couplings", default=None))
    function.__signature__ = signature.replace(parameters=own + named)  # type: ignore[attr-defined]
    return documented(function, _MEANINGS | {"couplings": "all of them at once, as a `Couplings` or a dict"})


def named_couplings(function: Callable[..., Any], couplings: Mapping[str, Any]) -> Couplings:
    """From the `**couplings` of a function, where `couplings=` and any misspelt keyword end up."""
    check_names(couplings, [*inspect.signature(function).parameters, "couplings"])
    named = dict(couplings)
    together = named.pop("couplings", None)
    if together is None:
        return Couplings(**named)
    if not isinstance(together, Couplings):
        if not hasattr(together, "keys") or not all(isinstance(key, str) for key in dict(together)):
            raise refusal("couplings", together, "a Couplings, or a dict of couplings by name")
        together = Couplings(**together)
    for name, value in named.items():
        if real(name, value) != getattr(together, name):
            raise InputError(
                f"couplings = {together} contradicts {name} = {value}: give one of them, "
                f"or dataclasses.replace(couplings, {name}={value})"
            )
    return together
