"""The potential, as a list of terms. Flags, config keys, columns, fit parameters and docs follow from it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lctl.errors import InputError
from lctl.spacetime import ONE_AXIS, TWO_AXES, spacetime
from lctl.support.arguments import refusal
from lctl.terms.term import Momenta, Term, Walk

# Along x, and along y.
STEPS = {"+": 1, "-": -1, "^": 2, "v": -2}
# The steps of each trace, in the walks that the kernel can apply.
_LENGTHS = ([4], [6], [2, 2], [2, 4])


@dataclass(frozen=True)
class BuiltIn:
    """A coupling, and the traces of links that it multiplies.

    `walks` gives the weight of each closed walk, which its rotations, reversal and lattice images share.
    A bar parts two traces: at large N the first must then be a whole loop. `since` is the format version
    that brought the term; those of version 1 must be named in a config, and later ones default to zero.
    """

    name: str
    symbol: str
    meaning: str
    walks: Mapping[str, float] = field(default_factory=dict)
    may_be_infinite: bool = False
    since: int = 2
    # Its traces lie on neighbouring links, less the same on one link: a factor of cos aP − 1.
    hops: bool = False
    # In place of walks, for a term with its own dependence on momentum: the arguments of a `Term`.
    vertex: Callable[..., float] | None = None
    whole_loop: bool = False

    def __post_init__(self) -> None:
        if fault := next(self._faults(), None):
            raise InputError(f"the term {self.name} in POTENTIAL {fault}")

    def _faults(self) -> Iterator[str]:
        """Why the line would do nothing, or something else than it says."""
        if bool(self.walks) == bool(self.vertex) and self.name != "tau":
            yield "needs either walks or a vertex"
        if self.whole_loop and not self.vertex:
            yield "has whole_loop, which goes with a vertex: in a walk, a bar says so"
        if self.may_be_infinite and self.name != "lambda3":
            yield "may not be infinite: the solver can take that limit for lambda3 alone"
        if self.hops and set(self.walks) not in ({"+-|+-"}, {"-+|-+"}):
            yield "cannot hop: only +-|+- can"
        seen: set[tuple[Walk, ...]] = set()
        for text, weight in self.walks.items():
            traces = text.split("|")
            if not set(text) <= {*STEPS, "|"}:
                yield f"has the walk {text}, whose steps must be among {' '.join(STEPS)}"
            if any(
                each.count("+") != each.count("-") or each.count("^") != each.count("v") for each in traces
            ):
                yield f"has the walk {text}, which does not close"
            if sorted(map(len, traces)) not in _LENGTHS:
                yield f"has the walk {text}, and lctl applies only those of 4, 6, 2|2 or 2|4 steps"
            if len(text.replace("|", "")) != self.links:
                yield "mixes walks of four and six steps: give each order its own line"
            if "^" in text and self.links == 6:
                yield f"has the walk {text}, and walks of six steps must lie along x"
            if not (weight and math.isfinite(weight)):
                yield f"gives {text} the weight {weight}, which must be finite and not 0"
            if seen & (images := _images(text)):
                yield f"has the walk {text} twice: a walk stands for its rotations, reversal and images"
            seen |= images

    @cached_property
    def by_vertex(self) -> Term | None:
        return Term(self.name, self.vertex, self.whole_loop) if self.vertex else None

    @property
    def acts_on_loops(self) -> bool:
        return bool(self.walks or self.vertex)

    @cached_property
    def links(self) -> int:
        return len(next(iter(self.walks), "").replace("|", ""))

    @cached_property
    def dimensions(self) -> str | None:
        """The one dimension in which it exists, if not in both."""
        if "^" in "".join(self.walks):
            return TWO_AXES.name
        return None if self.vertex or (self.links == 4 and not self.hops) else ONE_AXIS.name

    @property
    def description(self) -> str:
        return f"{self.symbol}, of {self.meaning}"

    @property
    def latex(self) -> str:
        return (
            self.symbol.replace("λ", r"\lambda_").replace("τ", r"\tau").replace("′", "'")
            if self.symbol[0] in "λτ"
            else re.sub(r"(\d+)", r"_{\1}", self.symbol)
        )

    def weight(self, *traces: Sequence[int]) -> float:
        """Of one closed walk of steps, or of two that start at the same site."""
        return self._weights.get(tuple(map(tuple, traces)), 0.0)

    @cached_property
    def _weights(self) -> dict[tuple[Walk, ...], float]:
        return {image: weight for text, weight in self.walks.items() for image in _images(text)}


def _images(text: str) -> set[tuple[Walk, ...]]:
    """The walk's rotations, reversal and lattice images."""
    traces, images = [tuple(STEPS[step] for step in trace) for trace in text.split("|")], set()
    for x, y in ((x, y) for x in STEPS.values() for y in STEPS.values() if abs(x) != abs(y)):
        moved = {1: x, -1: -x, 2: y, -2: -y}
        image = [tuple(moved[step] for step in trace) for trace in traces]
        for walks in (image, [tuple(-step for step in reversed(trace)) for trace in image]):
            for turn in range(len(walks[0]) if len(walks) == 1 else 1):
                turned = tuple(trace[turn:] + trace[:turn] for trace in walks)
                images |= {turned, turned[::-1]}
    return images


def _current_squared(steps: Walk, k: Momenta, new_steps: Walk, new_k: Momenta, tables: Any) -> float:
    """As λ3, with the table W in place of U."""
    if len(steps) == 2 and steps[0] == -steps[1] and new_steps == steps:
        return tables.W(k, new_k) / (4 * math.pi * sum(k))
    return 0.0


POTENTIAL = (
    BuiltIn("lambda1", "λ1", "Tr Φ†Φ Φ†Φ on one link", {"+-+-": 2}, since=1),
    BuiltIn("lambda2", "λ2", "Tr Φ†Φ† ΦΦ on two neighbouring links", {"++--": 1}, since=1),
    BuiltIn("lambda3", "λ3", "(Tr Φ†Φ)² on one link", {"+-|+-": 1}, may_be_infinite=True, since=1),
    BuiltIn("sextic1", "s1", "the six-link trace over three neighbouring links", {"+++---": 1}),
    BuiltIn("sextic2", "s2", "the six-link traces over two neighbouring links", {"++-+--": 1}),
    BuiltIn("sextic3", "s3", "Tr (Φ†Φ)³ on one link", {"+-+-+-": 3}),
    BuiltIn("sextic4", "s4", "Tr Φ†Φ times the trace of λ1", {"+-|+-+-": 1}),
    BuiltIn("sextic5", "s5", "Tr Φ†Φ times the trace of λ2", {"+-|++--": 1}),
    BuiltIn("hopping", "h", "the traces of λ3 moved to neighbouring links", {"+-|+-": 1}, hops=True),
    BuiltIn("lambda4", "λ4", "Tr Φ†Φ Φ†Φ on two links that meet at a corner", {"+-^v": 1}),
    BuiltIn("lambda5", "λ5", "Tr Φ†Φ Tr Φ†Φ on a link along x and one along y", {"+-|^v": 0.5}),
    BuiltIn("plaquette", "λp", "minus the trace round a plaquette", {"+^-v": -1}),
    BuiltIn("tau", "τ", "Tr F² Φ†Φ in the flux that joins two static sources; no loop feels it"),
    BuiltIn(
        "lambda3_odd",
        "λ3′",
        "the squared trace of one link's current, the partner of λ3 for C = −",
        vertex=_current_squared,
        whole_loop=True,
        since=3,
    ),
)
COUPLING_NAMES = tuple(term.name for term in POTENTIAL)
FIRST_COUPLINGS = tuple(term.name for term in POTENTIAL if term.since == 1)

# Those of a meson's quarks. Masses are in √(g²N/a²), and the last four in g²N/a².
QUARK_COUPLINGS = {
    "quark_mass": "the mass of the quark, and of the antiquark unless that has its own",
    "kappa_S": "the strength of a hop that keeps a quark's helicity",
    "kappa_A": "the strength of a hop that flips it",
    "quark_shift": "the counterterm of a quark's mass squared",
    "hyperfine": "the spin-spin force at short distances",
    "tensor": "the tensor force at short distances",
    "central": "the force at short distances that does not depend on spin",
}
ANTIQUARK_MASS = "antiquark_mass"
QUARK_NAMES = (*QUARK_COUPLINGS, ANTIQUARK_MASS)

# What else a name could mean, as an argument beside the couplings or as a term of an operator.
_RESERVED = (
    "C K L P1 aP aP_y beta checkpoint cls counterterm couplings dimensions gauge group irrep k_max levels m2 "
    "n one_link p_max progress reversal scale scheme self source terms threads tolerance winding winding_y"
)


def checked_terms(terms: Iterable[Term] | Term | None) -> tuple[Term, ...]:
    """A user's own terms, whose names must be free."""
    is_list = isinstance(terms, Iterable) and not isinstance(terms, str | bytes | Mapping)
    given: Any = terms
    found = tuple(given) if is_list else () if terms is None else (given,)
    if not all(isinstance(term, Term) for term in found):
        raise refusal("terms", terms, "a list of lctl.Term")
    _check_names([*COUPLING_NAMES, *(term.name for term in found)])
    return found


def _check_names(names: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"there is a term named {name} already: choose another name")
        if name in (*_RESERVED.split(), *QUARK_NAMES) or name.endswith("_error") or name.startswith("term_"):
            raise InputError(f"a term cannot be named {name}, which means something else to lctl")


_check_names(COUPLING_NAMES)


def check_theory_has(scheme: str, dimensions: str, names: Collection[str]) -> None:
    axes = spacetime(dimensions).axes
    if scheme == "paper" and axes > 1:
        raise InputError(
            "scheme paper repeats the paper, in 2+1 dimensions: in 3+1 use dressed, exact or dlcq"
        )
    for term in (term for term in POTENTIAL if term.name in names):
        if term.dimensions == TWO_AXES.name and axes == 1:
            raise InputError(f"{term.name} needs dimensions 3+1: its links lie along two transverse axes")
        if not term.acts_on_loops and axes > 1:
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
