"""Settings of the `figures` stage."""

from pydantic import Field

from lctl.config.fields import MassSquared, Section


class FiguresSection(Section):
    """Figures of whichever tables the run makes."""

    m2: MassSquared = Field(
        0.065, description="Figures of a single point take the scanned m² nearest to this."
    )
