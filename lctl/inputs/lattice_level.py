"""One glueball of a Euclidean lattice spectrum."""

from collections.abc import Iterable
from typing import NamedTuple

from lctl.errors import InputError
from lctl.spacetime import ONE_AXIS, TWO_AXES


class LatticeLevel(NamedTuple):
    """A mass in units of √σ, with its standard error. `excitation` counts from 0 within (J, P1, C)."""

    J: int
    P1: int
    C: int
    excitation: int
    M_over_sqrt_sigma: float
    error: float

    @property
    def label(self) -> str:
        return state_label(self.J, self.P1, self.C, self.excitation)


class _KnownLevel(LatticeLevel):
    """A level whose table says its dimensions. The class holds them, as programs unpack the six fields."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(LatticeLevel(*self))


class OneAxisLevel(_KnownLevel):
    __slots__ = ()
    dimensions = ONE_AXIS.name


class TwoAxesLevel(_KnownLevel):
    __slots__ = ()
    dimensions = TWO_AXES.name


def level_in(dimensions: str | None, level: LatticeLevel) -> LatticeLevel:
    """The same level, which now remembers its dimensions if they are known."""
    kinds = {None: LatticeLevel} | {kind.dimensions: kind for kind in (OneAxisLevel, TwoAxesLevel)}
    return kinds[dimensions](*level)


def dimensions_of(levels: Iterable[LatticeLevel]) -> str | None:
    """The dimensions of the table that the levels were read from, or None if it did not say."""
    found = sorted({level.dimensions for level in levels if isinstance(level, OneAxisLevel | TwoAxesLevel)})
    if len(found) > 1:
        raise InputError(f"the lattice levels mix {' and '.join(found)} dimensions: keep those of one")
    return found[0] if found else None


def state_label(J: int, P1: int, C: int, excitation: int) -> str:
    """J, the signs of P1 and C, and a star for each excitation: `0++*`."""
    signs = "".join("+" if sign > 0 else "-" for sign in (P1, C))
    return f"{J}{signs}{'*' * excitation}"
