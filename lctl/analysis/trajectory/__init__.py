"""The scaling trajectory: the couplings at each m², from lattice masses, speeds and doublets."""

from lctl.analysis.trajectory.branches import Trajectory, follow_branches, follow_trajectory
from lctl.analysis.trajectory.conditions import Doublet, Mass, Speed
from lctl.analysis.trajectory.criterion import Criterion
from lctl.analysis.trajectory.fit import Chi2Map, chi2_map, fit_couplings
from lctl.analysis.trajectory.lattice_data import LatticeData
from lctl.analysis.trajectory.lorentz_invariance import LorentzInvariance, LorentzState
from lctl.analysis.trajectory.results import Fit, FittedLevel, Minimum, Pull

__all__ = [
    "Chi2Map",
    "Criterion",
    "Doublet",
    "Fit",
    "FittedLevel",
    "LatticeData",
    "LorentzInvariance",
    "LorentzState",
    "Mass",
    "Minimum",
    "Pull",
    "Speed",
    "Trajectory",
    "chi2_map",
    "fit_couplings",
    "follow_branches",
    "follow_trajectory",
]
