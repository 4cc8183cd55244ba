"""Settings of the `glueballs` stage."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from lctl.extrapolation.forms import Form
from lctl.fitter.budget import Recipe
from lctl.parameters import Truncation
from lctl.settings.fields import Count, MassSquared, Positive, Section, far_from_scanned, nearest
from lctl.settings.truncations import Truncations
from lctl.spacetime import TWO_AXES


class MassesSection(Section):
    """The keys of an estimate, for glueballs or for mesons."""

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

    def quoted(self, scanned: tuple[float, ...]) -> float:
        return nearest(scanned, self.m2)

    def recipe(self, scanned: tuple[float, ...], truncations: Sequence[Truncation], form: Form) -> Recipe:
        """`truncations` serve if it lists none."""
        return Recipe(
            self.quoted(scanned), self.truncations or truncations, self.levels, self.counterterm_shift, form
        )


class GlueballsSection(MassesSection):
    """Glueball masses with an error budget, from the fit's trajectory."""

    sqrt_sigma_MeV: Positive | None = Field(
        None, description="In 3+1 dimensions, the √σ that gives masses in MeV. Left out: 440, by convention."
    )
    four_dimensional: ClassVar = {"sqrt_sigma_MeV": 440, "levels": 1}

    @model_validator(mode="after")
    def _MeV_in_four_dimensions(self) -> Self:
        if self.sqrt_sigma_MeV:
            TWO_AXES.require(self._dimensions, "sqrt_sigma_MeV")
        return self

    def notices(self, config: Any) -> list[str]:
        if not config.fits:
            return ["glueballs.csv is not written: it needs the fit"]
        return far_from_scanned("glueballs.m2", config.m2, self.m2)
