"""The lowest levels of one sector, or all of them."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from lctl.arguments import converted, real, real_array, refusal
from lctl.docstrings import documented
from lctl.errors import ConvergenceError, InputError, PhysicsWarning
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import checked_at_least
from lctl.solver.cost import is_dense, require_memory, solver_bytes
from lctl.solver.dense import allowed_matrix, lowest_by_diagonalising
from lctl.solver.iterative import Iteration, Progress
from lctl.solver.result import Spectrum, meets
from lctl.solver.sectors import Levels
from lctl.solver.tall import blas_threads
from lctl.solver.validity import warn_if_unreliable
from lctl.store.checkpoints import Checkpoints, checkpoints_in


@documented
def solve(
    hamiltonian: Hamiltonian,
    levels: int = 5,
    tolerance: float = 1e-6,
    start: Spectrum | Levels | np.ndarray | None = None,
    progress: Progress | None = None,
    checkpoint: str | Path | Checkpoints | None = None,
) -> Spectrum:
    """The lowest levels, or all if there are fewer, each with a residual below tolerance × max(1, |M²|).

    `start` is a spectrum of the same sector and K, at nearby couplings or a smaller p_max, or rows
    that approximate the eigenvectors.

    Args:
        start: an earlier result of `solve` or `spectrum`, or an array of rows

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> lctl.solve(H, levels=2).M2.round(3).tolist()
    [2.959, 14.27]
    """
    levels = checked_at_least("levels", levels, 1)
    tolerance, theory = real("tolerance", tolerance), _theory_of(hamiltonian)
    converted("progress", progress, "Progress | None")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance} is not allowed: it must lie between 0 and 1")
    basis = hamiltonian.basis
    if isinstance(start, Levels):
        if basis.sector not in start.by_sector:
            raise InputError(f"start has no levels of the sector {basis.sector}")
        start = start.by_sector[basis.sector]
    elif start is not None and not isinstance(start, Spectrum):
        start = real_array("start", start)
        if not np.isfinite(start).all():
            raise InputError("start is not allowed: its elements must be finite")
    require_memory(solver_bytes(basis.size, levels), basis.size, f"{basis.truncation}, {basis.sector},")
    warn_if_unreliable(theory)
    with blas_threads(1), checkpoints_in(checkpoint) as kept:
        if is_dense(basis.size, levels):
            found = lowest_by_diagonalising(hamiltonian, levels)
        else:
            found = Iteration(hamiltonian, levels, progress, kept).lowest(tolerance, start)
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


@documented
def full_spectrum(hamiltonian: Hamiltonian) -> np.ndarray:
    """Every M² of a small sector, in rising order.

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> len(lctl.full_spectrum(H))
    22
    """
    theory = _theory_of(hamiltonian)
    basis = hamiltonian.basis
    require_memory(
        16 * basis.size**2, basis.size, f"the full spectrum of {basis.truncation}, {basis.sector},"
    )
    warn_if_unreliable(theory)
    with blas_threads(1):
        return np.linalg.eigvalsh(allowed_matrix(hamiltonian)[0])


def _theory_of(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The M² whose warnings apply: itself, or the one that a sum of terms was made from."""
    if not isinstance(hamiltonian, Hamiltonian):
        wanted = (
            "a Hamiltonian. Sums and real multiples stay one if they share the basis, m2, scheme, group "
            "and aP; at lambda3 = inf, terms can only be added"
        )
        raise refusal("hamiltonian", hamiltonian, wanted)
    return hamiltonian if hamiltonian.is_theory else hamiltonian.with_couplings(hamiltonian._couplings)
