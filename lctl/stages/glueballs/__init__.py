"""Glueball masses with an error budget, from couplings that are fitted afresh at each cut-off."""

from __future__ import annotations

from lctl.stages.glueballs.answer import Glueballs, extrapolated_glueballs
from lctl.stages.glueballs.budget import Glueball, glueball_masses, refits_at
from lctl.stages.glueballs.figure import FIGURE, draw_masses
from lctl.stages.glueballs.names import state_cells, with_lattice_labels
from lctl.stages.glueballs.settings import GlueballsSection
from lctl.stages.stage import Stage

ADVICE = {
    "masses are undetermined": "Do not quote these. More conditions are needed to tell the minima apart.",
    "error_model is empty": (
        "The true errors are larger than those shown. Say so when you quote them, or fit more masses."
    ),
    "lie over two errors from": (
        "Larger cut-offs will not mend this. Quote the rms miss of the predictions beside any mass."
    ),
    "are named by their order": (
        "Their masses stand, but they may be compared with the wrong lattice state. Quote them by sector."
    ),
    "Lorentz invariance is not restored": (
        "This is a limit of the truncated potential. Do not rely on the motion of those states."
    ),
    "masses have no error": "Do not quote these until you have added those cut-offs or points.",
}
STAGE = Stage(GlueballsSection, Glueballs.tables, (FIGURE,), by_default=False, rank=0, advice=ADVICE)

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
