"""Settings of the `dispersion` stage."""

from typing import Annotated

from pydantic import Field

from lctl.config.fields import Axis, Count, Number, Section
from lctl.config.truncations import OneTruncation
from lctl.parameters import Truncation


class DispersionSection(Section):
    """E = 2P⁺P⁻ at transverse momentum, its curvature, and the speed of light."""

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    aP: Axis[Annotated[Number, Field(ge=-7, le=7)]] = Field(
        (0.25, 0.5, 1.0),
        max_length=1000,
        description="Transverse momenta in units of 1/a; E has period 2π. aP = 0 is always tabulated.",
    )
    levels: Annotated[Count, Field(le=100)] = Field(
        4, description="Levels of each C. Momentum mixes the two signs of P1, so they count together."
    )
