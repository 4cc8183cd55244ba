"""Settings of the `string_tension` stage."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from lctl.analysis.string_tension import winding_truncation
from lctl.config.fields import Axis, Resolution, Section, Whole
from lctl.config.truncations import check_size
from lctl.errors import InputError
from lctl.parameters import MAX_LINKS, Truncation


class StringTensionSection(Section):
    """String tension from winding modes."""

    K: Resolution = Field(11, description="Each winding n takes K or K − 1/2, whichever can go with it.")
    windings: Axis[Annotated[Whole, Field(ge=2, le=MAX_LINKS)]] = Field(
        (2, 3, 4, 5), description="The windings in the fit of Eq. (nnn). n = 1 is tabulated beside them."
    )
    extra_links: Annotated[Whole, Field(ge=2, le=MAX_LINKS, multiple_of=2)] = Field(
        4, description="Winding n keeps up to n + extra_links links."
    )

    def loops(self) -> list[Truncation]:
        return [winding_truncation(winding, self.K, self.extra_links) for winding in self.windings]

    @field_validator("windings")
    @classmethod
    def _enough_for_a_line(cls, windings: tuple[int, ...]) -> tuple[int, ...]:
        if len(windings) < 2:
            raise ValueError("it must hold at least two windings")
        return windings

    @model_validator(mode="after")
    def _windings_fit_in_K(self) -> Self:
        if max(self.windings) > 2 * self.K:
            winding = max(self.windings)
            raise InputError(f"winding {winding} needs K ≥ {winding / 2:g}, and K is {self.K:g}")
        for loop in self.loops():
            check_size(loop)
        return self
