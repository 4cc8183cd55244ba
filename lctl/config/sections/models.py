"""Settings of the `models` stage."""

from typing import Annotated

from pydantic import Field

from lctl.config.fields import Section, Whole


class ModelsSection(Section):
    """Closed forms, solvable models, and the convergence tests of Appendices B and C."""

    transverse_p_max: Annotated[Whole, Field(ge=12, le=24, multiple_of=2)] = Field(
        24, description="Most links in the transverse-only model. Its fit runs from 4 links to 4 below this."
    )
