"""The lowest levels of one sector, or all of them."""

from __future__ import annotations

import warnings

import numpy as np

from lctl.errors import ConvergenceError, InputError, PhysicsWarning
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import checked_at_least
from lctl.solver.cost import is_dense, require_memory, solver_bytes
from lctl.solver.dense import allowed_matrix, lowest_by_diagonalising
from lctl.solver.iterative import Progress, lowest_by_iterating
from lctl.solver.result import Spectrum, meets
from lctl.solver.tall import blas_threads
from lctl.solver.validity import warn_if_unreliable


def solve(
    hamiltonian: Hamiltonian,
    levels: int = 5,
    tolerance: float = 1e-6,
    start: Spectrum | np.ndarray | None = None,
    progress: Progress | None = None,
) -> Spectrum:
    """The lowest levels, or all if there are fewer, each with a residual below tolerance × max(1, |M²|).

    `start` is a spectrum of the same sector and K, at nearby couplings or a smaller p_max, or rows
    that approximate the eigenvectors.
    """
    levels = checked_at_least("levels", levels, 1)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance} is not allowed: it must lie between 0 and 1")
    basis = hamiltonian.basis
    require_memory(solver_bytes(basis.size, levels), basis.size, f"{basis.truncation}, {basis.sector},")
    warn_if_unreliable(hamiltonian)
    with blas_threads(1):
        if is_dense(basis.size, levels):
            found = lowest_by_diagonalising(hamiltonian, levels)
        else:
            found = lowest_by_iterating(hamiltonian, levels, tolerance, start, progress)
    if not meets(found, tolerance):
        raise ConvergenceError(
            f"{basis.truncation}, {basis.sector}: rounding leaves a residual of {found.residuals.max():.1e}, "
            f"short of tolerance {tolerance:g}"
        )
    if found.in_doubt:
        message = f"{basis.truncation}, {basis.sector}: the levels lie so close that one may have been missed"
        warnings.warn(message, PhysicsWarning, stacklevel=2)
    for vector in found.vectors:
        vector *= np.sign(vector[np.abs(vector).argmax()])
    return found


def full_spectrum(hamiltonian: Hamiltonian) -> np.ndarray:
    """Every M² of a small sector, in rising order."""
    basis = hamiltonian.basis
    require_memory(
        16 * basis.size**2, basis.size, f"the full spectrum of {basis.truncation}, {basis.sector},"
    )
    warn_if_unreliable(hamiltonian)
    with blas_threads(1):
        return np.linalg.eigvalsh(allowed_matrix(hamiltonian)[0])
