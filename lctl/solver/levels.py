"""The lowest levels of one sector, or all of them."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lctl.basis import Basis
from lctl.errors import ConvergenceError, InputError
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import checked_levels
from lctl.solver.cost import is_dense, require_memory, search_sizes, solver_bytes
from lctl.solver.davidson import Davidson
from lctl.solver.preconditioner import Polynomial, leading_blocks
from lctl.solver.tall import blas_threads
from lctl.solver.validity import warn_if_unreliable

Progress = Callable[[str], None]
_SECONDS_BETWEEN_REPORTS = 2.0
_START_TOLERANCE = 1e-2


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

    @property
    def tachyon(self) -> bool:
        """Whether a level is negative by more than its error."""
        return bool(np.any(self.M2 + self.residuals < -1e-9))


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
    levels = checked_levels(levels)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance} is not allowed: it must lie between 0 and 1")
    basis = hamiltonian.basis
    require_memory(solver_bytes(basis.size, levels), basis.size, f"{basis.truncation}, {basis.sector},")
    warn_if_unreliable(hamiltonian)
    with blas_threads(1):
        found = _lowest(hamiltonian, levels, tolerance, start, progress)
    if np.any(found.residuals > tolerance * np.maximum(1, np.abs(found.M2))):
        raise ConvergenceError(
            f"{basis.truncation}, {basis.sector}: rounding leaves a residual of {found.residuals.max():.1e}, "
            f"short of tolerance {tolerance:g}"
        )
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
        return np.linalg.eigvalsh(_allowed_matrix(hamiltonian)[0])


def _allowed_matrix(hamiltonian: Hamiltonian) -> tuple[np.ndarray, np.ndarray]:
    """The dense matrix without the state that λ3 = ∞ forbids, and what replaces the leading states."""
    matrix = hamiltonian.to_dense()
    if hamiltonian.forbidden is None:
        return matrix, np.empty((0, 0))
    head = len(hamiltonian.forbidden)
    allowed = linalg.null_space(hamiltonian.forbidden[None])
    matrix[1:head] = allowed.T @ matrix[:head]
    matrix[:, 1:head] = matrix[:, :head] @ allowed
    return matrix[1:, 1:], allowed


def _dense(hamiltonian: Hamiltonian, levels: int) -> Spectrum:
    matrix, allowed = _allowed_matrix(hamiltonian)
    if not len(matrix):
        return Spectrum(hamiltonian, np.empty(0), np.empty((0, hamiltonian.basis.size)), np.empty(0))
    values, columns = linalg.eigh(matrix, subset_by_index=(0, min(levels, len(matrix)) - 1))
    vectors = np.hstack([(allowed @ columns[: allowed.shape[1]]).T, columns[allowed.shape[1] :].T])
    vectors = np.ascontiguousarray(vectors)
    residuals = np.linalg.norm(hamiltonian.apply(vectors) - values[:, None] * vectors, axis=1)
    return Spectrum(hamiltonian, values, vectors, residuals)


def _lowest(
    hamiltonian: Hamiltonian,
    levels: int,
    tolerance: float,
    start: Spectrum | np.ndarray | None,
    progress: Progress | None,
) -> Spectrum:
    basis = hamiltonian.basis
    if is_dense(basis.size, levels):
        return _dense(hamiltonian, levels)
    shorter = [p for p, states in leading_blocks(hamiltonian).items() if 0 < 3 * states <= basis.size]
    if start is None and shorter:
        start = _lowest(
            hamiltonian.truncated(shorter[-1]), search_sizes(levels)[0], _START_TOLERANCE, None, progress
        )
    precondition = Polynomial(hamiltonian)
    search = Davidson(hamiltonian, levels)
    # Noise gives every eigenvector a share, so that none is missed for being absent from the start.
    # A loose solve would stop before that share could grow, so there it is only a cost.
    noise = 1e-2 if tolerance < 1e-3 else 1e-4
    for row in search.start_rows:
        search.noise.random(out=row)
        row -= 0.5
        row *= noise / np.sqrt(basis.size)
    if start is not None:
        states, guesses = _guesses(start, basis)
        for row, guess in zip(search.start_rows, guesses, strict=False):
            row[states] += guess
    values, residuals = search.run(precondition, tolerance, _reporter(basis, levels, progress))
    vectors = search.vectors
    del search, precondition
    return Spectrum(hamiltonian, values, vectors[:levels].copy(), residuals)


def _guesses(start: Spectrum | np.ndarray, basis: Basis) -> tuple[np.ndarray | slice, np.ndarray]:
    """Where the starting vectors lie in this basis, and the vectors."""
    if isinstance(start, np.ndarray):
        if start.ndim != 2 or start.shape[1] != basis.size:
            raise InputError(f"a start of shape {start.shape} does not hold rows of {basis.size} states")
        return slice(None), start
    smaller = start.basis
    ours, theirs = basis.truncation, smaller.truncation
    if not theirs.is_part_of(ours) or smaller.sector != basis.sector:
        raise InputError(
            f"a spectrum of {theirs}, {smaller.sector}, cannot start one of {ours}, {basis.sector}"
        )
    states = slice(None) if smaller.size == basis.size else basis.states_up_to(theirs.link_numbers[-1])
    return states, start.vectors


def _reporter(basis: Basis, levels: int, progress: Progress | None) -> Callable[[int, float, int], None]:
    began = last = time.monotonic()

    def report(settled: int, residual: float, steps: int) -> None:
        nonlocal last
        if progress and time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            progress(
                f"{basis.truncation}, {basis.sector}, {basis.size:,} states: {settled} of {levels} levels, "
                f"residual {residual:.1e}, {steps} steps, {last - began:.0f} s"
            )

    return report
