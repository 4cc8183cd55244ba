"""A positive approximation to (H − shift)⁻¹, for a shift near the lowest level."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

_SHORT_STATES = 100
# No denominator is smaller than this, in units of g²N/a.
_MARGIN = 5.0


class ShortWordsAndDiagonal:
    """Exact on the shortest words, which removes the large eigenvalue that λ3 makes; diagonal elsewhere."""

    def __init__(self, hamiltonian: Hamiltonian, shift: float) -> None:
        self.inverse = (1 / np.maximum(hamiltonian.diagonal_estimate() - shift, _MARGIN)).astype(np.float32)
        sizes = hamiltonian.basis.sizes
        short = [p for p, states in sizes.items() if states and (p == 2 or states <= _SHORT_STATES)]
        self.short = hamiltonian.basis.states_up_to(short[-1]) if short else np.empty(0, np.int64)
        matrix = hamiltonian.truncated(short[-1]).to_dense() if short else np.empty((0, 0))
        values, vectors = np.linalg.eigh(matrix)
        self.short_inverse = vectors / (np.abs(values - shift) + _MARGIN) @ vectors.T

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = self.inverse * vector
        result[self.short] = self.short_inverse @ vector[self.short]
        return result
