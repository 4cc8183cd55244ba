"""What a fit asks of the spectrum. χ² is the sum of ((value − target) / error)² over its conditions.

A new kind of condition is one class here, and one entry in `lctl.config.fit_section.ConditionRow`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lctl.analysis.lattice_level import LatticeLevel, state_label
from lctl.errors import InputError
from lctl.parameters import Sector

Array = NDArray[np.float64]


class State(NamedTuple):
    """A glueball by its labels. `excitation` counts from 0 within (J, P1, C)."""

    J: int
    P1: int
    C: int
    excitation: int

    @classmethod
    def named(cls, label: str) -> State:
        if not (parts := re.fullmatch(r"(\d+)([+-])([+-])(\**)", label)):
            raise InputError(f"state = {label!r} is not allowed: write J, P1, C and stars, as in 0++*")
        return cls(int(parts[1]), int(parts[2] + "1"), int(parts[3] + "1"), len(parts[4]))

    @property
    def label(self) -> str:
        return state_label(*self)

    @property
    def sector(self) -> Sector:
        return Sector(self.P1, self.C)

    @property
    def multiplet(self) -> tuple[State, ...]:
        """Itself, or both parities if J ≠ 0."""
        return (self._replace(P1=1), self._replace(P1=-1)) if self.J else (self,)


class Moving(NamedTuple):
    """The levels of one C at a transverse momentum."""

    C: int
    aP: float


Tower = Sector | Moving


class Measured(NamedTuple):
    """The spectrum at one set of couplings, in units of g²N/a.

    The last axis of each array holds a value and then its derivatives by the couplings. Those of the states
    have a first axis over the labellings that are tried, and `levels` one over the levels. The winding modes
    have M² = `slope` n² + `intercept`.
    """

    M2: Mapping[State, Array]
    curvature: Mapping[State, Array]
    levels: Mapping[Tower, Array]
    slope: Array
    intercept: Array
    couplings: Mapping[str, Array]


@dataclass(frozen=True)
class Condition:
    """`value` × scale^`scale_power` should be `target`, within `error`."""

    state: str
    error: float
    target: float

    quantity: ClassVar[str]
    scale_power: ClassVar[int]
    needs_windings: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not 0 < self.error < math.inf:
            raise InputError(f"the error of {self.state} is {self.error}, and must be positive and finite")

    @property
    def states(self) -> tuple[State, ...]:
        """The labelled glueballs that it concerns."""
        return ()

    @property
    def levels(self) -> dict[Tower, int]:
        """How many levels it needs of each tower, whatever their labels."""
        return {}

    def value(self, measured: Measured, *states: State) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Mass(Condition):
    """M²/σ is that of the Euclidean lattice."""

    quantity = "M2_over_sigma"
    scale_power = 1

    @classmethod
    def of(cls, level: LatticeLevel, truncation_error: float) -> Mass:
        """The error adds this fraction of M² to the lattice's own, in quadrature."""
        M2 = level.M_over_sqrt_sigma**2
        error = math.hypot(2 * level.M_over_sqrt_sigma * level.error, truncation_error * M2)
        if not (M2 > 0 and 0 < error < math.inf):
            raise InputError(f"{level.label} needs a positive mass, and a positive error or truncation_error")
        return cls(level.label, error, M2)

    @property
    def states(self) -> tuple[State, ...]:
        return (State.named(self.state),)

    def value(self, measured: Measured, *states: State) -> Array:
        return measured.M2[states[0]]


@dataclass(frozen=True)
class Speed(Condition):
    """c² = scale × a²σ × dE/d(aP)² is 1.

    A doublet has the mean of its two parities: each has a pole where they meet, and the poles cancel.
    """

    target: float = 1.0

    quantity = "c2"
    scale_power = 2
    needs_windings = True

    @property
    def states(self) -> tuple[State, ...]:
        return State.named(self.state).multiplet

    def value(self, measured: Measured, *states: State) -> Array:
        return product(np.mean([measured.curvature[state] for state in states], axis=0), measured.slope)


@dataclass(frozen=True)
class Doublet(Condition):
    """The two parities of a state of J ≠ 0 are degenerate: M²(P1 = +) − M²(P1 = −), over their mean, is 0."""

    target: float = 0.0

    quantity = "splitting"
    scale_power = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.states) < 2:
            raise InputError(f"{self.state} cannot be a doublet: spin 0 has no parity partner")

    @property
    def states(self) -> tuple[State, ...]:
        return State.named(self.state).multiplet

    def value(self, measured: Measured, *states: State) -> Array:
        return splitting(*(measured.M2[state] for state in states))


@dataclass(frozen=True)
class MovingSpeed(Condition):
    """c² = scale × a²σ × (E(aP) − M²) / aP² is 1, for a `level` in the order of both parities of one C.

    Unlike the curvature, this stays finite where two levels cross.
    """

    target: float = 1.0
    C: int = 1
    level: int = 0
    aP: float = 0.5

    quantity = "c2_at_aP"
    scale_power = 2
    needs_windings = True

    @classmethod
    def of(cls, C: int, level: int, aP: float, error: float) -> MovingSpeed:
        return cls(f"C = {C:+d}, level {level}, aP = {aP:g}", error, C=C, level=level, aP=aP)

    @property
    def levels(self) -> dict[Tower, int]:
        towers: list[Tower] = [Sector(1, self.C), Sector(-1, self.C), Moving(self.C, self.aP)]
        return dict.fromkeys(towers, self.level + 1)

    def value(self, measured: Measured, *states: State) -> Array:
        even, odd, moving = (measured.levels[tower] for tower in self.levels)
        rest, E = (each[np.argsort(each[:, 0])[self.level]] for each in (np.vstack([even, odd]), moving))
        return product((E - rest) / self.aP**2, measured.slope)


@dataclass(frozen=True)
class Partner(Condition):
    """The lowest level of a sector such as `-+` is degenerate with one of the opposite parity.

    That is whichever of its levels 1 to `highest` is nearest; the lowest there has spin 0.
    """

    target: float = 0.0
    highest: int = 3

    quantity = "partner_splitting"
    scale_power = 0

    @property
    def levels(self) -> dict[Tower, int]:
        own = State.named(f"0{self.state}")
        return {own.sector: 1, Sector(-own.P1, own.C): self.highest + 1}

    def value(self, measured: Measured, *states: State) -> Array:
        own, others = (measured.levels[sector] for sector in self.levels)
        splittings = splitting(own[0], others[1 : self.highest + 1])
        return splittings[np.argmin(np.abs(splittings[:, 0]))]


@dataclass(frozen=True)
class Intercept(Condition):
    """The winding modes are those of a relativistic string, M²/σ = a²σ n² − π/3."""

    target: float = -math.pi / 3

    quantity = "b_over_sigma"
    scale_power = 1
    needs_windings = True

    def value(self, measured: Measured, *states: State) -> Array:
        return measured.intercept


@dataclass(frozen=True)
class Prior(Condition):
    """The free coupling that `state` names lies near `target`."""

    target: float = 0.0

    quantity = "prior"
    scale_power = 0

    def value(self, measured: Measured, *states: State) -> Array:
        return measured.couplings[self.state]


def splitting(first: Array, second: Array) -> Array:
    return product(first - second, inverse((first + second) / 2))


def product(first: Array, second: Array) -> Array:
    derivatives = first[..., :1] * second[..., 1:] + first[..., 1:] * second[..., :1]
    return np.concatenate([first[..., :1] * second[..., :1], derivatives], axis=-1)


def inverse(number: Array) -> Array:
    return np.concatenate([1 / number[..., :1], -number[..., 1:] / number[..., :1] ** 2], axis=-1)
