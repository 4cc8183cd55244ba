"""Settings of the `quark_fit` stage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lctl.basis.counting import check_size
from lctl.errors import InputError
from lctl.fitter.criterion import Criterion
from lctl.fitter.problem import MAX_CHI2_PER_DOF, MOST_SCATTERED_STARTS
from lctl.fitter.quarks import Links, QuarkProblem
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.inputs.mesons import EXPERIMENT, measured_mesons
from lctl.parameters import Couplings, MesonTruncation, Truncation
from lctl.settings.fields import Count, Lambda, Positive, Section, Settings, Text
from lctl.settings.truncations import as_rows
from lctl.spacetime import TWO_AXES
from lctl.stages.fit.settings import MOST_STARTS, ConditionRow, SourceCutoffs
from lctl.terms import QUARK_COUPLINGS, check_has_mesons, quark_couplings

# The errors are those that configs/four_dimensions.yaml gives the same conditions on glueballs.
CONDITIONS: Any = (
    {"mass": ["0-+", "1--"], "error": 0.1},
    {"doublet": "1--", "error": 0.1},
    {"moving": 0, "C": 1, "error": 0.14},
    {"moving": [0, 1, 2], "C": -1, "error": 0.14},
)
LACKING = {
    "speed": "use moving",
    "partner": "use doublet",
    **dict.fromkeys(("intercept", "equal_tensions", "round"), "it belongs to the links' fit"),
}

if TYPE_CHECKING:
    QuarkCoupling = str
else:
    QuarkCoupling = Literal[tuple(QUARK_COUPLINGS)]
_Rows = BeforeValidator(as_rows)


class QuarkCutoffs(Settings):
    """The cut-offs of the mesons that are fitted."""

    K: Count = Field(8, description="Total longitudinal momentum.")
    p_max: Count = Field(3, description="Most links between the quarks.")


class QuarkFitSection(Section):
    """Fit of the quarks' couplings, at each point of the links' trajectory."""

    conditions: Annotated[tuple[ConditionRow, ...], _Rows] = Field(
        CONDITIONS,
        description="As in `fit`. Left out: the masses and speeds of the π and ρ, and one mass for the ρ.",
    )
    free: Annotated[
        tuple[QuarkCoupling, ...], _Rows, AfterValidator(lambda names: tuple(sorted(set(names))))
    ] = Field(
        ("quark_mass", "kappa_S", "quark_shift", "hyperfine"), description="The couplings that are fitted."
    )
    fixed: dict[QuarkCoupling, Lambda] = Field({}, description="Values of others, which else are zero.")
    truncation: QuarkCutoffs = Field(QuarkCutoffs.model_validate({}), description="The cut-offs of the fit.")
    starts: Annotated[tuple[dict[QuarkCoupling, Lambda], ...], _Rows, Field(max_length=MOST_STARTS)] = Field(
        (), description="Couplings to descend from, in place of a search."
    )
    scattered_starts: Annotated[Count, Field(le=MOST_SCATTERED_STARTS)] = Field(
        12, description="Without `starts`: descents from so many seeded random points."
    )
    lattice: Text = Field(
        EXPERIMENT, description="The masses: `experiment`, or a file like a lattice spectrum of glueballs."
    )
    sqrt_sigma_MeV: Positive = Field(440, description="The √σ that turns MeV and fm into lctl's units.")
    max_chi2_per_dof: Positive = Field(
        MAX_CHI2_PER_DOF, description="A minimum above this is not a good one."
    )

    @cached_property
    def lattice_levels(self) -> tuple[LatticeLevel, ...]:
        if self.lattice == EXPERIMENT:
            return tuple(measured_mesons(self.sqrt_sigma_MeV))
        return tuple(read_lattice_spectrum(self.lattice, TWO_AXES.name))

    @property
    def start_couplings(self) -> list[Couplings]:
        return [quark_couplings(Couplings(), **each) for each in self.starts]

    def check_against(self, config: Any) -> None:
        try:
            check_has_mesons(config.scheme, config.dimensions)
        except InputError as reason:
            raise InputError(f"quark_fit is not allowed: {reason}") from None
        if not config.fits:
            raise InputError("quark_fit needs the links' fit: switch `fit` on, and give it its truncations")

    def notices(self, config: Any) -> list[str]:
        unset = QuarkFitSection.model_fields["scattered_starts"].default
        is_idle = bool(self.starts) and self.scattered_starts != unset
        return ["quark_fit.scattered_starts has no effect, since starts are given"] * is_idle

    def problem(self, links: Mapping[float, Links], windings: Sequence[Truncation] | None) -> QuarkProblem:
        """`windings` are the loops that the links' records were made with."""
        by_label = {level.label: level for level in self.lattice_levels}
        if unknown := {state for row in self.conditions for state in row.mass} - set(by_label):
            raise InputError(f"mass = {min(unknown)} is not allowed: choose from {', '.join(by_label)}")
        sources = SourceCutoffs.model_validate({})
        conditions = [
            each for row in self.conditions for each in row.conditions(by_label, sources, TWO_AXES.name)
        ]
        criterion = Criterion(conditions, windings, dimensions=TWO_AXES.name, lattice=self.lattice_levels)
        truncation = MesonTruncation(self.truncation.K, self.truncation.p_max)
        return QuarkProblem(criterion, [truncation], self.free, self.fixed, self.max_chi2_per_dof, links)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not self.enabled:
            return self
        for kind in (kind for row in self.conditions for kind in LACKING if getattr(row, kind)):
            raise InputError(f"{kind} is no condition for mesons: {LACKING[kind]}")
        for name in set(self.free) & set(self.fixed):
            raise InputError(f"{name} is both free and fixed: keep one")
        for name in {name for start in self.starts for name in start} - set(self.free):
            raise InputError(f"starts gives {name}, which is not free")
        if not self.free:
            raise InputError("a fit needs at least one free coupling")
        for values in (self.fixed, *self.starts):
            quark_couplings(Couplings(), **values)
        problem = self.problem({}, None)
        check_size(problem.truncations[0])
        problem.criterion.check_fittable(self.free, fits_scale=False)
        return self
