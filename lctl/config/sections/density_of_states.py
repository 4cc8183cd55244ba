"""Settings of the `density_of_states` stage."""

from typing import Annotated

from pydantic import Field, field_validator

from lctl.config.fields import Axis, NonNegative, Section, Whole

# Every level of every sector is found densely, and K = 9 already has 20,000 states a sector.
LARGEST_K = 9


class DensityOfStatesSection(Section):
    """Density of states and Hagedorn temperature."""

    K: Axis[Annotated[Whole, Field(ge=2, le=LARGEST_K)]] = Field(
        (5, 6, 7),
        description="Cut-offs, with any number of links. The largest is fitted; the next gives its error.",
    )
    window: tuple[NonNegative, NonNegative] = Field(
        (0.5, 5.5), description="The range of ln t that is fitted, where t numbers the levels from 1."
    )

    @field_validator("window", mode="before")
    @classmethod
    def _a_pair(cls, window: object) -> object:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise ValueError("it must be two numbers, such as [0.5, 5.5]")
        return window

    @field_validator("window")
    @classmethod
    def _rising(cls, window: tuple[float, float]) -> tuple[float, float]:
        if not window[0] < window[1] <= 12:
            raise ValueError("it must rise, and end at 12 or below")
        return window
