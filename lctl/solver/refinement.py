"""Improving vectors that are nearly right, by adding their residuals to a small space (Davidson).

Lanczos iteration starts from one vector, and so gains little from good guesses at several levels.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lctl.solver.completeness import none_missed
from lctl.solver.cost import REFINEMENT_ROOM
from lctl.solver.eigenpairs import Eigenpairs, allowed_residuals, meets
from lctl.solver.protocol import Eigenproblem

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
    """A space that starts as the orthonormal `rows`. `precondition` acts on rows of residuals."""

    def __init__(
        self, problem: Eigenproblem, rows: np.ndarray, precondition: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self.problem, self.precondition, self.kept, self.held = problem, precondition, len(rows), 0
        self.vectors, self.images = np.empty((2, REFINEMENT_ROOM * len(rows), problem.size))
        self.matrix = np.empty((len(self.vectors), len(self.vectors)))
        self._append(rows)

    def lowest(self, levels: int, tolerance: float, guards: int) -> Eigenpairs | None:
        """Ritz pairs, or None. A level may be missing.

        The first `levels` meet the tolerance, and the next `guards` are roughly resolved.
        """
        wanted = levels + guards
        for done in range(_MOST_ROUNDS):
            values, columns = np.linalg.eigh(self.matrix[: self.held, : self.held])
            weights, values = columns[:, : self.kept].T, values[: self.kept]
            vectors = weights @ self.vectors[: self.held]
            residuals = weights @ self.images[: self.held]
            residuals -= values[:, None] * vectors
            found = Eigenpairs(values, vectors, _lengths(residuals))
            allowed = allowed_residuals(values, wanted, tolerance)
            allowed[levels:] = _GUARD_SLACK * allowed_residuals(values, wanted, 1)[levels:]
            rough = found.residuals[:wanted] > allowed
            if not rough.any() or (not done and meets(found.lowest(wanted), tolerance)):
                return found
            if not self._grow(residuals[:wanted][rough], weights):
                break
        return None

    def _grow(self, residuals: np.ndarray, weights: np.ndarray) -> bool:
        """Whether there was anything to add. If room is short, only the Ritz vectors of `weights` stay."""
        if (held := self.held) + len(residuals) > len(self.vectors):
            self.held = kept = len(weights)
            self.vectors[:kept], self.images[:kept] = (
                weights @ self.vectors[:held],
                weights @ self.images[:held],
            )
            self.matrix[:kept, :kept] = self.images[:kept] @ self.vectors[:kept].T
        new = new_directions(self.precondition(residuals), self.vectors[: self.held], 1e-5)
        self._append(new)
        return bool(len(new))

    def _append(self, rows: np.ndarray) -> None:
        new = slice(self.held, self.held + len(rows))
        self.vectors[new], self.held = rows, new.stop
        for vector, image in zip(self.vectors[new], self.images[new], strict=True):
            self.problem.remove_forbidden(vector)
            self.problem.multiply(vector, image)
        # eigh reads the lower triangle alone.
        self.matrix[new, : new.stop] = self.images[new] @ self.vectors[: new.stop].T


def are_lowest(problem: Eigenproblem, found: Eigenpairs, levels: int) -> bool:
    """Whether the first `levels` of these Ritz pairs pass the solver's check for a missed level."""
    rows = np.vstack([found.vectors, np.zeros((3, problem.size))])
    return none_missed(problem, found.values, found.residuals, rows, levels, _CHECK_STEPS, lambda: None)


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
