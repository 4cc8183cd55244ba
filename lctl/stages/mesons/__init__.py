"""Meson masses and the inside of the π and ρ, with error budgets, from a refit at each cut-off."""

from __future__ import annotations

from lctl.stages.mesons.answer import MesonMasses
from lctl.stages.mesons.figures import FIGURES, OPENING
from lctl.stages.mesons.settings import MesonsSection
from lctl.stages.mesons.tables import INSIDE
from lctl.stages.stage import Stage

STAGE = Stage(
    MesonsSection, (*MesonMasses.tables, *INSIDE), FIGURES, by_default=False, rank=0, opening_figures=OPENING
)

__all__ = ["MesonMasses", "MesonsSection"]
