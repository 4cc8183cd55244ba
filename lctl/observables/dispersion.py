"""The curvature dE/d(aP)² of each level, by second-order perturbation theory in aP.

With H = H₀ + aP H₁ + (aP)² H₂, it is ⟨H₂⟩ − ⟨H₁ (H₀ − E)⁻¹ H₁⟩, and H₁ leads to the sector of opposite
P1. Unlike a finite difference, this cannot jump to another level at a crossing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lctl.basis import Basis
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.observables.partons import require_loops
from lctl.observables.sectors import observable
from lctl.parameters import Sector
from lctl.solver.levels import Spectrum, solve_trial
from lctl.solver.preconditioner import Preconditioner, responses
from lctl.support.display import Columns, as_html, as_text

# A level is near a crossing if it mixes fully with another below this aP.
NEAR_CROSSING = 0.25
_DEGENERATE = 1e-7
_TOLERANCE, _ROUGHEST = 1e-7, 1e-5
# The aP of a finite difference, and the change on doubling it beyond which a level has no curvature.
_STEP = 0.005
_NO_PARABOLA = 0.05


class Curvature(NamedTuple):
    """`values` is dE/d(aP)² at aP = 0, in units of g²N/a. It is NaN where E is linear in |aP|.

    Where `near_crossing` is set, the parabola holds only for a very small aP; the last level is not
    checked against higher ones of its own sector. `response` is the first-order change of each eigenvector,
    in the basis of opposite P1: a list, where levels of several sectors have bases of different sizes.
    """

    values: np.ndarray
    near_crossing: np.ndarray
    response: np.ndarray

    def _parts(self) -> list[str | Columns]:
        columns = {"values": self.values.tolist(), "near_crossing": self.near_crossing.tolist()}
        return ["Curvature: dE/d(aP)² of each level, in g²N/a", columns]

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())


@observable
def curvature(spectrum: Spectrum) -> Curvature:
    """Needs a spectrum at aP = 0 with definite P1 and C. The speed of light is c² = scale × a²σ × values.

    In 3+1 dimensions, the momentum lies along x, and a doublet E gives its member that is odd in x.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.curvature(found).values.round(3).tolist()
    [0.007, 0.011]
    """
    require_loops(spectrum, "curvature", "mesons.dispersion()")
    basis, at_rest = spectrum.basis, spectrum.hamiltonian
    if not (inversion := basis.sector.inversion):
        raise InputError(
            "the curvature needs a spectrum at winding 0 and aP = 0, with both P1 (or irrep) and C"
        )
    both = Basis(basis.truncation, Sector(C=basis.sector.C), basis.momenta)
    opposite = at_rest.on(both.parts[inversion == 1])
    if not len(spectrum.M2):
        return Curvature(np.empty(0), np.empty(0, bool), np.empty((0, opposite.basis.size)))

    half = both.parts[side := int(inversion == -1)]
    rows = spectrum.vectors if half.sector == basis.sector else basis.embedded(spectrum.vectors, half)
    pushed, dragged = at_rest.on(both).momentum_images(side, rows)

    # The curvature is no better than the eigenvectors.
    tolerance = np.clip(
        np.max(spectrum.residuals / np.maximum(1, np.abs(spectrum.M2))), _TOLERANCE, _ROUGHEST
    )
    below = _levels_past(opposite, spectrum.M2[-1] + 1, len(spectrum.M2), tolerance)
    elements, gaps = pushed @ below.vectors.T, below.M2 - spectrum.M2[:, None]
    resolution = _DEGENERATE * np.maximum(1, np.abs(spectrum.M2))[:, None]
    degenerate, coupled = np.abs(gaps) < resolution, np.abs(elements) > 1e-5
    response = -(elements / np.where(degenerate, np.inf, gaps)) @ below.vectors
    if len(below.M2) + (opposite.forbidden is not None) < opposite.size:
        head = opposite.truncated(2).to_dense()
        precondition = Preconditioner(opposite, opposite.diagonal_estimate(), head, below.M2[0])
        response += responses(precondition, spectrum.M2, pushed, tolerance, known=below.vectors)
    effective = curvature_matrix(dragged @ rows.T, pushed, response)

    values, spacings = np.diag(effective).copy(), np.abs(spectrum.M2 - spectrum.M2[:, None])
    for group in np.split(
        np.arange(len(values)), 1 + np.flatnonzero(np.diff(spectrum.M2) > resolution[1:, 0])
    ):
        values[group] = np.linalg.eigvalsh(effective[np.ix_(group, group)])
    values[np.any(degenerate & coupled, axis=1)] = np.nan
    np.fill_diagonal(spacings, np.inf)
    near_opposite = coupled & (2 * NEAR_CROSSING * np.abs(elements) > np.abs(gaps))
    near_own = 2 * NEAR_CROSSING**2 * np.abs(effective) > spacings
    return Curvature(values, near_opposite.any(axis=1) | near_own.any(axis=1), response)


def curvature_by_differences(at_rest: Hamiltonian, M2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`values` and `near_crossing` of mesons, from two small aP. `M2` has the lowest levels of one C."""
    slopes, moving = [], None
    for aP in (_STEP, 2 * _STEP):
        moving = solve_trial(in_motion(at_rest, aP), len(M2), _TOLERANCE, start=moving)
        slopes.append((moving.M2 - M2) / aP**2)
    # E = M² + values × (aP)² + fourth × (aP)⁴.
    fourth = (slopes[1] - slopes[0]) / (3 * _STEP**2)
    values = slopes[0] - fourth * _STEP**2
    noticeable = np.abs(slopes[0]) * _STEP**2 > _DEGENERATE * np.maximum(1, np.abs(M2))
    # Two levels that mix fully at aP have fourth/values = −1/(2 aP)².
    near = noticeable & (np.abs(fourth) * (2 * NEAR_CROSSING) ** 2 > np.abs(values))
    overtaken = np.diff(M2 + values * NEAR_CROSSING**2) < -_DEGENERATE
    near |= np.append(overtaken, False)[: len(M2)] | np.append(False, overtaken)[: len(M2)]
    values[noticeable & (np.abs(slopes[1] - slopes[0]) > _NO_PARABOLA * np.abs(slopes[0]))] = np.nan
    return values, near


def in_motion(at_rest: Hamiltonian, aP: float, aP_y: float = 0.0) -> Hamiltonian:
    return type(at_rest)(at_rest.basis, at_rest.tables, at_rest.couplings, aP, at_rest.threads, aP_y=aP_y)


def curvature_matrix(direct: np.ndarray, pushed: np.ndarray, response: np.ndarray) -> np.ndarray:
    """v·H₂v + H₁v·r between levels, from the first term, and from rows of H₁v and r = (E − H₀)⁻¹ H₁v."""
    matrix = direct + pushed @ response.T
    return (matrix + matrix.T) / 2


def _levels_past(hamiltonian: Hamiltonian, M2: float, levels: int, tolerance: float) -> Spectrum:
    found = solve_trial(hamiltonian, levels, tolerance)
    while len(found.M2) == levels and found.M2[-1] < M2:
        levels += max(4, levels // 2)
        found = solve_trial(hamiltonian, levels, tolerance, start=found)
    return found
