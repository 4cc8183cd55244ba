"""Improving vectors that are nearly right, by adding their residuals to a small space (Davidson).

Lanczos iteration starts from one vector, and so gains little from good guesses at several levels.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from lctl.solver.completeness import none_missed
from lctl.solver.cost import REFINEMENT_ROOM
from lctl.solver.eigenpairs import Eigenpairs, allowed_residuals
from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import combine

# A vector that adds less than this to a space would add mostly rounding errors.
SMALLEST_NEW_PART = 1e-7
_LITTLE_CANCELLED = 1e-2
_MOST_ROUNDS, _CHECK_STEPS = 60, 300
# A guard level may have this many times the residual that would resolve it.
_GUARD_SLACK = 4


def new_directions(rows: np.ndarray, known: np.ndarray, smallest: float = SMALLEST_NEW_PART) -> np.ndarray:
    """Orthonormal rows for what `rows` have outside the orthonormal `known`, beyond a share `smallest`."""
    rows = rows / np.maximum(_lengths(rows), 1e-300)[:, None]
    for floor in (max(smallest, SMALLEST_NEW_PART), 0.5):
        rows -= (rows @ known.T) @ known
        squares, columns = np.linalg.eigh(rows @ rows.T)
        large = squares > floor**2
        rows = (columns[:, large] / np.sqrt(squares[large])).T @ rows
        # Unless little cancelled, a second pass removes what rounding left of the first.
        if np.all(squares[large] > _LITTLE_CANCELLED):
            break
    return rows


class Refinement:
    """A space that starts as `rows`, and is cut back to `kept` Ritz vectors. `precondition` acts on rows.

    Its vectors are not made orthogonal, which would cost more than their products. Their overlaps are kept.
    """

    def __init__(
        self,
        problem: Eigenproblem,
        rows: np.ndarray,
        kept: int,
        precondition: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.problem, self.precondition, self.kept, self.held = problem, precondition, kept, 0
        self.vectors, self.images = np.empty((2, REFINEMENT_ROOM * kept, problem.size))
        self.matrix, self.overlaps = np.zeros((2, len(self.vectors), len(self.vectors)))
        self._append(rows)

    def lowest(self, levels: int, tolerance: float, guards: int, resolved: bool) -> Eigenpairs | None:
        """Ritz pairs, or None. A level may be missing.

        The first `levels` meet the tolerance. If close levels are to be `resolved`, these are told apart, and
        the next `guards` roughly so. Otherwise the guards meet the tolerance too.
        """
        wanted, rough = levels + guards, np.arange(self.held)
        if self.held < wanted:
            return None
        for done in range(_MOST_ROUNDS):
            held, kept = slice(self.held), min(self.kept, self.held)
            values, columns, failure = lapack.dsygv(self.matrix[held, held], self.overlaps[held, held])
            if failure:
                break
            values, columns, allowed = values[:kept], columns[:, :kept], np.full(kept, np.inf)
            plain = tolerance * np.maximum(1, np.abs(values[:wanted]))
            if resolved:
                allowed[:wanted] = _GUARD_SLACK * allowed_residuals(values, wanted, 1)
                allowed[:levels] = allowed_residuals(values, wanted, tolerance)[:levels]
            else:
                allowed[:wanted] = plain
            # Levels that have settled are looked at again only when all have.
            for looked_at in (rough, np.arange(kept)):
                residuals = self._residuals(values[looked_at], columns[:, looked_at])
                lengths = _lengths(residuals)
                is_rough = ~(lengths <= allowed[looked_at])
                if is_rough.any() or len(looked_at) == kept:
                    break
            rough = looked_at[is_rough]
            if not len(rough) or (not done and np.all(lengths[:wanted] <= plain)):
                del residuals
                return Eigenpairs(values, columns.T @ self.vectors[held], lengths)
            if self.held + len(rough) > len(self.vectors):
                self._keep_only(values, columns)
            residuals = residuals if is_rough.all() else residuals[is_rough]
            self._append(self.precondition(residuals))
        return None

    def _residuals(self, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
        images = columns.T @ self.images[: self.held]
        # Transposed, the arrays are in Fortran's order, and BLAS adds in place.
        return blas.dgemm(-1, self.vectors[: self.held].T, columns * values, 1, images.T, overwrite_c=True).T

    def _keep_only(self, values: np.ndarray, columns: np.ndarray) -> None:
        combine(self.vectors, columns, 1)
        combine(self.images, columns, 1)
        self.held = kept = len(values)
        self.matrix[:kept, :kept], self.overlaps[:kept, :kept] = np.diag(values), np.eye(kept)

    def _append(self, rows: np.ndarray) -> None:
        new = slice(self.held, self.held + len(rows))
        self.vectors[new], self.held = rows, new.stop
        self.problem.multiply_rows(self.vectors[new], self.images[new])
        # LAPACK reads the lower triangles alone.
        self.matrix[new, : new.stop] = self.images[new] @ self.vectors[: new.stop].T
        self.overlaps[new, : new.stop] = self.vectors[new] @ self.vectors[: new.stop].T


def are_lowest(problem: Eigenproblem, found: Eigenpairs, levels: int) -> bool:
    """Whether the first `levels` of these Ritz pairs pass the solver's check for a missed level."""
    rows = np.vstack([found.vectors, np.zeros((3, problem.size))])
    return none_missed(problem, found.values, found.residuals, rows, levels, _CHECK_STEPS, lambda: None)


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
