"""A growing orthonormal set of vectors, with symmetric operators projected on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lctl.analysis.trajectory.conditions import Array

# A vector that adds less than this to the subspace would add mostly rounding errors.
SMALLEST_NEW_PART = 1e-7


class Subspace:
    """`matrices[i]` is `vectors` × operator i × `vectors`ᵀ. An operator acts on each row of an array."""

    def __init__(self, operators: Sequence[Callable[[Array], Array]], size: int) -> None:
        self.operators = operators
        self.vectors = np.empty((0, size))
        self.matrices = np.empty((len(operators), 0, 0))

    def add(self, rows: Array) -> None:
        old = len(self.vectors)
        new = self._orthonormal(rows)
        if not len(new):
            return
        self.vectors = np.vstack([self.vectors, new])
        self.matrices = np.pad(self.matrices, ((0, 0), (0, len(new)), (0, len(new))))
        for matrix, operator in zip(self.matrices, self.operators, strict=True):
            matrix[old:] = operator(new) @ self.vectors.T
            matrix[:old, old:] = matrix[old:, :old].T

    def _orthonormal(self, rows: Array) -> Array:
        """Gram-Schmidt, twice. Unlike a QR factorisation, it keeps a vector's parity exact."""
        new = np.empty((0, self.vectors.shape[1]))
        for row in rows:
            length = np.linalg.norm(row)
            for _ in range(2):
                row = row - (self.vectors @ row) @ self.vectors - (new @ row) @ new
            if np.linalg.norm(row) > SMALLEST_NEW_PART * length:
                new = np.vstack([new, row / np.linalg.norm(row)])
        return new
