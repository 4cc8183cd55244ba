"""The settings of each stage but the fit, in the order of the config."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lctl.errors import InputError, LctlError
from lctl.parameters import MAX_K, MAX_LINKS, Truncation
from lctl.settings import numbers
from lctl.settings.fields import (
    AnyCase,
    Axis,
    Beta,
    Count,
    Flag,
    Lambda,
    Lambda3,
    MassSquared,
    NonNegative,
    Number,
    Positive,
    Resolution,
    Section,
    Whole,
)
from lctl.settings.truncations import OneTruncation, Truncations, require_indexable
from lctl.spacetime import TWO_AXES
from lctl.stages.extrapolation.forms import POWER_RANGE, Form
from lctl.stages.fit.fit import MAP_SIDE
from lctl.stages.potential import Sources
from lctl.stages.string_tension import fitted_loops


def _power(value: object) -> float | str:
    if numbers.plain(value) == "fit":
        return "fit"
    low, high = POWER_RANGE
    try:
        if low <= (power := numbers.number(value)) <= high:
            return power
    except ValueError:
        pass
    raise ValueError(f"it must be a number from {low:g} to {high:g}, or fit")


def _nearest(scanned: tuple[float, ...], wanted: float | None) -> float:
    centre = scanned[(len(scanned) - 1) // 2] if wanted is None else wanted
    return min(scanned, key=lambda m2: abs(m2 - centre))


class ExtrapolationSection(Section):
    """Extrapolation in K and link number."""

    power: Annotated[float | Literal["fit"], BeforeValidator(_power)] = Field(
        1.0, description="The q in c0 + c1/K^q + c2 exp(cp), or `fit`. The paper's Eq. (52) has 1."
    )
    mixed: Flag = Field(False, description="Adds c3 exp(cp)/K^q. It needs two values of K at two p_max.")
    next_order: Flag = Field(False, description="Adds c4/K^2q. It needs a fixed power and three values of K.")
    tracking: Annotated[Literal["index", "wavefunction"], AnyCase] = Field(
        "index", description="How a level is followed across truncations: by `index` or by `wavefunction`."
    )
    hold_out_above: Resolution | None = Field(
        None, description="Tests the errors: fits up to this K and predicts each larger K, in hold_out.csv."
    )

    @property
    def form(self) -> Form:
        return Form(None if self.power == "fit" else self.power, self.mixed, self.next_order)

    @model_validator(mode="after")
    def _a_valid_form(self) -> Self:
        _ = self.form
        return self


class CountertermCheckSection(Section):
    """Estimates the best counterterm Δ* at each coupling point. It runs only in scheme `dressed`."""


class StringTensionSection(Section):
    """String tension from winding modes."""

    four_dimensional: ClassVar = {"K": 7, "windings": (2, 3, 4)}

    K: Resolution = Field(11, description="Each winding n takes K or K − 1/2, whichever can go with it.")
    windings: Axis[Annotated[Whole, Field(ge=2, le=MAX_LINKS)]] = Field(
        (2, 3, 4, 5), description="The windings in the fit of Eq. (57). n = 1 is tabulated beside them."
    )
    extra_links: Annotated[Whole, Field(ge=2, le=MAX_LINKS, multiple_of=2)] = Field(
        4, description="Winding n keeps up to n + extra_links links."
    )

    def loops(self) -> list[Truncation]:
        return fitted_loops(self.K, self.windings, self.extra_links, self._dimensions)

    @field_validator("windings")
    @classmethod
    def _enough_for_a_line(cls, windings: tuple[int, ...]) -> tuple[int, ...]:
        if len(windings) < 2:
            raise ValueError("it must hold at least two windings")
        return windings

    @model_validator(mode="after")
    def _windings_fit_in_K(self) -> Self:
        if max(self.windings) > 2 * self.K:
            winding = max(self.windings)
            raise InputError(f"winding {winding} needs K ≥ {winding / 2:g}, and K is {self.K:g}")
        for loop in self.loops():
            require_indexable(loop)
        return self


MOST_SOURCE_SOLVES = 10_000
Distance = Annotated[NonNegative, Field(le=1000)]
Momentum = Annotated[Number, Field(ge=0.01, le=1000)]
ExtraLinks = Annotated[Whole, Field(ge=0, le=MAX_LINKS, multiple_of=2)]


class PotentialSection(Section):
    """The [potential between static sources](sources.md), and its two tensions."""

    flat_because = "the sources' words have one transverse axis"

    m2: MassSquared | None = Field(
        None, description="It is solved at the scanned m² nearest to this. Left out: the middle one."
    )
    n: Axis[Annotated[Whole, Field(ge=0, le=MAX_LINKS)]] = Field(
        (0, 1, 2), description="Transverse distances."
    )
    L: Axis[Distance] = Field((0, 2, 3.5, 5), description="Longitudinal distances, in 1/√(g²N/a).")
    delta: Axis[Momentum] = Field(
        (0.2, 0.27, 0.36), description="Steps δ = k_max/K of momentum, in √(g²N/a)."
    )
    k_max: Axis[Momentum] = Field(
        (2, 4), description="Cut-offs at n = 0, in √(g²N/a). Each step in n adds 2."
    )
    extra_links: ExtraLinks = Field(
        2, description="Words have up to n + extra_links links, and two more at the coarsest cut-off."
    )
    levels: Annotated[Count, Field(le=20)] = Field(1, description="Levels at each distance.")

    def quoted(self, scanned: tuple[float, ...]) -> float:
        return _nearest(scanned, self.m2)

    def solves(self) -> list[Sources]:
        cuts = [(delta, k_max, self.extra_links) for delta in self.delta for k_max in self.k_max]
        cuts.append((max(self.delta), min(self.k_max), self.extra_links + 2))
        return list(dict.fromkeys(Sources.at(n, L, *cut) for n in self.n for L in self.L for cut in cuts))

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if math.prod(map(len, (self.n, self.L, self.delta, self.k_max))) > MOST_SOURCE_SOLVES:
            raise InputError(f"n × L × delta × k_max is above the limit of {MOST_SOURCE_SOLVES:,} solves")
        for each in self.solves() if self.enabled else ():
            try:
                _ = each.truncation
            except LctlError as error:
                raise InputError(f"{error}. At n = {each.n}, K is (k_max + 2n) / delta") from None
        return self


# Every level of every sector is found densely, and K = 9 already has 20,000 states a sector.
LARGEST_K = 9
LARGEST_FOUR_DIMENSIONAL_K = 6


class DensityOfStatesSection(Section):
    """Density of states and Hagedorn temperature."""

    four_dimensional: ClassVar = {"K": (3, 4, 5)}

    K: Axis[Annotated[Whole, Field(ge=2, le=LARGEST_K)]] = Field(
        (5, 6, 7),
        description="Cut-offs, with any number of links. The largest is fitted; the next gives its error.",
    )
    window: tuple[NonNegative, NonNegative] = Field(
        (0.5, 5.5), description="The range of ln t that is fitted, where t numbers the levels from 1."
    )

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        if self._dimensions == TWO_AXES.name and max(self.K) > LARGEST_FOUR_DIMENSIONAL_K:
            raise InputError(f"K must be at most {LARGEST_FOUR_DIMENSIONAL_K} in 3+1 dimensions")
        return self

    @field_validator("window", mode="before")
    @classmethod
    def _a_pair(cls, window: object) -> object:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise ValueError("it must be two numbers, such as [0.5, 5.5]")
        return window

    @field_validator("window")
    @classmethod
    def _rising(cls, window: tuple[float, float]) -> tuple[float, float]:
        if not window[0] < window[1] <= 12:
            raise ValueError("it must rise, and end at 12 or below")
        return window


MOST_SURFACE_VALUES = 100


class SurfacesSection(Section):
    """The surfaces of zero mass and of zero string tension over (λ1, λ2)."""

    flat_because = "it maps the paper's plane of λ1 and λ2, beside bounds that hold for one transverse axis"

    lambda1: Annotated[Axis[Lambda], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 5 for n in range(-6, 2)), description="The λ1 axis of the grid."
    )
    lambda2: Annotated[Axis[Lambda], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 5 for n in range(-8, 1)), description="The λ2 axis of the grid."
    )
    lambda3: Lambda3 = Field(100, description="λ3 on the whole surface.")
    K: Annotated[Whole, Field(ge=1, le=MAX_K)] = Field(14, description="K of the zero-mass surface.")
    p_max: Annotated[Whole, Field(ge=2, le=MAX_LINKS)] = Field(
        6, description="Its largest number of links. The tension has the cut-offs of `string_tension`."
    )
    beta: Annotated[Axis[Beta], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 40 for n in range(11)), description="The β between which a zero is interpolated."
    )

    @field_validator("beta")
    @classmethod
    def _a_ladder_from_zero(cls, beta: tuple[float, ...]) -> tuple[float, ...]:
        if len(beta) < 3 or beta[0] != 0:
            raise ValueError("it must hold 0 and at least two more values")
        return beta

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        require_indexable(Truncation(self.K, self.p_max))
        return self


class GlueballsSection(Section):
    """Glueball masses with an error budget, from the fit's trajectory."""

    m2: MassSquared | None = Field(
        None, description="Masses are quoted at the scanned m² nearest to this. Left out: the middle one."
    )
    truncations: Truncations | None = Field(
        None, description="Where the fit is repeated for the limit in K and p_max, if not at the scan's."
    )
    levels: Annotated[Count, Field(le=20)] = Field(3, description="Levels in each (P1, C) sector, at least.")
    counterterm_shift: Positive = Field(
        0.015, le=1, description="The change of Δ that gives `error_counterterm`, in units of g²N/a."
    )

    sqrt_sigma_MeV: Positive | None = Field(
        None, description="In 3+1 dimensions, the √σ that gives masses in MeV. Left out: 440, by convention."
    )
    four_dimensional: ClassVar = {"sqrt_sigma_MeV": 440, "levels": 1}

    @model_validator(mode="after")
    def _MeV_in_four_dimensions(self) -> Self:
        if self.sqrt_sigma_MeV:
            TWO_AXES.require(self._dimensions, "sqrt_sigma_MeV")
        return self

    def quoted(self, scanned: tuple[float, ...]) -> float:
        return _nearest(scanned, self.m2)


MOST_MAP_VALUES = 200
MapAxis = Annotated[Axis[Lambda], Field(max_length=MOST_MAP_VALUES)]


class Chi2MapSection(Section):
    """Map of χ² over (λ1, λ2), with the objective and the other settings of `fit`."""

    m2: Annotated[Axis[MassSquared], Field(max_length=MOST_MAP_VALUES)] | None = Field(
        None, description="Where χ² is mapped. Left out: the scanned m² nearest to 0.065, that of Table 2."
    )
    lambda1: MapAxis | None = Field(
        None, description="The λ1 axis. Left out: 41 values between the bound of Eq. (50) and its mirror."
    )
    lambda2: MapAxis | None = Field(None, description="The λ2 axis. Left out: as for λ1.")

    def masses(self, scanned: tuple[float, ...]) -> tuple[float, ...]:
        return self.m2 or (min(scanned, key=lambda m2: abs(m2 - 0.065)),)

    @property
    def cells(self) -> int:
        return (len(self.lambda1 or ()) or MAP_SIDE) * (len(self.lambda2 or ()) or MAP_SIDE)


class DispersionSection(Section):
    """E = 2P⁺P⁻ at transverse momentum, its curvature, and the speed of light."""

    four_dimensional: ClassVar = {"truncation": {"K": 7, "p_max": 6}}

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    aP: Axis[Annotated[Number, Field(ge=-7, le=7)]] = Field(
        (0.25, 0.5, 1.0),
        max_length=1000,
        description="Transverse momenta in units of 1/a; E has period 2π. aP = 0 is always tabulated.",
    )
    levels: Annotated[Count, Field(le=100)] = Field(
        4, description="Levels of each C. Momentum mixes the two signs of P1, so they count together."
    )


class DistributionsSection(Section):
    """Link distributions, transverse profiles and expectation values inside each level."""

    four_dimensional: ClassVar = {"truncation": {"K": 9, "p_max": 6}}

    truncation: OneTruncation = Field(Truncation(14, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(3, description="Levels in each (P1, C) sector.")


class SpinSection(Section):
    """The free parity of Eq. (34), and the (−1)^J that follows."""

    flat_because = "the free parity gives (−1)^J only with one transverse axis"

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(6, description="Levels in each (P1, C) sector.")
    threshold: Annotated[NonNegative, Field(le=1)] = Field(
        0.1, description="The sign of ⟨P2f⟩ counts as ambiguous when its size is below this."
    )


class ModelsSection(Section):
    """Closed forms, solvable models, and the convergence tests of Appendices B and C."""

    flat_because = "its closed forms and models have one transverse axis"

    transverse_p_max: Annotated[Whole, Field(ge=12, le=24, multiple_of=2)] = Field(
        24, description="Most links in the transverse-only model. Its fit runs from 4 links to 4 below this."
    )


class FiguresSection(Section):
    """Figures of whichever tables the run makes."""

    m2: MassSquared = Field(
        0.065, description="Figures of a single point take the scanned m² nearest to this."
    )


class ComparisonSection(Section):
    """Comparison with every number that the paper publishes. Its tolerances cannot be configured."""

    flat_because = "the paper's numbers are those of 2+1"
