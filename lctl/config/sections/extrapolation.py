"""Settings of the `extrapolation` stage."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lctl.analysis.extrapolation.forms import POWER_RANGE, Form
from lctl.config import numbers
from lctl.config.fields import AnyCase, Flag, Resolution, Section


def _power(value: object) -> float | str:
    if numbers.plain(value) == "fit":
        return "fit"
    low, high = POWER_RANGE
    try:
        if low <= (power := numbers.number(value)) <= high:
            return power
    except ValueError:
        pass
    raise ValueError(f"it must be a number from {low:g} to {high:g}, or fit")


class ExtrapolationSection(Section):
    """Extrapolation in K and link number."""

    power: Annotated[float | Literal["fit"], BeforeValidator(_power)] = Field(
        1.0, description="The q in c0 + c1/K^q + c2 exp(cp), or `fit`. The paper's Eq. (ccc) has 1."
    )
    mixed: Flag = Field(False, description="Adds c3 exp(cp)/K^q. It needs two values of K at two p_max.")
    next_order: Flag = Field(False, description="Adds c4/K^2q. It needs a fixed power and three values of K.")
    tracking: Annotated[Literal["index", "wavefunction"], AnyCase] = Field(
        "index", description="How a level is followed across truncations: by `index` or by `wavefunction`."
    )
    hold_out_above: Resolution | None = Field(
        None, description="Tests the errors: fits up to this K and predicts each larger K, in hold_out.csv."
    )

    @property
    def form(self) -> Form:
        return Form(None if self.power == "fit" else self.power, self.mixed, self.next_order)

    @model_validator(mode="after")
    def _a_valid_form(self) -> Self:
        _ = self.form
        return self
