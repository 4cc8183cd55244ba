"""The scaling trajectory: the couplings at each m², from lattice masses, speeds and doublets."""

from __future__ import annotations

from lctl.fitter.branches import Trajectory, follow_branches, follow_trajectory
from lctl.fitter.conditions import (
    Doublet,
    EqualTensions,
    Intercept,
    Mass,
    MovingSpeed,
    Partner,
    Prior,
    Speed,
)
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import Fit, FittedLevel, Minimum, Pull
from lctl.fitter.presets import LatticeData, LorentzInvariance, LorentzState
from lctl.stages.fit.figure import FIGURE
from lctl.stages.fit.released import Chi2Map, chi2_map, fit_couplings
from lctl.stages.fit.settings import FitSection
from lctl.stages.fit.tables import TABLES
from lctl.stages.stage import Stage

STAGE = Stage(FitSection, TABLES, (FIGURE,), rank=1)

__all__ = [
    "Chi2Map",
    "Criterion",
    "Doublet",
    "EqualTensions",
    "Fit",
    "FittedLevel",
    "Intercept",
    "LatticeData",
    "LorentzInvariance",
    "LorentzState",
    "Mass",
    "Minimum",
    "MovingSpeed",
    "Partner",
    "Prior",
    "Pull",
    "Speed",
    "Trajectory",
    "chi2_map",
    "fit_couplings",
    "follow_branches",
    "follow_trajectory",
]
