"""Settings of the `fit` stage."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from lctl.analysis.trajectory.fit import MAX_CHI2_PER_DOF, check_enough_conditions
from lctl.analysis.trajectory.lattice_data import LatticeData
from lctl.analysis.trajectory.lorentz_invariance import LIGHTEST_STATES, LorentzInvariance, LorentzState
from lctl.config import numbers
from lctl.config.fields import (
    AnyCase,
    Flag,
    Lambda,
    Lambda3,
    NonNegative,
    Positive,
    Section,
    Settings,
    Text,
    Whole,
)
from lctl.config.truncations import Truncations, as_rows
from lctl.errors import InputError
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.parameters import MAX_COUPLING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lctl.parameters import Truncation

PAPER_LAMBDA3 = 250.0
# The paper makes no prediction for it: it lies too high in its sector to be labelled.
PAPER_OMITS = ("1++",)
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


def _canonical(rows: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(sorted(set(rows), key=repr))


Label = Annotated[Text, AfterValidator(_label)]
FreeOrFixed = Annotated[
    float | Literal["free"],
    PlainValidator(_lambda3),
    PlainSerializer(lambda value: "inf" if value == float("inf") else value),
]
_Rows, _Canonical = BeforeValidator(as_rows), AfterValidator(_canonical)


class Start(Settings):
    """Where a descent begins."""

    lambda1: Lambda = Field(description="λ1 of the starting point.")
    lambda2: Lambda = Field(description="λ2 of the starting point.")
    lambda3: Lambda3 = Field(PAPER_LAMBDA3, description="λ3 of the starting point, if λ3 is free.")


class StateWeights(Settings):
    """A glueball and its weights in χ² = Σ weight × deviation²."""

    state: Label = Field(description="Its label, such as `0++*`. One of J ≠ 0 stands for both parities.")
    speed: NonNegative = Field(0, description="Weight of c² − 1; for a doublet, of its mean.")
    doublet: NonNegative = Field(0, description="Weight of a doublet's difference in M², over its mean.")


class FitSection(Section):
    """Fit of the scaling trajectory."""

    objective: Annotated[Literal["lattice", "lorentz"], AnyCase] = Field(
        "lattice",
        description="What fixes the couplings: a `lattice` spectrum, or `lorentz` invariance alone.",
    )
    lambda3: FreeOrFixed | None = Field(
        None, description="A number, `inf` or `free`. Left out: 250 for `lattice`, and free for `lorentz`."
    )
    truncations: Truncations | None = Field(
        None, description="The truncations fitted, if not the scan's. Several are extrapolated by Eq. (ccc)."
    )
    starts: Annotated[tuple[Start, ...], _Rows, _Canonical, Field(max_length=MOST_STARTS)] = Field(
        (), description="Couplings to descend from, in place of a search of the whole region."
    )
    max_chi2_per_dof: Positive = Field(
        MAX_CHI2_PER_DOF, description="A minimum above this is not a good one."
    )

    lattice: Text = Field(
        "teper_1998",
        description="The lattice spectrum: `teper_1998`, `athenodorou_teper_2016` or a CSV file.",
    )
    truncation_error: NonNegative = Field(
        0.05, le=1, description="Fraction of M² added to each lattice error, in quadrature."
    )
    average_doublets: Flag = Field(True, description="Whether both parities of J ≠ 0 take their mean mass.")
    omit: Annotated[tuple[Label, ...], _Rows, _Canonical] = Field(
        PAPER_OMITS, description="Lattice states left out of the fit."
    )
    max_mass: Positive | None = Field(None, description="Lattice states above this M/√σ are left out.")
    spare_levels: Whole = Field(
        0,
        ge=0,
        le=20,
        description="Levels in each sector that may be passed over, as missing from the table.",
    )

    weights: Annotated[tuple[StateWeights, ...], _Rows, _Canonical] = Field(
        tuple(StateWeights(**vars(state)) for state in LIGHTEST_STATES),
        description="For `lorentz`: the lightest glueballs, with their weights.",
    )

    def fixed_lambda3(self) -> float | None:
        """None if λ3 is fitted."""
        if self.lambda3 is None:
            return PAPER_LAMBDA3 if self.objective == "lattice" else None
        return None if self.lambda3 == "free" else self.lambda3

    def lattice_data(self) -> LatticeData:
        return LatticeData(
            read_lattice_spectrum(self.lattice),
            self.truncation_error,
            self.average_doublets,
            self.omit,
            self.max_mass,
            self.spare_levels,
        )

    def lorentz_invariance(self, windings: Sequence[Truncation] | None = None) -> LorentzInvariance:
        return LorentzInvariance([LorentzState(**row.model_dump()) for row in self.weights], windings)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not self.enabled:
            return self
        if self.objective == "lorentz":
            check_enough_conditions(self.lorentz_invariance(), self.fixed_lambda3())
            return self
        check_enough_conditions(self.lattice_data(), self.fixed_lambda3())
        listed = LatticeData(read_lattice_spectrum(self.lattice), average_doublets=self.average_doublets)
        if unknown := set(self.omit) - {level.label for level in listed.levels} - set(PAPER_OMITS):
            raise InputError(f"omit = {min(unknown)} is not allowed: {self.lattice} has no such state")
        return self
