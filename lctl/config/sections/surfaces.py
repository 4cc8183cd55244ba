"""Settings of the `surfaces` stage."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from lctl.config.fields import Axis, Beta, Lambda, Lambda3, Section, Whole
from lctl.config.truncations import check_size
from lctl.parameters import MAX_K, MAX_LINKS, Truncation

MOST_VALUES = 100


class SurfacesSection(Section):
    """The surfaces of zero mass and of zero string tension over (λ1, λ2)."""

    lambda1: Annotated[Axis[Lambda], Field(max_length=MOST_VALUES)] = Field(
        tuple(n / 5 for n in range(-6, 2)), description="The λ1 axis of the grid."
    )
    lambda2: Annotated[Axis[Lambda], Field(max_length=MOST_VALUES)] = Field(
        tuple(n / 5 for n in range(-8, 1)), description="The λ2 axis of the grid."
    )
    lambda3: Lambda3 = Field(100, description="λ3 on the whole surface.")
    K: Annotated[Whole, Field(ge=1, le=MAX_K)] = Field(14, description="K of the zero-mass surface.")
    p_max: Annotated[Whole, Field(ge=2, le=MAX_LINKS)] = Field(
        6, description="Its largest number of links. The tension has the cut-offs of `string_tension`."
    )
    beta: Annotated[Axis[Beta], Field(max_length=MOST_VALUES)] = Field(
        tuple(n / 40 for n in range(11)), description="The β between which a zero is interpolated."
    )

    @field_validator("beta")
    @classmethod
    def _a_ladder_from_zero(cls, beta: tuple[float, ...]) -> tuple[float, ...]:
        if len(beta) < 3 or beta[0] != 0:
            raise ValueError("it must hold 0 and at least two more values")
        return beta

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        check_size(Truncation(self.K, self.p_max))
        return self
