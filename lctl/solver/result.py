"""The levels of one sector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import daxpy

from lctl.basis import Basis
from lctl.display import Columns, Tabular, level_columns, level_parts
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import checked_integer

_RESOLVED = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabular):
    """Levels in rising order, with M² in units of g²N/a and one eigenvector in each row of `vectors`.

    `residuals` are ‖H x − M² x‖, each a bound on the error of its M². `in_doubt` is set, with a warning,
    where the solver could not show that it has missed no level.

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> lctl.solve(H, levels=2).vectors.shape
    (2, 22)
    """

    hamiltonian: Hamiltonian
    M2: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray
    in_doubt: bool = False

    @property
    def basis(self) -> Basis:
        return self.hamiltonian.basis

    def lowest(self, count: int) -> Spectrum:
        """Its first `count` levels."""
        count = checked_integer("count", count)
        return Spectrum(
            self.hamiltonian, self.M2[:count], self.vectors[:count], self.residuals[:count], self.in_doubt
        )

    @property
    def tachyon(self) -> bool:
        """Whether a level is negative by more than its error."""
        return bool(np.any(self.M2 + self.residuals < -1e-9))

    def _columns(self) -> Columns:
        sector = self.basis.sector
        return level_columns([sector] * len(self.M2), sector, self.M2, self.residuals)

    def _parts(self) -> list[str | Columns]:
        return level_parts(self, self.hamiltonian)


def with_residuals(hamiltonian: Hamiltonian, M2: np.ndarray | None, vectors: np.ndarray) -> Spectrum:
    """From fresh products, which owe nothing to the method that found the levels. `M2` defaults to ⟨M²⟩."""
    values, residuals = np.empty((2, len(vectors)))
    image = np.empty(hamiltonian.basis.size)
    for level, vector in enumerate(vectors):
        image = hamiltonian.apply(vector, image)
        values[level] = vector @ image / (vector @ vector) if M2 is None else M2[level]
        residuals[level] = np.linalg.norm(daxpy(vector, image, a=-values[level]))
    # Rounding can swap the values of a degenerate pair.
    return Spectrum(hamiltonian, np.maximum.accumulate(values), vectors, residuals)


def allowed_residuals(ritz_values: np.ndarray, levels: int, tolerance: float) -> np.ndarray:
    """What the tolerance allows, but little against the levels' spacing, or a cluster would pass for one."""
    sizes, spacing = (
        np.maximum(1, np.abs(ritz_values[:levels])),
        np.ptp(ritz_values[: levels + 2]) / (levels + 1),
    )
    return np.minimum(tolerance * sizes, np.maximum(_RESOLVED * spacing, 1e-9 * sizes))


def meets(found: Spectrum, tolerance: float) -> bool:
    return bool(np.all(found.residuals <= tolerance * np.maximum(1, np.abs(found.M2))))
