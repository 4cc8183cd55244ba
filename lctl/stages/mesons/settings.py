"""Settings of the `mesons` stage."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from lctl.errors import InputError
from lctl.settings.fields import Axis, Count, NonNegative, Positive, far_from_scanned
from lctl.settings.truncations import MesonTruncations
from lctl.stages.glueballs.settings import MassesSection
from lctl.tables.columns import Row


class MesonMassesSection(MassesSection):
    """The keys of an estimate from the quarks' fit."""

    truncations: MesonTruncations | None = Field(
        None,
        description="Where the quarks' fit is repeated, for the limit in K and p_max. Left out: no limit.",
    )
    levels: Annotated[Count, Field(le=20)] = Field(
        2, description="Levels in each (irrep, C) sector, at least."
    )


class MesonsSection(MesonMassesSection):
    """Meson masses and the inside of the π and ρ, with error budgets, from the quarks' fit."""

    Q: Axis[NonNegative] = Field(
        (0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2),
        max_length=50,
        description="Transverse momentum transfers for the pion's form factors, in √σ.",
    )
    x: Axis[Annotated[Positive, Field(lt=1)]] = Field(
        (0.3, 0.4, 0.5, 0.6, 0.7),
        max_length=20,
        description="Momentum fractions at which the pion's distributions get a limit and an error.",
    )

    def check_against(self, config: Any) -> None:
        if not config.quark_fit.enabled:
            raise InputError("mesons needs the fit of the quarks: add 'quark_fit: true'")

    def notices(self, config: Any) -> list[str]:
        return far_from_scanned("mesons.m2", config.m2, self.m2)


def quark_defaults(config: Mapping[str, Any]) -> Row:
    """With these, the estimates of a run's quarks are made as its tables are."""
    return {
        "mesons": {name: config["mesons"][name] for name in MesonMassesSection.model_fields},
        "extrapolation": config["extrapolation"],
        "sqrt_sigma_MeV": config["quark_fit"]["sqrt_sigma_MeV"],
    }
