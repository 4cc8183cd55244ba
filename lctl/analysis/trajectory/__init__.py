"""The scaling trajectory: the couplings at each m², from a lattice spectrum or from Lorentz invariance."""

from lctl.analysis.trajectory.branches import follow_branches
from lctl.analysis.trajectory.fit import Chi2Map, chi2_map, fit_couplings
from lctl.analysis.trajectory.lattice_data import LatticeData
from lctl.analysis.trajectory.lorentz_invariance import LorentzInvariance, LorentzState
from lctl.analysis.trajectory.results import Fit, FittedLevel, Minimum, Pull

__all__ = [
    "Chi2Map",
    "Fit",
    "FittedLevel",
    "LatticeData",
    "LorentzInvariance",
    "LorentzState",
    "Minimum",
    "Pull",
    "chi2_map",
    "fit_couplings",
    "follow_branches",
]
