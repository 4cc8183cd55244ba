"""Settings of the `distributions` stage."""

from typing import Annotated

from pydantic import Field

from lctl.config.fields import Count, Section
from lctl.config.truncations import OneTruncation
from lctl.parameters import Truncation


class DistributionsSection(Section):
    """Link distributions, transverse profiles and expectation values inside each level."""

    truncation: OneTruncation = Field(Truncation(14, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(3, description="Levels in each (P1, C) sector.")
