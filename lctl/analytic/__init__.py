"""Closed forms and solvable models of hep-ph/9704408, in units g²N/a = 1.

SciPy is imported inside the functions that need it, so that importing this package stays cheap.
"""

from lctl.analytic.hagedorn import (
    hagedorn_constant,
    hagedorn_temperature,
    level_counts,
    log_level_count_estimate,
    longitudinal_M2,
    string_temperature,
)
from lctl.analytic.link_convergence import ConvergenceFit, convergence_rate, fit_convergence
from lctl.analytic.one_link import QuarticLink, link_potential, link_potential_large, link_potential_small
from lctl.analytic.shape_counts import (
    shape_count,
    shape_count_bounds,
    shape_count_estimate,
    shape_counts_by_gamma,
    shape_peak_estimate,
)
from lctl.analytic.splitting_cells import splitting_cells
from lctl.analytic.transverse_elements import (
    many_link_M2,
    many_link_margin,
    tachyon_m2,
    tachyon_threshold,
    two_link_M2,
    two_link_margin,
    winding_M2,
    winding_mass_per_link,
    winding_matrix,
)
from lctl.analytic.transverse_model import transverse_lowest_M2, transverse_matrix

__all__ = [
    "ConvergenceFit",
    "QuarticLink",
    "convergence_rate",
    "fit_convergence",
    "hagedorn_constant",
    "hagedorn_temperature",
    "level_counts",
    "link_potential",
    "link_potential_large",
    "link_potential_small",
    "log_level_count_estimate",
    "longitudinal_M2",
    "many_link_M2",
    "many_link_margin",
    "shape_count",
    "shape_count_bounds",
    "shape_count_estimate",
    "shape_counts_by_gamma",
    "shape_peak_estimate",
    "splitting_cells",
    "string_temperature",
    "tachyon_m2",
    "tachyon_threshold",
    "transverse_lowest_M2",
    "transverse_matrix",
    "two_link_M2",
    "two_link_margin",
    "winding_M2",
    "winding_mass_per_link",
    "winding_matrix",
]
