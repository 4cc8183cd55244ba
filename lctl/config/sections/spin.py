"""Settings of the `spin` stage."""

from typing import Annotated

from pydantic import Field

from lctl.config.fields import Count, NonNegative, Section
from lctl.config.truncations import OneTruncation
from lctl.parameters import Truncation


class SpinSection(Section):
    """The free parity of Eq. (pfree), and the (−1)^J that follows."""

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(6, description="Levels in each (P1, C) sector.")
    threshold: Annotated[NonNegative, Field(le=1)] = Field(
        0.1, description="The sign of ⟨P2f⟩ counts as ambiguous when its size is below this."
    )
