"""Rule `partons`: the distributions and expectation values of each level, at one coupling point."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lctl.pipeline.stages.sector_spectra import sector_spectra
from lctl.pipeline.task import Task

if TYPE_CHECKING:
    from lctl.solver import Spectrum

# In units of a. It does not depend on K, so that profiles at different cut-offs can be compared.
PROFILE_STEP = 0.25


def measure_structure(task: Task, **settings: Any) -> dict[str, Any]:
    return {"sectors": [_measured(spectrum) for spectrum in sector_spectra(task, **settings)]}


def _measured(spectrum: Spectrum) -> dict[str, Any]:
    """Arrays have a row for each level."""
    from lctl import observables

    sector, K = spectrum.basis.sector, spectrum.basis.truncation.K
    x, numbers = observables.link_distribution(spectrum)
    y, weights = _on_grid(*observables.transverse_profile(spectrum))
    terms = observables.term_expectations(spectrum)
    return {
        "P1": sector.P1,
        "C": sector.C,
        "x": x,
        "link_numbers": list(numbers),
        "densities": K * np.stack(list(numbers.values()), axis=1),
        "amplitudes": observables.two_link_amplitude(spectrum)[1],
        "y": y,
        "weights": weights,
        "expectations": {
            "M2": spectrum.M2,
            "mean_links": observables.mean_links(spectrum),
            "rms_size": observables.rms_size(spectrum),
            **{f"term_{name}": values for name, values in terms.items()},
        },
    }


def _on_grid(y: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each share is divided between its two nearest grid points, which keeps the sum and the centre."""
    reach = np.ceil(y[-1] / PROFILE_STEP)
    grid = PROFILE_STEP * np.arange(-reach, reach + 1)
    return grid, shares @ np.maximum(0, 1 - np.abs(y[:, None] - grid) / PROFILE_STEP)
