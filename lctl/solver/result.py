"""The levels of one sector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Levels in rising order, with M² in units of g²N/a and one eigenvector in each row of `vectors`.

    `residuals` are ‖H x − M² x‖, each a bound on the error of its M².
    """

    hamiltonian: Hamiltonian
    M2: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray

    @property
    def basis(self) -> Basis:
        return self.hamiltonian.basis

    def lowest(self, count: int) -> Spectrum:
        """Its first `count` levels."""
        return Spectrum(self.hamiltonian, self.M2[:count], self.vectors[:count], self.residuals[:count])

    @property
    def tachyon(self) -> bool:
        """Whether a level is negative by more than its error."""
        return bool(np.any(self.M2 + self.residuals < -1e-9))


def with_residuals(hamiltonian: Hamiltonian, M2: np.ndarray, vectors: np.ndarray) -> Spectrum:
    """Measured by fresh products, so that they owe nothing to the method that found the levels."""
    residuals = [
        np.linalg.norm(hamiltonian.apply(x) - value * x) for value, x in zip(M2, vectors, strict=True)
    ]
    return Spectrum(hamiltonian, M2, vectors, np.array(residuals))


def meets(found: Spectrum, tolerance: float) -> bool:
    return bool(np.all(found.residuals <= tolerance * np.maximum(1, np.abs(found.M2))))
