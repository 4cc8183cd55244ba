"""Closed forms, solvable models, and the convergence tests of Appendices B and C."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from lctl.settings.fields import Section, Whole
from lctl.stages.models import bounds, convergence, counts, one_link
from lctl.stages.stage import Stage


class ModelsSection(Section):
    """Closed forms, solvable models, and the convergence tests of Appendices B and C."""

    flat_because = "its closed forms and models have one transverse axis"

    transverse_p_max: Annotated[Whole, Field(ge=12, le=24, multiple_of=2)] = Field(
        24, description="Most links in the transverse-only model. Its fit runs from 4 links to 4 below this."
    )


STAGE = Stage(
    ModelsSection,
    (*bounds.TABLES, *convergence.TABLES, *counts.TABLES, *one_link.TABLES),
    (counts.FIGURE, *convergence.FIGURES),
)
