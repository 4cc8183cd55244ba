"""Glueball masses with an error budget, from couplings that are fitted afresh at each cut-off."""

from __future__ import annotations

from lctl.stages.glueballs.answer import Glueballs
from lctl.stages.glueballs.figure import FIGURE
from lctl.stages.glueballs.names import with_lattice_labels
from lctl.stages.glueballs.settings import GlueballsSection
from lctl.stages.stage import Stage

STAGE = Stage(
    GlueballsSection, Glueballs.tables, (FIGURE,), by_default=False, rank=0, opening_figures=(FIGURE.name,)
)

__all__ = ["Glueballs", "GlueballsSection", "with_lattice_labels"]
