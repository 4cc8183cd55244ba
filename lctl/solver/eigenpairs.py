"""What the eigensolver finds, and when that is accurate enough."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import daxpy

from lctl.parameters import checked_at_least
from lctl.solver.protocol import Eigenproblem
from lctl.support.display import Columns, Tabular

_RESOLVED = 0.03
IN_DOUBT = "In doubt: a level may have been missed."


@dataclass(frozen=True, eq=False, repr=False)
class Eigenpairs(Tabular):
    """The lowest eigenvalues of an operator, in rising order, with an eigenvector in each row of `vectors`.

    `residuals` bound their errors. `in_doubt` is set if one may have been missed.
    """

    values: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray
    in_doubt: bool = False

    def lowest(self, count: int) -> Eigenpairs:
        count = checked_at_least("count", count, 0)
        return Eigenpairs(self.values[:count], self.vectors[:count], self.residuals[:count], self.in_doubt)

    def _columns(self) -> Columns:
        return {
            "level": range(len(self.values)),
            "value": self.values.tolist(),
            "residual": self.residuals.tolist(),
        }

    def _parts(self) -> list[str | Columns]:
        return [f"Eigenpairs: {self.vectors.shape[1]:,} states", self._columns(), IN_DOUBT * self.in_doubt]


def with_residuals(problem: Eigenproblem, known: np.ndarray | None, vectors: np.ndarray) -> Eigenpairs:
    """From fresh products, which owe nothing to the solver. Values not `known` are expectation values."""
    values, residuals = np.empty((2, len(vectors)))
    image = np.empty(problem.size)
    for level, vector in enumerate(vectors):
        problem.multiply(vector, image)
        values[level] = vector @ image / (vector @ vector) if known is None else known[level]
        residuals[level] = np.linalg.norm(daxpy(vector, image, a=-values[level]))
    # Rounding can swap the values of a degenerate pair.
    return Eigenpairs(np.maximum.accumulate(values), vectors, residuals)


def allowed_residuals(ritz_values: np.ndarray, levels: int, tolerance: float) -> np.ndarray:
    """What the tolerance allows, but little against the levels' spacing, or a cluster would pass for one."""
    sizes, spacing = (
        np.maximum(1, np.abs(ritz_values[:levels])),
        np.ptp(ritz_values[: levels + 2]) / (levels + 1),
    )
    return np.minimum(tolerance * sizes, np.maximum(_RESOLVED * spacing, 1e-9 * sizes))


def meets(found: Eigenpairs, tolerance: float) -> bool:
    return bool(np.all(found.residuals <= tolerance * np.maximum(1, np.abs(found.values))))
