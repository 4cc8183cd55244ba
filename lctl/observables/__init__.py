"""What a wavefunction says. Each function takes `Levels` or a `Spectrum`, with a row for each level."""

from lctl.observables.content import link_probabilities, mean_links, shape_probabilities, term_expectations
from lctl.observables.dispersion import Curvature, curvature
from lctl.observables.distributions import link_distribution, rms_size, transverse_profile, two_link_amplitude
from lctl.observables.form_factors import form_factor, generalised_distribution, mean_square_radius
from lctl.observables.quarks import (
    amplitude_moment,
    decay_amplitude,
    distribution_amplitude,
    helicity_probabilities,
    quark_distribution,
)
from lctl.observables.sampled import fingerprints, free_parity

__all__ = [
    "Curvature",
    "amplitude_moment",
    "curvature",
    "decay_amplitude",
    "distribution_amplitude",
    "fingerprints",
    "form_factor",
    "free_parity",
    "generalised_distribution",
    "helicity_probabilities",
    "link_distribution",
    "link_probabilities",
    "mean_links",
    "mean_square_radius",
    "quark_distribution",
    "rms_size",
    "shape_probabilities",
    "term_expectations",
    "transverse_profile",
    "two_link_amplitude",
]
