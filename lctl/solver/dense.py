"""Small sectors, diagonalised whole."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from lctl.hamiltonian import Hamiltonian
from lctl.solver.result import Spectrum, with_residuals
from lctl.terms import changed


def allowed_matrix(hamiltonian: Hamiltonian) -> tuple[np.ndarray, np.ndarray]:
    """The dense matrix without the state that λ3 = ∞ forbids, and what replaces the leading states."""
    if hamiltonian.forbidden is None:
        return hamiltonian.to_dense(), np.empty((0, 0))
    # The other states do not feel λ3, and the forbidden one's large eigenvalue would cost them digits.
    matrix = hamiltonian.with_couplings(changed(hamiltonian.couplings, lambda3=0)).to_dense()
    head = len(hamiltonian.forbidden)
    allowed = linalg.null_space(hamiltonian.forbidden[None])
    matrix[1:head] = allowed.T @ matrix[:head]
    matrix[:, 1:head] = matrix[:, :head] @ allowed
    return matrix[1:, 1:], allowed


def lowest_by_diagonalising(hamiltonian: Hamiltonian, levels: int) -> Spectrum:
    matrix, allowed = allowed_matrix(hamiltonian)
    if not len(matrix):
        return Spectrum(hamiltonian, np.empty(0), np.empty((0, hamiltonian.basis.size)), np.empty(0))
    values, columns = linalg.eigh(matrix, subset_by_index=(0, min(levels, len(matrix)) - 1))
    vectors = np.hstack([(allowed @ columns[: allowed.shape[1]]).T, columns[allowed.shape[1] :].T])
    return with_residuals(hamiltonian, values, np.ascontiguousarray(vectors))
