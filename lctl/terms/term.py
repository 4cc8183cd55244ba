"""A term that is given by its vertex. What is stored of one never includes its code."""

from __future__ import annotations

import hashlib
import inspect
import keyword
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from weakref import WeakValueDictionary

from lctl.errors import InputError
from lctl.support.arguments import flag, refusal
from lctl.support.docstrings import documented

Walk = tuple[int, ...]
Momenta = tuple[float, ...]

# Up to the symmetries, every way in which steps can change.
_CHANGES: list[tuple[Walk, Walk]] = [
    *(((1,), new) for new in [(1,), (1, -1, 1), (-1, 1, 1), (2, -2, 1), (2, 1, -2)]),
    *(((1, -1), new) for new in [(1, -1), (-1, 1), (2, -2)]),
    *(((1, 2), new) for new in [(1, 2), (2, 1)]),
    ((1, 1), (1, 1)),
]
_RECORDED = ("name", "whole_loop", "origin", "fingerprint", "sha256")
_SAMPLED_TOTALS = (*range(1, 13), 16, 20, 28, 40, 64, 128)
_IN_THIS_PROCESS: WeakValueDictionary[tuple[str, str], Term] = WeakValueDictionary()


@documented
@dataclass(frozen=True, repr=False)
class Term:
    """A term of M² of your own. Its strength is a coupling, with the term's name.

    `vertex(steps, k, new_steps, new_k)` is the element of M²/K at one place in a word. Its arguments are
    tuples, and a step is ±1, or ±2 along y. lctl asks for 1 → 1, 2 → 2 and 1 → 3 links that keep the net step
    and the momentum, and adds 3 → 1. A vertex with a parameter named `tables` is given the improved tables.

    Args:
        name: of its coupling, in arguments, configs and tables
        vertex: a function that returns a real number
        whole_loop: whether only a loop of two links feels it

    >>> def vertex(steps, k, new_steps, new_k):
    ...     return 1 / k[0] if len(steps) == len(new_steps) == 1 else 0
    >>> heavier = lctl.Term(name="heavier", vertex=vertex)
    >>> lctl.spectrum(K=6, p_max=4, m2=0.1, terms=[heavier], heavier=0.02, levels=1).M2.round(2).tolist()
    [3.09]
    """

    name: str
    vertex: Callable[..., float] = field(compare=False)
    whole_loop: bool = False
    # Where the vertex was defined, such as `my_terms.py:heavier`.
    origin: str = field(init=False, compare=False)
    # A digest of a sample of its elements, which no edit of a comment or a name changes.
    fingerprint: str = field(init=False)
    # Of the file's bytes, if a config names it.
    sha256: str | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        _check_name(self.name)
        if not callable(self.vertex):
            raise refusal("vertex", self.vertex, "a function of steps, k, new_steps and new_k")
        file = getattr(getattr(self.vertex, "__code__", None), "co_filename", "")
        function = getattr(self.vertex, "__name__", type(self.vertex).__name__)
        vars(self)["whole_loop"] = flag("whole_loop", self.whole_loop)
        vars(self).update(origin=f"{Path(file).name}:{function}".lstrip(":"), fingerprint=self._sampled())
        # The others are checked once a model gives them their tables.
        if not self.wants_tables:
            from lctl.terms.elements import check_small_momenta

            check_small_momenta(self, None, axes=1)
        _IN_THIS_PROCESS[self.name, self.fingerprint] = self

    def __repr__(self) -> str:
        remarks = ", on a whole loop" * self.whole_loop + ", without its vertex" * self.is_placeholder
        return f"<Term {self.name}, of {self.origin}{remarks}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.record,)

    def __deepcopy__(self, _: Any) -> Self:
        return self

    @cached_property
    def wants_tables(self) -> bool:
        try:
            return "tables" in inspect.signature(self.vertex).parameters
        except (TypeError, ValueError):
            return False

    @property
    def record(self) -> dict[str, Any]:
        """What a stored result says of it."""
        return {name: getattr(self, name) for name in _RECORDED}

    def found_at(self, origin: str, sha256: str) -> Term:
        term = object.__new__(Term)
        vars(term).update(vars(self), origin=origin, sha256=sha256)
        return term

    @classmethod
    def placeholder(cls, record: Mapping[str, Any]) -> Term:
        """Equal to the term of this record, but with no vertex."""
        _check_name(record["name"])
        term = object.__new__(cls)
        vars(term).update({name: record.get(name) for name in _RECORDED}, vertex=None)
        return term

    @property
    def is_placeholder(self) -> bool:
        return self.vertex is None

    def require_vertex(self) -> None:
        if self.is_placeholder:
            raise InputError(
                f"this needs the term {self.name}, of {self.origin}, and stored results hold no code: "
                "pass it as terms=[...]"
            )

    def check_unchanged(self) -> None:
        """Elements are tabulated once, so those of a vertex that has changed would mix with the old."""
        if not self.is_placeholder and self._sampled() != self.fingerprint:
            raise InputError(
                f"the vertex of {self.name} gives other values than when its Term was made: "
                "if a variable that it reads has changed, make the Term again"
            )

    def _sampled(self) -> str:
        tables, values = {"tables": _AnyTables()} if self.wants_tables else {}, [str(self.whole_loop)]
        for element in _sample():
            try:
                values.append(f"{round(float(self.vertex(*element, **tables)), 12) + 0:.7g}")
            except Exception:  # It need not know 3+1 dimensions, or momenta that it will never meet.
                values.append("")
        return hashlib.sha256(" ".join(values).encode()).hexdigest()[:16]


def _check_name(name: Any) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,23}", name, re.ASCII):
        raise refusal("name", name, "a letter and then up to 23 letters, digits or '_'")
    if keyword.iskeyword(name):
        raise refusal("name", name, "fit to name an argument, which a word of Python is not")


def _unpickled(record: Mapping[str, Any]) -> Term:
    """Importing the vertex would run a user's file. So it is found only if it has been defined already."""
    return _IN_THIS_PROCESS.get((record["name"], record["fingerprint"])) or Term.placeholder(record)


def _sample() -> Iterator[tuple[Walk, Momenta, Walk, Momenta]]:
    def shared(spare: int, links: int, part: int) -> Momenta:
        first = [spare // part, spare // 4][: links - 1]
        return tuple(each + 0.5 for each in (*first, spare - sum(first)))

    for total in _SAMPLED_TOTALS:
        for steps, new in _CHANGES:
            if (spare := total - 1 - (len(new) == 3)) >= 0:
                for old_part, new_part in ((2, 2), (3, 3), (2, 5), (total, total)):
                    k = shared(total - 1, len(steps), old_part)
                    yield steps, k, new, shared(spare, len(new), new_part)


class _AnyTables:
    """Stands in for the improved tables, so that a fingerprint depends on the vertex alone."""

    m2 = 0.1

    def __getattr__(self, table: str) -> Callable[..., float]:
        return lambda *momenta: 2 + math.sin(sum(f"{table}{momenta}".encode()))
