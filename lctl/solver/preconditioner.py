"""An approximate inverse of H − E, and the exact one by conjugate gradients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lctl.errors import ConvergenceError
from lctl.solver.tall import blas_threads

if TYPE_CHECKING:
    from lctl.hamiltonian.base import LinkOperator

# No denominator is smaller than this, in units of g²N/a.
_MARGIN = 5.0
_MOST_STEPS = 2000
_ROUNDING = 1e-10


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

    def outside(rows: np.ndarray) -> np.ndarray:
        if known is not None:
            rows -= (rows @ known.T) @ known
        hamiltonian.remove_forbidden(rows)
        return rows

    def shifted(rows: np.ndarray, E: np.ndarray) -> np.ndarray:
        images = hamiltonian.apply(rows)
        images -= E[:, None] * rows
        return outside(images)

    # Each source has its own conjugate gradients. They go in step, so that one product serves all.
    with blas_threads(1):
        found, residuals = np.zeros_like(sources), outside(-sources)
        allowed = np.maximum(tolerance**2 * _dots(residuals, residuals), _ROUNDING**2)
        if guesses is not None:
            found = outside(guesses.copy())
            residuals -= shifted(found, energies)
        left, directions, before = np.arange(len(found)), np.zeros_like(found), np.ones(len(found))
        for _ in range(_MOST_STEPS):
            if (done := _dots(residuals, residuals) <= allowed[left]).any():
                left, residuals, directions, before = (
                    a[~done] for a in (left, residuals, directions, before)
                )
            if not len(left):
                return found
            corrections = outside(precondition(residuals))
            now = _dots(residuals, corrections)
            directions *= (now / before)[:, None]
            directions += corrections
            images, before = shifted(directions, energies[left]), now
            for at, step in enumerate(now / _dots(directions, images)):
                found[left[at]] += step * directions[at]
                residuals[at] -= step * images[at]
    raise ConvergenceError(
        f"{hamiltonian.basis.truncation}: the response at E = {energies[left[0]]:g} did not converge"
    )


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)
