"""Small problems, diagonalised whole."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from lctl.solver.eigenpairs import Eigenpairs, with_residuals
from lctl.solver.protocol import Eigenproblem


def allowed_matrix(problem: Eigenproblem) -> tuple[np.ndarray, np.ndarray]:
    """The dense matrix without any forbidden state, and in columns what replaces the leading states."""
    allowed = np.empty((0, 0)) if problem.forbidden is None else linalg.null_space(problem.forbidden[None])
    head, replacements = allowed.shape
    dropped = head - replacements
    states = np.eye(problem.size - dropped, problem.size, dropped)
    states[:replacements, :head] = allowed.T
    problem.multiply_rows(states, matrix := np.empty_like(states))
    del states
    matrix[:, dropped:head] = matrix[:, :head] @ allowed
    return matrix[:, dropped:], allowed


def lowest_by_diagonalising(problem: Eigenproblem, levels: int) -> Eigenpairs:
    matrix, allowed = allowed_matrix(problem)
    if not len(matrix):
        return Eigenpairs(np.empty(0), np.empty((0, problem.size)), np.empty(0))
    values, columns = linalg.eigh(matrix, subset_by_index=(0, min(levels, len(matrix)) - 1))
    vectors = np.hstack([(allowed @ columns[: allowed.shape[1]]).T, columns[allowed.shape[1] :].T])
    return with_residuals(problem, values, np.ascontiguousarray(vectors))
