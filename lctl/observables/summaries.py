"""All that the tables keep of a sector's levels, as arrays with a row for each level."""

from __future__ import annotations

from typing import Any

import numpy as np

from lctl.observables.content import link_probabilities, mean_links, shape_probabilities, term_expectations
from lctl.observables.distributions import link_distribution, transverse_profile, two_link_amplitude
from lctl.observables.sampled import fingerprints
from lctl.parameters import SHAPE_COLUMNS
from lctl.solver.result import Spectrum

# In units of a. It does not depend on K, so that profiles at different cut-offs can be compared.
PROFILE_STEP = 0.25


def level_summary(spectrum: Spectrum) -> dict[str, np.ndarray]:
    basis, count = spectrum.basis, len(spectrum.M2)
    links, shapes = link_probabilities(spectrum), shape_probabilities(spectrum)
    absent = np.zeros(count)
    return {
        "P1": np.full(count, basis.sector.P1 or 0),
        "irrep": np.full(count, basis.sector.irrep or "", "U2"),
        "C": np.full(count, basis.sector.C),
        "level": np.arange(count),
        "states": np.full(count, basis.size),
        "M2": spectrum.M2,
        "residual": spectrum.residuals,
        "tachyon": np.full(count, spectrum.tachyon),
        "link_probabilities": np.column_stack([links.get(p, absent) for p in basis.truncation.link_numbers]),
        "shape_probabilities": np.column_stack(
            [shapes.get(shape, absent) for shape in SHAPE_COLUMNS.values()]
        ),
        "fingerprints": fingerprints(spectrum),
    }


def parton_summary(spectrum: Spectrum) -> dict[str, Any]:
    sector, K = spectrum.basis.sector, spectrum.basis.truncation.K
    x, numbers = link_distribution(spectrum)
    distances, shares = transverse_profile(spectrum)
    y, weights = _on_grid(distances, shares)
    terms = term_expectations(spectrum)
    return {
        "P1": sector.P1,
        "C": sector.C,
        "irrep": sector.irrep,
        "x": x,
        "link_numbers": list(numbers),
        "densities": K * np.stack(list(numbers.values()), axis=1),
        "amplitudes": two_link_amplitude(spectrum)[1],
        "y": y,
        "step": PROFILE_STEP,
        "weights": weights,
        "expectations": {
            "M2": spectrum.M2,
            "mean_links": mean_links(spectrum),
            "rms_size": np.sqrt(len(spectrum.basis.truncation.net) * shares @ distances**2),
            **{f"term_{name}": values for name, values in terms.items()},
        },
    }


def _on_grid(y: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each share is divided between its two nearest grid points, which keeps the sum and the centre."""
    reach = np.ceil(y[-1] / PROFILE_STEP)
    grid = PROFILE_STEP * np.arange(-reach, reach + 1)
    return grid, shares @ np.maximum(0, 1 - np.abs(y[:, None] - grid) / PROFILE_STEP)
