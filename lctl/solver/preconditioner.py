"""An approximate inverse of H − E, and the exact one by conjugate gradients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from lctl.errors import ConvergenceError
from lctl.solver.tall import blas_threads

if TYPE_CHECKING:
    from lctl.hamiltonian.base import LinkOperator

# No denominator is smaller than this, in units of g²N/a.
_MARGIN = 5.0
_MOST_STEPS = 2000


class Preconditioner:
    """A positive approximation to (H − shift)⁻¹ on rows, for a shift near the lowest level.

    It is exact on `head`, the block of the two-link states, which removes the large eigenvalue that λ3 makes.
    Elsewhere it has only the `diagonal`.
    """

    def __init__(
        self, hamiltonian: LinkOperator, diagonal: np.ndarray, head: np.ndarray, shift: float
    ) -> None:
        self.hamiltonian, self.inverse = hamiltonian, 1 / np.maximum(diagonal - shift, _MARGIN)
        values, states = np.linalg.eigh(head)
        self.head_inverse = states / (np.abs(values - shift) + _MARGIN) @ states.T

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        result, head = rows * self.inverse, slice(len(self.head_inverse))
        result[..., head] = rows[..., head] @ self.head_inverse
        self.hamiltonian.remove_forbidden(result)
        return result


def responses(
    precondition: Preconditioner,
    energies: np.ndarray,
    sources: np.ndarray,
    tolerance: float,
    guesses: np.ndarray | None = None,
    known: np.ndarray | None = None,
) -> np.ndarray:
    """(E − H)⁻¹ on each source, to a residual of `tolerance` times its length.

    The eigenvectors in `known` are left out, so E may be the eigenvalue of one.
    """
    hamiltonian = precondition.hamiltonian
    found = np.zeros_like(sources) if guesses is None else guesses.copy()

    def outside(vector: np.ndarray) -> np.ndarray:
        rest = vector.copy() if known is None else vector - (known @ vector) @ known
        hamiltonian.remove_forbidden(rest)
        return rest

    inverse = LinearOperator(hamiltonian.shape, lambda x: outside(precondition(x)), dtype=float)
    with blas_threads(1):
        for row, E, source in zip(found, energies, sources, strict=True):
            shifted = LinearOperator(
                hamiltonian.shape, lambda x, E=E: outside(hamiltonian @ x - E * x), dtype=float
            )
            row[:], unfinished = cg(
                shifted,
                -outside(source),
                outside(row),
                rtol=tolerance,
                atol=1e-10,
                maxiter=_MOST_STEPS,
                M=inverse,
            )
            if unfinished:
                raise ConvergenceError(
                    f"{hamiltonian.basis.truncation}: the response at E = {E:g} did not converge"
                )
    return found
