"""What a fit asks of the spectrum. χ² is the sum of ((value − target) / error)² over its conditions.

A condition names the blocks of levels that it needs, and makes its value from them. A new kind is one class
here, an entry in `KINDS`, and one in `lctl.stages.fit.settings.ConditionRow`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lctl.basis.open_words import Sources
from lctl.errors import InputError
from lctl.fitter.states import Place, State
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of
from lctl.observables.all_sectors import merged_levels
from lctl.parameters import SECTORS_AT_REST, Sector, Truncation
from lctl.point import Point
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, TWO_AXES, spacetime
from lctl.support.arguments import real, refusal, whole
from lctl.support.user_code import Reference

Array = NDArray[np.float64]

# Below this momentum a speed is lost in the solver's tolerance. The Brillouin zone ends at π.
SMALLEST_AP, LARGEST_AP = 0.05, 3
HIGHEST_LEVEL = 50


class Moving(NamedTuple):
    """The levels of one C at a transverse momentum."""

    C: int
    aP: float
    aP_y: float = 0.0


# A block of a Hamiltonian, whose levels are solved for together. Glueballs are solved at the fit's cut-offs.
# A winding loop, which is named by its truncation, and static sources bring their own.
Block = Sector | Moving | Truncation | Sources


def sector_of(block: Sector | Moving) -> Sector:
    return Sector(C=block.C) if isinstance(block, Moving) else block


class Measured(NamedTuple):
    """The spectrum at one set of couplings, in units of g²N/a.

    The last axis of each array holds a value and then its derivatives by the couplings. Those of the states
    have a first axis over the labellings that are tried, and `levels` one over the levels. The winding modes
    have M² = `slope` n² + `intercept`, and `diagonal_slope` along the diagonal of 3+1 dimensions.
    """

    M2: Mapping[State, Array]
    curvature: Mapping[State, Array]
    levels: Mapping[Block, Array]
    slope: Array
    intercept: Array
    diagonal_slope: Array
    couplings: Mapping[str, Array]


@dataclass(frozen=True)
class Condition:
    """`value` × scale^`scale_power` should be `target`, within `error`.

    With no `dimensions` of its own, it takes those of the `Criterion` that it goes into.
    """

    state: str
    error: float
    target: float
    dimensions: str | None = field(default=None, kw_only=True)

    quantity: ClassVar[str]
    scale_power: ClassVar[int]
    needs_windings: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not 0 < real("error", self.error) < math.inf:
            raise InputError(f"the error of {self.state} is {self.error}, and must be positive and finite")
        if self.target is not None and not math.isfinite(real("target", self.target)):
            raise InputError(f"the target of {self.state} is {self.target}, and must be finite")
        if self.dimensions is not None:
            self.check_dimensions(spacetime(self.dimensions).name)

    @property
    def subject(self) -> str:
        """What the tables call it."""
        return self.state

    @property
    def states(self) -> tuple[State, ...]:
        """The labelled glueballs that it concerns."""
        return ()

    @property
    def levels(self) -> dict[Block, int]:
        """How many levels it needs of each block, whatever their labels."""
        return {}

    @property
    def unbounded(self) -> tuple[Block, ...]:
        """The blocks whose levels it lets reach zero. In any other, that is the edge of the search."""
        return ()

    def speeds(self, levels: Mapping[Block, Array], labels: Mapping[State, int]) -> list[Place]:
        """The levels whose speed of light it fits."""
        return []

    def in_dimensions(self, dimensions: str) -> list[Condition]:
        """The terms of χ² that it stands for in a criterion of these dimensions."""
        if self.dimensions:
            spacetime(self.dimensions).require(dimensions, f"the condition on {self.state}")
        return [replace(self, dimensions=dimensions)]

    def check_dimensions(self, dimensions: str) -> None:
        """Refuses those in which it has no meaning."""

    def value(self, measured: Measured, *states: State) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Mass(Condition):
    """M²/σ is that of the Euclidean lattice. In 3+1 dimensions, its mean over the 2J + 1 members.

    `target` and `error` are both in units of σ. That is unlike the `error` of a mass in the config and in
    `lctl.fit`, which is a fraction of M²: for that meaning, use `Mass.of`.
    """

    quantity = "M2_over_sigma"
    scale_power = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target < 0:
            raise InputError(f"the target of {self.state} is {self.target}, and M²/σ must be positive or 0")

    @classmethod
    def of(cls, level: LatticeLevel, truncation_error: float) -> Mass:
        """The error adds this fraction of M² to the lattice's own, in quadrature."""
        M2 = level.M_over_sqrt_sigma**2
        error = math.hypot(2 * level.M_over_sqrt_sigma * level.error, truncation_error * M2)
        if not (level.M_over_sqrt_sigma > 0 and 0 < error < math.inf):
            raise InputError(f"{level.label} needs a positive mass, and a positive error or truncation_error")
        return cls(level.label, error, M2, dimensions=dimensions_of([level]))

    @property
    def states(self) -> tuple[State, ...]:
        return State.named(self.state).members(self.dimensions or DEFAULT_DIMENSIONS)

    @property
    def unbounded(self) -> tuple[Block, ...]:
        return tuple(state.sector for state in self.states if self.target == 0)

    def value(self, measured: Measured, *states: State) -> Array:
        shares = [state.sector.multiplicity for state in states]
        return sum(
            (n * measured.M2[state] for n, state in zip(shares, states, strict=True)), np.zeros(1)
        ) / sum(shares)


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
        return State.named(self.state).multiplet(self.dimensions or DEFAULT_DIMENSIONS)

    def check_dimensions(self, dimensions: str) -> None:
        ONE_AXIS.require(dimensions, "the condition speed", ": use moving, which has no poles")

    def speeds(self, levels: Mapping[Block, Array], labels: Mapping[State, int]) -> list[Place]:
        return [(state.sector, labels[state]) for state in self.states]

    def value(self, measured: Measured, *states: State) -> Array:
        return product(np.mean([measured.curvature[state] for state in states], axis=0), measured.slope)


@dataclass(frozen=True)
class Doublet(Condition):
    """The two parities of a state of J ≠ 0 are degenerate: M²(P1 = +) − M²(P1 = −), over their mean, is 0.

    In 3+1 dimensions this holds between the member of Jz = 0 and each other one, or only the `member` given.
    """

    target: float = 0.0
    member: int | None = None

    quantity = "splitting"
    scale_power = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.states) < 2:
            raise InputError(f"{self.state} cannot be a doublet: spin 0 has no partner")
        if self.dimensions and self.member is not None:
            _check_range("member", whole("member", self.member), 1, len(self.states) - 1)

    @property
    def states(self) -> tuple[State, ...]:
        return State.named(self.state).multiplet(self.dimensions or DEFAULT_DIMENSIONS)

    def value(self, measured: Measured, *states: State) -> Array:
        return splitting(measured.M2[states[0]], measured.M2[states[self.member or 1]])

    def in_dimensions(self, dimensions: str) -> list[Condition]:
        placed = super().in_dimensions(dimensions)
        if self.member is not None:
            return placed
        members = range(1, len(placed[0].states))
        return [replace(self, dimensions=dimensions, member=member) for member in members]

    @property
    def subject(self) -> str:
        return " ".join(filter(None, [self.state, self.states[self.member or 1].irrep]))


@dataclass(frozen=True)
class MovingSpeed(Condition):
    """c² = scale × a²σ × (E(aP) − M²) / aP² is 1, for a `level` in the order of both parities of one C.

    Unlike the curvature, this stays finite where two levels cross. In 3+1 dimensions the order runs over
    all irreps, with E twice, and the momentum may lie along the `diagonal`.
    """

    target: float = 1.0
    C: int = 1
    level: int = 0
    aP: float = 0.5
    diagonal: bool = False

    quantity = "c2_at_aP"
    scale_power = 2
    needs_windings = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.C not in (1, -1):
            raise InputError(f"C = {self.C} is not allowed: it must be 1 or -1")
        _check_range("level", whole("level", self.level), 0, HIGHEST_LEVEL)
        _check_range("aP", real("aP", self.aP), SMALLEST_AP, LARGEST_AP)

    @classmethod
    def of(cls, C: int, level: int, aP: float, error: float, diagonal: bool = False) -> MovingSpeed:
        name = f"C = {C:+d}, level {level}, aP = {aP:g}" + ", diagonal" * diagonal
        return cls(name, error, C=C, level=level, aP=aP, diagonal=diagonal)

    def check_dimensions(self, dimensions: str) -> None:
        if self.diagonal:
            TWO_AXES.require(dimensions, "a momentum along the diagonal")

    @property
    def levels(self) -> dict[Block, int]:
        at_rest: dict[Block, int] = {each: self.level // each.multiplicity + 1 for each in self._at_rest}
        return {self._moving: self.level + 1, **at_rest}

    @property
    def _moving(self) -> Moving:
        return Moving(self.C, *[self.aP / math.sqrt(2)] * 2) if self.diagonal else Moving(self.C, self.aP)

    @property
    def _at_rest(self) -> list[Sector]:
        return [each for each in SECTORS_AT_REST[self.dimensions or DEFAULT_DIMENSIONS] if each.C == self.C]

    def speeds(self, levels: Mapping[Block, Array], labels: Mapping[State, int]) -> list[Place]:
        return [merged_levels({each: levels[each][:, 0] for each in self._at_rest})[self.level][1:]]

    def value(self, measured: Measured, *states: State) -> Array:
        ((sector, level),), moving = self.speeds(measured.levels, {}), measured.levels[self._moving]
        E = moving[np.argsort(moving[:, 0])[self.level]]
        return product((E - measured.levels[sector][level]) / self.aP**2, measured.slope)


@dataclass(frozen=True)
class Partner(Condition):
    """The lowest level of a sector such as `-+` is degenerate with one of the opposite parity.

    That is whichever of its levels 1 to `highest` is nearest; the lowest there has spin 0.
    """

    target: float = 0.0
    highest: int = 3

    quantity = "partner_splitting"
    scale_power = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.state not in ("++", "+-", "-+", "--"):
            raise InputError(f"partner = {self.state} is not allowed: write the signs of P1 and C, as in -+")
        _check_range("highest", whole("highest", self.highest), 1, HIGHEST_LEVEL)

    def check_dimensions(self, dimensions: str) -> None:
        ONE_AXIS.require(dimensions, "the condition partner", ": use doublet")

    @property
    def levels(self) -> dict[Block, int]:
        own = State.named(f"0{self.state}")
        return {own.sector: 1, Sector(-own.P1, own.C): self.highest + 1}

    def value(self, measured: Measured, *states: State) -> Array:
        own, others = (measured.levels[sector] for sector in self.levels)
        splittings = splitting(own[0], others[1 : self.highest + 1])
        return splittings[np.argmin(np.abs(splittings[:, 0]))]


@dataclass(frozen=True)
class Intercept(Condition):
    """The winding modes are those of a relativistic string, M²/σ = a²σ n² + `target`.

    Left out, the target is −π/3 in 2+1 dimensions and −2π/3 in 3+1, and None until those are known.
    """

    target: float = None  # type: ignore[assignment]

    quantity = "b_over_sigma"
    scale_power = 1
    needs_windings = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target is None and self.dimensions:
            object.__setattr__(self, "target", spacetime(self.dimensions).string_intercept)

    def value(self, measured: Measured, *states: State) -> Array:
        return measured.intercept


@dataclass(frozen=True)
class EqualTensions(Condition):
    """The slopes of the winding modes along the diagonal and along an axis: their splitting is 0."""

    target: float = 0.0

    quantity = "tension_splitting"
    scale_power = 0
    needs_windings = True

    def check_dimensions(self, dimensions: str) -> None:
        TWO_AXES.require(dimensions, "the condition equal_tensions")

    def value(self, measured: Measured, *states: State) -> Array:
        return splitting(measured.diagonal_slope, measured.slope)


@dataclass(frozen=True)
class SourceTension(Condition):
    """The tension between static sources, from L = `near` to `far`, is the σ of the scale.

    The speeds tie that σ to the transverse tension. The other fields are the cut-offs of `Sources.at`.
    """

    target: float = 1.0
    near: float = 3.0
    far: float = 5.0
    delta: float = 0.3
    k_max: float = 4.0
    extra_links: int = 2

    quantity = "longitudinal_tension"
    scale_power = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.delta > 0 and self.k_max > 0 and self.extra_links >= 2 and self.extra_links % 2 == 0):
            raise InputError("static sources need a positive delta and k_max, and an even extra_links from 2")
        if not 0 <= self.near < self.far < math.pi / self.delta:
            raise InputError(f"far must lie between near and π/delta = {math.pi / self.delta:.3g}")
        _ = self._at(1, 0).truncation

    def check_dimensions(self, dimensions: str) -> None:
        ONE_AXIS.require(dimensions, "a condition on static sources")

    @property
    def sources(self) -> tuple[Sources, ...]:
        return self._at(0, self.near), self._at(0, self.far)

    @property
    def levels(self) -> dict[Block, int]:
        return dict.fromkeys(self.sources, 1)

    @property
    def unbounded(self) -> tuple[Block, ...]:
        return self.sources

    def _at(self, n: int, L: float) -> Sources:
        return Sources.at(n, L, self.delta, self.k_max, self.extra_links)

    def value(self, measured: Measured, *states: State) -> Array:
        near, far = (measured.levels[each][0] for each in self.sources[:2])
        return (far - near) / (self.far - self.near)


@dataclass(frozen=True)
class Round(SourceTension):
    """V(1, L) is what sources in line have at the same distance: their splitting is 0.

    That is c + √((aσ)² + (σL)²), with c and σ from the straight line through `near` and `far`, and aσ from
    the winding modes. So it does not depend on the scale.
    """

    target: float = 0.0
    L: float = 2.0

    quantity = "roundness"
    scale_power = 0
    needs_windings = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_range("L", self.L, 0, math.pi / self.delta)

    @property
    def sources(self) -> tuple[Sources, ...]:
        return *super().sources, self._at(1, self.L)

    def value(self, measured: Measured, *states: State) -> Array:
        near, _, aside = (measured.levels[each][0] for each in self.sources)
        tension = super().value(measured)
        square = measured.slope + self.L**2 * product(tension, tension)
        length = np.append(np.sqrt(square[0]), square[1:] / (2 * np.sqrt(square[0])))
        return splitting(aside, near - self.near * tension + length)


@dataclass(frozen=True)
class Prior(Condition):
    """The free coupling that `state` names lies near `target`."""

    target: float = 0.0

    quantity = "prior"
    scale_power = 0

    def value(self, measured: Measured, *states: State) -> Array:
        return measured.couplings[self.state]


@dataclass(frozen=True)
class Scale(Condition):
    """The scale is `target`. A fit of quarks holds it at that of the links."""

    quantity = "scale"
    scale_power = 1

    def value(self, measured: Measured, *states: State) -> Array:
        return np.eye(1, 1 + len(measured.couplings))[0]


@dataclass(frozen=True)
class Function(Condition):
    """A user's `function` of a model is `target`. It is None in a stored fit, until it is given again.

    It is no function of the levels alone, so `lctl.fitter.sampling` gives its value.
    """

    function: Callable[[Any], Any] | Reference | None = None

    quantity = "function"
    scale_power = 1

    @property
    def unbounded(self) -> tuple[Block, ...]:
        """With a target of 0, it may be asking for a massless level."""
        return SECTORS_AT_REST[self.dimensions or DEFAULT_DIMENSIONS] if self.target == 0 else ()

    def of(self, point: Point) -> float:
        # The one import that points upwards: a user's function is written for the public class.
        from lctl.meson_model import model_at

        if self.function is None:
            raise InputError(
                f"the condition {self.state} is a function, which a stored fit does not hold: "
                "give it to lctl.load_fit, in `functions`"
            )
        function = self.function.load() if isinstance(self.function, Reference) else self.function
        if not callable(function):
            raise refusal(f"the condition {self.state}", function, "a function of a model")
        value = function(model_at(point))
        # In Python, that is what the root of a negative number is.
        return math.nan if isinstance(value, complex) else real(f"the value of {self.state}", value)

    def __getstate__(self) -> dict[str, Any]:
        """Pickling a function would fail for a lambda, and would import a user's file on opening."""
        return vars(self) | {"function": None}


KINDS = {
    kind.quantity: kind
    for kind in (
        *(Mass, Speed, Doublet, MovingSpeed, Partner, Intercept, EqualTensions),
        *(SourceTension, Round, Prior, Scale, Function),
    )
}


def _check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{name} = {value} is not allowed: it must be from {lowest:g} to {highest:g}")


def splitting(first: Array, second: Array) -> Array:
    return product(first - second, inverse((first + second) / 2))


def product(first: Array, second: Array) -> Array:
    derivatives = first[..., :1] * second[..., 1:] + first[..., 1:] * second[..., :1]
    return np.concatenate([first[..., :1] * second[..., :1], derivatives], axis=-1)


def inverse(number: Array) -> Array:
    return np.concatenate([1 / number[..., :1], -number[..., 1:] / number[..., :1] ** 2], axis=-1)
