"""Settings of the `fit` stage."""

from __future__ import annotations

import re
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)

from lctl.basis.open_words import Sources
from lctl.errors import InputError
from lctl.fitter.conditions import (
    HIGHEST_LEVEL,
    LARGEST_AP,
    SMALLEST_AP,
    Condition,
    Doublet,
    EqualTensions,
    Function,
    Intercept,
    Mass,
    MovingSpeed,
    Partner,
    Prior,
    Round,
    SourceTension,
    Speed,
)
from lctl.fitter.criterion import MOST_SPARE_LEVELS, PAPER_OMITS, Criterion
from lctl.fitter.presets import (
    LIGHTEST_STATES,
    LatticeData,
    LorentzState,
    lattice_conditions,
    listed_levels,
    lorentz_conditions,
    selected_levels,
)
from lctl.fitter.problem import MAX_CHI2_PER_DOF, MOST_SCATTERED_STARTS, FitProblem
from lctl.fitter.region import Region, check_theory, checked_free
from lctl.inputs.lattice import spectrum_and_doubts
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import MAX_COUPLING, PAPER_LAMBDA3
from lctl.settings import numbers
from lctl.settings.couplings import Start
from lctl.settings.fields import (
    OWN_COUPLINGS,
    AnyCase,
    Axis,
    Count,
    Flag,
    Lambda,
    Lambda3,
    NonNegative,
    Number,
    Positive,
    Section,
    Settings,
    Sign,
    Text,
    Whole,
)
from lctl.settings.truncations import OneTruncation, Truncations, as_rows
from lctl.spacetime import ONE_AXIS, TWO_AXES, spacetime
from lctl.stages.potential import Distance, ExtraLinks, Momentum
from lctl.support.user_code import Reference
from lctl.terms import COUPLING_NAMES, couplings_from

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, Sequence

    from lctl.parameters import Truncation

LATTICE_KEYS = ("truncation_error", "average_doublets", "omit", "max_mass")
PRESET_KEYS = ("objective", *LATTICE_KEYS, "weights")
MOST_STARTS = 50
_LAMBDA3 = TypeAdapter(Lambda3)


def _lambda3(written: object) -> float | str:
    if numbers.plain(written) == "free":
        return "free"
    try:
        return _LAMBDA3.validate_python(written)
    except ValidationError:
        raise ValueError(f"it must be a number within ±{MAX_COUPLING:g}, inf, or free") from None


def _label(written: str) -> str:
    if not re.fullmatch(r"\d{1,2}[+-][+-]\**", label := written.replace("−", "-")):
        raise ValueError("it must be J, the signs of P1 and C, and a star for each excitation, as in 0++*")
    return label


def _function(written: object) -> object:
    return written if callable(written) else Reference.of(cast(str, written))


def name_of(function: object) -> str:
    if isinstance(function, Reference):
        return function.text.rpartition(":")[2]
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


class GivenLattice:
    """Levels that Python hands over, in place of a name."""

    def __init__(self, levels: Sequence[LatticeLevel]) -> None:
        self.levels = tuple(levels)

    def __str__(self) -> str:
        return "the table given"


def _lattice(written: object, as_text: Callable[[object], str]) -> object:
    return written if isinstance(written, GivenLattice) else as_text(written)


def _canonical(rows: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(sorted(set(rows), key=repr))


Label = Annotated[Text, AfterValidator(_label)]
FreeOrFixed = Annotated[
    float | Literal["free"],
    PlainValidator(_lambda3),
    PlainSerializer(lambda value: "inf" if value == float("inf") else value),
]
UserFunction = Annotated[
    Any, PlainValidator(_function), PlainSerializer(lambda each: getattr(each, "text", name_of(each)))
]
_Rows, _Canonical = BeforeValidator(as_rows), AfterValidator(_canonical)
Labels = Annotated[tuple[Label, ...], _Rows, _Canonical]
Signs = Annotated[Literal["++", "+-", "-+", "--"], AnyCase]
SETTING_OF = {
    "C": "moving",
    "aP": "moving",
    "direction": "moving",
    "centre": "prior",
    "target": "function",
    "name": "function",
}


class StateWeights(Settings):
    """A glueball and its weights in χ² = Σ weight × deviation²."""

    state: Label = Field(description="Its label, such as `0++*`. One of J ≠ 0 stands for both parities.")
    speed: NonNegative = Field(0, description="Weight of c² − 1; for a doublet, of its mean.")
    doublet: NonNegative = Field(0, description="Weight of a doublet's difference in M², over its mean.")


class SourceCutoffs(Settings):
    """The static sources of `equal_tensions` and `round`. They are not extrapolated."""

    near: Distance = Field(3, description="The tension is the slope of V(0, L) from this L…")
    far: Distance = Field(5, description="…to this one, in 1/√(g²N/a).")
    delta: Momentum = Field(0.3, description="The step δ of momentum, in √(g²N/a).")
    k_max: Momentum = Field(4, description="The cut-off at n = 0, in √(g²N/a); at n = 1 it is 2 more.")
    extra_links: ExtraLinks = Field(2, ge=2, description="Words have up to n + extra_links links.")

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        SourceTension("sources", 1, **self.model_dump())
        return self


class ConditionRow(Settings):
    """Conditions of one kind, with one error."""

    mass: Labels = Field((), description="States whose M²/σ should be the lattice's.")
    speed: Labels = Field((), description="States whose c² should be 1; for J ≠ 0, both parities' mean.")
    doublet: Labels = Field(
        (), description="States of J ≠ 0 whose two parities, or in 3+1 all members, should meet."
    )
    moving: Annotated[tuple[Annotated[Whole, Field(ge=0, le=HIGHEST_LEVEL)], ...], _Rows, _Canonical] = Field(
        (), description="Levels, from 0 over both parities of one `C`, whose c² up to `aP` should be 1."
    )
    partner: Annotated[tuple[Signs, ...], _Rows, _Canonical] = Field(
        (), description="Sectors, such as `-+`, whose lowest level should meet one of the opposite parity."
    )
    intercept: Flag = Field(
        False, description="Whether the winding modes' intercept should be −π/3; in 3+1, −2π/3."
    )
    equal_tensions: Flag = Field(
        False, description="Whether that between static sources should be σ; in 3+1, axis and diagonal agree."
    )
    round: Axis[Distance] | None = Field(
        None,
        description="The L at which V(1, L) of static sources should be that of the same distance at n = 0.",
    )
    prior: Annotated[tuple[Text, ...], _Rows, _Canonical] = Field(
        (), description="Free couplings that should lie near `centre`."
    )
    function: UserFunction | None = Field(
        None, description="Any function of a model that should be `target`, named as in `my_file.py:size`."
    )
    error: Positive = Field(description="What counts as one error; for masses, as a fraction of M².")
    target: Number | None = Field(None, description="For `function`: the value that it should have.")
    name: Text | None = Field(
        None, description="For `function`: what the tables call it. Left out: its own name."
    )
    C: Sign | None = Field(None, description="For `moving`: charge conjugation.")
    aP: Axis[Annotated[Number, Field(ge=SMALLEST_AP, le=LARGEST_AP)]] | None = Field(
        None, description="For `moving`: the momenta, in units of 1/a. Left out: 0.5."
    )
    direction: (
        Annotated[tuple[Annotated[Literal["axis", "diagonal"], AnyCase], ...], _Rows, _Canonical] | None
    ) = Field(None, description="For `moving` in 3+1: `axis`, `diagonal` or both. Left out: `axis`.")
    centre: Lambda | None = Field(None, description="For `prior`: its centre. Left out: 0.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [name for name in type(self).model_fields if name not in ("error", *SETTING_OF)]
        if sum(bool(getattr(self, kind)) for kind in kinds) != 1:
            raise InputError(f"each entry needs exactly one of {', '.join(kinds)}, beside its error")
        for setting, kind in SETTING_OF.items():
            if getattr(self, setting) is not None and not getattr(self, kind):
                raise InputError(f"{setting} goes only with {kind}")
        if self.function and self.target is None:
            raise InputError("function needs a target")
        if self.moving and not self.C:
            raise InputError("moving needs C, which is 1 or -1")
        return self

    def conditions(
        self, lattice: Mapping[str, LatticeLevel], sources: SourceCutoffs, dimensions: str
    ) -> list[Condition]:
        cutoffs = sources.model_dump()
        in_line = SourceTension("sources", self.error, **cutoffs)
        tensions = in_line if spacetime(dimensions).axes == 1 else EqualTensions("winding", self.error)
        return [
            *(Mass.of(lattice[state], self.error) for state in self.mass),
            *(Speed(state, self.error) for state in self.speed),
            *(Doublet(state, self.error) for state in self.doublet),
            *(
                MovingSpeed.of(self.C or 0, level, aP, self.error, direction == "diagonal")
                for level in self.moving
                for aP in self.aP or (0.5,)
                for direction in self.direction or ("axis",)
            ),
            *(Partner(sector, self.error) for sector in self.partner),
            *[Intercept("winding", self.error)] * self.intercept,
            *[tensions] * self.equal_tensions,
            *(Round(f"n = 1, L = {L:g}", self.error, L=L, **cutoffs) for L in self.round or ()),
            *(Prior(name, self.error, self.centre or 0.0) for name in self.prior),
            *(
                Function(self.name or name_of(each), self.error, self.target or 0.0, each)
                for each in [self.function]
                if each
            ),
        ]


class FitSection(Section):
    """Fit of the scaling trajectory."""

    four_dimensional: ClassVar = {"lattice": TWO_AXES.lattice}

    conditions: Annotated[tuple[ConditionRow, ...], _Rows, _Canonical] = Field(
        (), description="What is fitted: masses, speeds, doublets and priors. Or name an `objective`."
    )
    objective: Annotated[Literal["lattice", "lorentz"], AnyCase] | None = Field(
        None,
        description="A preset in place of `conditions`: a `lattice` spectrum (the default), or `lorentz`.",
    )
    free: Annotated[tuple[Text, ...], _Rows, _Canonical] | None = Field(
        None,
        description="Fitted beside the scale. Left out: λ1, λ2, in 3+1 λ4 and λp, and λ3 as below.",
    )
    fixed: dict[str, Lambda3] = Field({}, description="Values of couplings that are not free, by name.")
    lambda3: FreeOrFixed | None = Field(
        None, description="A number, `inf` or `free`. If nothing names λ3: 250, or free for `lorentz`."
    )
    truncations: Truncations | None = Field(
        None, description="The truncations fitted, if not the scan's. Several are extrapolated."
    )
    starts: Annotated[tuple[Start, ...], _Rows, _Canonical, Field(max_length=MOST_STARTS)] = Field(
        (), description="Couplings to descend from, in place of a search of the whole region."
    )
    scattered_starts: Annotated[Count, Field(le=MOST_SCATTERED_STARTS)] | None = Field(
        None, description="Descents from so many seeded random points. Left out: 24 if a grid would not do."
    )
    search_truncation: OneTruncation | None = Field(
        None, description="A cheaper truncation for the search, whose best minima are then fitted again."
    )
    sources: SourceCutoffs = Field(
        SourceCutoffs.model_validate({}), description="Cut-offs of the conditions on static sources."
    )
    max_chi2_per_dof: Positive = Field(
        MAX_CHI2_PER_DOF, description="A minimum above this is not a good one."
    )

    lattice: Annotated[Text, WrapValidator(_lattice)] = Field(
        ONE_AXIS.lattice,
        description="The lattice spectrum: `teper_1998`, `athenodorou_teper_2016` or `_2021`, or a file.",
    )
    truncation_error: NonNegative = Field(
        0.05, le=1, description="For `lattice`: fraction of M² added to each lattice error, in quadrature."
    )
    average_doublets: Flag = Field(
        True, description="For `lattice`: whether both parities of J ≠ 0 take their mean mass."
    )
    omit: Labels = Field(PAPER_OMITS, description="For `lattice`: states left out of the fit.")
    max_mass: Positive | None = Field(None, description="For `lattice`: states above this M/√σ are left out.")
    spare_levels: Whole = Field(
        0,
        ge=0,
        le=MOST_SPARE_LEVELS,
        description="Levels in each sector that may be passed over, as missing from the table.",
    )

    weights: Annotated[tuple[StateWeights, ...], _Rows, _Canonical] = Field(
        tuple(StateWeights(**vars(state)) for state in LIGHTEST_STATES),
        description="For `lorentz`: the lightest glueballs, with their weights.",
    )

    def free_couplings(self) -> list[str]:
        free = (
            set(self.free or ())
            if self.free is not None
            else set(spacetime(self._dimensions).free_couplings) - set(self.fixed)
        )
        unnamed = self.lambda3 is None and self.free is None and "lambda3" not in self.fixed
        return sorted(
            free | {"lambda3"}
            if self.lambda3 == "free" or (unnamed and self.objective == "lorentz")
            else free
        )

    def fixed_couplings(self) -> dict[str, float]:
        if isinstance(self.lambda3, float):
            return self.fixed | {"lambda3": self.lambda3}
        return self.fixed if "lambda3" in self.free_couplings() else {"lambda3": PAPER_LAMBDA3} | self.fixed

    def check_against(self, config: Any) -> None:
        check_theory(config.scheme, config.dimensions, self.free_couplings(), self.fixed_couplings())

    def notices(self, config: Any) -> list[str]:
        return [f"fit.{line}" for line in self.passed_over(config.m2, config.scheme)] + self.reading_doubts

    def passed_over(self, scanned: Sequence[float], scheme: str) -> list[str]:
        """A line for each key that has no effect beside the others, and for each start that is moved."""
        has_sources = any(isinstance(block, Sources) for block in self.criterion().level_counts)
        idle = {
            **dict.fromkeys(LATTICE_KEYS if self.objective == "lorentz" else (), "objective is lorentz"),
            **dict.fromkeys(["weights"] * (self.objective == "lattice"), "objective is lattice"),
            **dict.fromkeys(["scattered_starts"] * bool(self.starts), "starts are given"),
            **dict.fromkeys(["sources"] * (not has_sources), "no condition is on static sources"),
        }
        unset = FitSection.model_validate(False)
        lines = [
            f"{key} has no effect, since {reason}"
            for key, reason in idle.items()
            if getattr(self, key) != getattr(unset, key)
        ]
        return [*lines, *self._moved_starts(scanned, scheme)]

    def _moved_starts(self, scanned: Sequence[float], scheme: str) -> Iterator[str]:
        """Those that suit no m², since one list serves them all. Any large λ3 stands for ∞."""
        # The range of an own term would take a solve to find.
        if not (free := [name for name in self.free_couplings() if name in COUPLING_NAMES]):
            return
        regions = [Region(m2, scheme, free, {}, self._dimensions) for m2 in scanned]
        for start in (couplings_from(dict(each)) for each in self.starts):
            inside = [region.couplings(region.point(start)) for region in regions]
            for name in free:
                given = getattr(start, name)
                moved = all(abs(getattr(each, name) - given) > 1e-6 for each in inside)
                if moved and (name != "lambda3" or given < 0):
                    yield f"starts: {name} = {given:g} lies outside the search, and is moved to its edge"

    @cached_property
    def _lattice_read(self) -> tuple[Sequence[LatticeLevel], Sequence[str]]:
        """Read once for each config, so that every rule sees the same file and a later load sees an edit."""
        if isinstance(self.lattice, GivenLattice):
            return self.lattice.levels, ()
        return spectrum_and_doubts(self.lattice, self._dimensions)

    @property
    def lattice_levels(self) -> tuple[LatticeLevel, ...]:
        return tuple(self._lattice_read[0])

    @property
    def reading_doubts(self) -> list[str]:
        """What the lattice's file holds that was passed over, or had to be guessed."""
        return list(self._lattice_read[1]) if self.compared_levels else []

    @property
    def compared_levels(self) -> tuple[LatticeLevel, ...]:
        """A fit to no mass runs without a lattice spectrum, and then has none to set beside its levels."""
        try:
            return self.lattice_levels
        except InputError:
            return ()

    def lattice_data(self) -> LatticeData:
        return LatticeData(
            self.lattice_levels,
            self.truncation_error,
            self.average_doublets,
            self.omit,
            self.max_mass,
            self.spare_levels,
        )

    def criterion(self, windings: Sequence[Truncation] | None = None) -> Criterion:
        """The `conditions`, or those that the preset stands for."""
        if not self.conditions:
            advice = ": list fit.conditions, as in configs/four_dimensions.yaml, or set 'fit: false'"
            ONE_AXIS.require(self._dimensions, "a preset objective", advice)
        lattice: Sequence[LatticeLevel] = ()
        unfitted = []
        if self.conditions:
            lattice = self.lattice_levels if any(row.mass for row in self.conditions) else ()
            conditions = self._listed_conditions(lattice)
        elif self.objective == "lorentz":
            unfitted = sorted(row.state for row in self.weights)
            conditions = lorentz_conditions([LorentzState(**row.model_dump()) for row in self.weights])
        else:
            lattice = listed_levels(self.lattice_levels, self.average_doublets)
            fitted = selected_levels(lattice, self.omit, self.max_mass)
            conditions = lattice_conditions(fitted, self.truncation_error)
        return Criterion(conditions, windings, unfitted, self.spare_levels, self._dimensions, lattice)

    def problem(self, truncations: Sequence[Truncation], windings: Sequence[Truncation]) -> FitProblem:
        free, fixed = self.free_couplings(), self.fixed_couplings()
        return FitProblem(self.criterion(windings), truncations, free, fixed, self.max_chi2_per_dof)

    def _listed_conditions(self, lattice: Sequence[LatticeLevel]) -> list[Condition]:
        by_label = {level.label: level for level in lattice}
        if unknown := {state for row in self.conditions for state in row.mass} - set(by_label):
            raise InputError(f"mass = {min(unknown)} is not allowed: {self.lattice} has no such state")
        return [
            condition
            for row in self.conditions
            for condition in row.conditions(by_label, self.sources, self._dimensions)
        ]

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not self.conditions:
            vars(self)["objective"] = self.objective or "lattice"
        if not self.enabled:
            return self
        unset = FitSection.model_validate(False).model_copy(update={"objective": None})
        for key in PRESET_KEYS if self.conditions else ():
            if getattr(self, key) != getattr(unset, key):
                raise InputError(f"{key} belongs to a preset, and cannot go with conditions: keep one")
        if self.lambda3 is not None and "lambda3" in self.fixed:
            raise InputError("lambda3 is given under fixed too: keep one")
        free = checked_free(self.free_couplings(), self.fixed_couplings(), OWN_COUPLINGS.get())
        couplings_from(self.fixed_couplings())
        self.criterion().check_fittable(free)
        return self
