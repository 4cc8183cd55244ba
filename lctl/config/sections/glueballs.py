"""Settings of the `glueballs` stage."""

from typing import Annotated

from pydantic import Field

from lctl.config.fields import Count, MassSquared, Positive, Section
from lctl.config.truncations import Truncations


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

    def quoted(self, scanned: tuple[float, ...]) -> float:
        wanted = scanned[(len(scanned) - 1) // 2] if self.m2 is None else self.m2
        return min(scanned, key=lambda m2: abs(m2 - wanted))
