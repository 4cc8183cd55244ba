"""A vertex, tabulated for every change of steps at one total momentum, and refused if it is unfit.

The kernel keeps one element for all those that a symmetry relates. So these checks are what makes it exact.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lctl.errors import InputError
from lctl.terms.term import Momenta, Term, Walk

# Every vertex is checked up to this momentum at once. One that is zero there is searched up to the second.
SMALL_MOMENTUM, SEARCHED_MOMENTUM = 4, 32
# Elements agree to this fraction of the largest. The improved tables keep their symmetries to 1e-12.
TOLERANCE = 1e-9
ROUNDING = 1e-12
# The links that go, and those that come.
PROCESSES = ONE_LINK, PAIR, SPLITTING = (1, 1), (2, 2), (1, 3)
_LATTICE_SYMMETRIES: dict[str, Callable[[int], int]] = {
    "P1, which flips every step": lambda step: -step,
    "the reflection y → −y": lambda step: -step if abs(step) == 2 else step,
    "the exchange of x and y": lambda step: 2 // step,
}

Process = tuple[int, int]
# By the steps before and after: the elements [momenta after, momenta before], in the order of `shares`.
Elements = dict[tuple[Walk, Walk], np.ndarray]


class _Element(NamedTuple):
    steps: Walk
    k: Momenta
    new_steps: Walk
    new_k: Momenta

    def __str__(self) -> str:
        return "vertex({}, {}, {}, {})".format(*self)


@cache
def shares(total: float, links: int, lowest: float = 0.5) -> tuple[Momenta, ...]:
    """The ways in which links share a momentum, in rising order of the first link's, and then the next's."""
    if links == 1:
        return ((float(total),),)
    firsts = (j + lowest for j in range(round(total - links * lowest) + 1))
    return tuple((k, *rest) for k in firsts for rest in shares(total - k, links - 1, lowest))


def elements(term: Term, tables: Any, axes: int, process: Process, total: float) -> Elements:
    """`tables` are those that a vertex may ask for."""
    term.require_vertex()
    # Equal terms agree only on a sample of their elements, so each has its own entries.
    wanted = tables if term.wants_tables else None
    return _tabulated(id(term), term, wanted, axes, process, total, tables.lowest if tables else 0.5)


def check_small_momenta(term: Term, tables: Any, axes: int) -> bool:
    """Also tells whether the term acts at these momenta."""
    return any([_acts(term, tables, axes, size) for size in range(1, SMALL_MOMENTUM + 1)])  # noqa: C419


def check_term(term: Term, tables: Any, axes: int) -> None:
    """All that can be known before the cut-offs are."""
    larger = range(SMALL_MOMENTUM + 1, SEARCHED_MOMENTUM + 1)
    if check_small_momenta(term, tables, axes) or any(_acts(term, tables, axes, size) for size in larger):
        return
    processes = "on a loop of two links" if term.whole_loop else "for 1 → 1, 2 → 2 and 1 → 3 links"
    raise InputError(
        f"term {term.name} can never act in {axes + 1}+1 dimensions: its vertex gives nothing {processes}, "
        f"at any momenta up to {SEARCHED_MOMENTUM}"
    )


def _acts(term: Term, tables: Any, axes: int, size: int) -> bool:
    acts = False
    for process in PROCESSES if size > 1 else (ONE_LINK, PAIR):
        total = size if process == PAIR else size - 0.5
        found = elements(term, tables, axes, process, total)
        for (steps, new), values in found.items():
            if term.whole_loop and process == PAIR and any(_net(steps)):
                # A loop that winds is at rest, and is the same loop if its two links trade places.
                values = values + found[steps, new[::-1]][::-1]
            acts |= bool(np.abs(values).max() > ROUNDING)
    return acts


@lru_cache(maxsize=1024)
def _tabulated(
    _: int, term: Term, tables: Any, axes: int, process: Process, total: float, lowest: float
) -> Elements:
    before, after = (shares(total, links, lowest) for links in process)
    named = {"tables": tables} if term.wants_tables else {}
    found = {
        (steps, new): np.array([[_value(term, named, steps, k, new, q) for k in before] for q in after])
        for steps, new in _changes(axes, process)
        if _net(steps) == _net(new)
    }
    if total <= SMALL_MOMENTUM:
        _check_net_step(term, named, axes, before, after, found)
    _check_symmetries(term, axes, before, after, found)
    for (steps, new), values in found.items() if term.whole_loop and process == SPLITTING else ():
        if np.abs(values).max() > ROUNDING:
            element = _Element(steps, before[0], new, after[np.abs(values).argmax()])
            raise InputError(
                f"term {term.name} has whole_loop=True, but {element} is not 0: a link splits alike in every "
                "word, so only 1 → 1 and 2 → 2 can be kept to a loop of two links"
            )
    if process == PAIR:
        # The solver needs a matrix that is symmetric to the last digit.
        return {(steps, new): (values + found[new, steps].T) / 2 for (steps, new), values in found.items()}
    return found


def _value(term: Term, named: dict[str, Any], *element: Any) -> float:
    try:
        value: Any = term.vertex(*element, **named)
    except Exception as error:
        problem = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"term {term.name}: {_Element(*element)} raised {problem}") from error
    if type(value) not in (float, int) and isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    # The plain types come first, since testing for them is quick.
    is_real = isinstance(value, float | int | numbers.Real)
    if not (is_real and abs(value) < 1e100):
        shown = " ".join(repr(value).split())[:60]
        raise InputError(f"term {term.name}: {_Element(*element)} = {shown}, which is no finite real number")
    return float(value)


def _changes(axes: int, process: Process) -> Iterator[tuple[Walk, Walk]]:
    steps = (1, -1, 2, -2)[: 2 * axes]
    return product(product(steps, repeat=process[0]), product(steps, repeat=process[1]))


def _net(steps: Walk) -> tuple[int, int]:
    return steps.count(1) - steps.count(-1), steps.count(2) - steps.count(-2)


def _check_net_step(
    term: Term,
    named: dict[str, Any],
    axes: int,
    before: tuple[Momenta, ...],
    after: tuple[Momenta, ...],
    found: Elements,
) -> None:
    """A vertex need not test the net step, and then repeats its other values. A new value was meant."""
    process = len(before[0]), len(after[0])
    for (column, k), (row, new_k) in product(enumerate(before), enumerate(after)):
        known = [0, *(abs(values[row, column]) for values in found.values())]
        for steps, new in (change for change in _changes(axes, process) if change not in found):
            element, value = _Element(steps, k, new, new_k), 0.0
            with suppress(InputError):
                value = _value(term, named, *element)
            if not any(math.isclose(abs(value), each, abs_tol=ROUNDING) for each in known):
                raise InputError(
                    f"term {term.name} breaks the conservation of the net step, and would tear the loop: "
                    f"{element} = {value:.9g}, and must be 0"
                )


def _check_symmetries(
    term: Term, axes: int, before: tuple[Momenta, ...], after: tuple[Momenta, ...], found: Elements
) -> None:
    allowed = ROUNDING + TOLERANCE * max(np.abs(values).max() for values in found.values())
    columns, rows = (_read_backwards(momenta) for momenta in (before, after))

    def images(steps: Walk, new: Walk) -> Iterator[tuple[str, np.ndarray, Callable[..., _Element]]]:
        """For each symmetry: the elements that must equal these, and which element each is."""
        if len(steps) == len(new):
            yield "is not Hermitian", found[new, steps].T, lambda k, q: _Element(new, q, steps, k)
        for name, move in list(_LATTICE_SYMMETRIES.items())[: 2 * axes - 1]:
            s, t = tuple(map(move, steps)), tuple(map(move, new))
            yield f"breaks {name}", found[s, t], lambda k, q, s=s, t=t: _Element(s, k, t, q)
        s, t = (tuple(-step for step in reversed(walk)) for walk in (steps, new))
        yield (
            "breaks C, which reverses the word and flips every step",
            found[s, t][np.ix_(rows, columns)],
            lambda k, q: _Element(s, k[::-1], t, q[::-1]),
        )

    for (steps, new), values in found.items():
        for fault, image, partner in images(steps, new):
            if (gaps := np.abs(values - image)).max() > allowed:
                at = row, column = np.unravel_index(gaps.argmax(), gaps.shape)
                k, new_k = before[column], after[row]
                raise InputError(
                    f"term {term.name} {fault}: {_Element(steps, k, new, new_k)} = {values[at]:.9g}, "
                    f"but {partner(k, new_k)} = {image[at]:.9g}"
                )


def _read_backwards(momenta: tuple[Momenta, ...]) -> list[int]:
    place = {k: index for index, k in enumerate(momenta)}
    return [place[k[::-1]] for k in momenta]
