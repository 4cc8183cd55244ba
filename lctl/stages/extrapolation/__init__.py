"""The limit K, p → ∞ of a level known at several truncations, with an error budget."""

from __future__ import annotations

from lctl.extrapolation.budget import Extrapolated, extrapolate
from lctl.extrapolation.forms import PAPER_FORM, Form, limit_weights
from lctl.stages.extrapolation.sector import SectorLevels, follow_levels, predict_held_out, track_levels
from lctl.stages.extrapolation.stage import STAGE

__all__ = [
    "PAPER_FORM",
    "STAGE",
    "Extrapolated",
    "Form",
    "SectorLevels",
    "extrapolate",
    "follow_levels",
    "limit_weights",
    "predict_held_out",
    "track_levels",
]
