"""Glueball masses with an error budget, from couplings that are fitted afresh at each cut-off."""

from __future__ import annotations

from lctl.stages.glueballs.answer import Glueballs, extrapolated_glueballs
from lctl.stages.glueballs.budget import Glueball, glueball_masses, refits_at
from lctl.stages.glueballs.figure import FIGURE, draw_masses
from lctl.stages.glueballs.names import state_cells, with_lattice_labels
from lctl.stages.glueballs.settings import GlueballsSection
from lctl.stages.stage import Stage

STAGE = Stage(GlueballsSection, Glueballs.tables, (FIGURE,), by_default=False, rank=0)

__all__ = [
    "Glueball",
    "Glueballs",
    "GlueballsSection",
    "draw_masses",
    "extrapolated_glueballs",
    "glueball_masses",
    "refits_at",
    "state_cells",
    "with_lattice_labels",
]
