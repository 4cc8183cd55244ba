"""Settings of the `chi2_map` stage."""

from typing import Annotated

from pydantic import Field

from lctl.analysis.trajectory.fit import MAP_SIDE
from lctl.config.fields import Axis, Lambda, MassSquared, Section

MOST_VALUES = 200
MapAxis = Annotated[Axis[Lambda], Field(max_length=MOST_VALUES)]


class Chi2MapSection(Section):
    """Map of χ² over (λ1, λ2), with the objective and the other settings of `fit`."""

    m2: Annotated[Axis[MassSquared], Field(max_length=MOST_VALUES)] | None = Field(
        None, description="Where χ² is mapped. Left out: the scanned m² nearest to 0.065, that of Table 2."
    )
    lambda1: MapAxis | None = Field(
        None, description="The λ1 axis. Left out: 41 values between the bound of Eq. (bounds) and its mirror."
    )
    lambda2: MapAxis | None = Field(None, description="The λ2 axis. Left out: as for λ1.")

    def masses(self, scanned: tuple[float, ...]) -> tuple[float, ...]:
        return self.m2 or (min(scanned, key=lambda m2: abs(m2 - 0.065)),)

    @property
    def cells(self) -> int:
        return (len(self.lambda1 or ()) or MAP_SIDE) * (len(self.lambda2 or ()) or MAP_SIDE)
