"""An approximation to (H − M²)⁻¹ that spends its effort where the low levels are.

Words with the most links are nearly all of the states, but they lie far above the low levels, so the
diagonal serves for them. The shorter words are few, so a polynomial in their own block is cheap.
The very shortest are inverted exactly, which removes the large eigenvalue that λ3 makes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lctl.basis.counting import count_by_links

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

EXACT_STATES = 160
MARGIN = 5.0
DEGREE = 6
RATIO = 30
MIN_POLY = 30000
TOP = 0


def leading_blocks(hamiltonian: Hamiltonian) -> dict[int, int]:
    """p → the number of states with at most p links."""
    by_links = count_by_links(hamiltonian.basis.truncation, hamiltonian.basis.sector)
    return dict(zip(by_links, np.cumsum(list(by_links.values())).tolist(), strict=True))


class ShortWordsAndDiagonal:
    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.diagonal = hamiltonian.diagonal_estimate()
        short = [p for p, states in leading_blocks(hamiltonian).items() if 0 < states <= EXACT_STATES]
        self.short_states = hamiltonian.basis.states_up_to(short[-1]) if short else np.empty(0, np.int64)
        matrix = hamiltonian.truncated(short[-1]).to_dense() if short else np.empty((0, 0))
        self.short_values, self.short_vectors = np.linalg.eigh(matrix)

    def __call__(self, rows: np.ndarray, values: np.ndarray) -> None:
        short = rows[:, self.short_states] @ self.short_vectors
        for row, value in zip(rows, values, strict=True):
            row /= np.maximum(self.diagonal - value, MARGIN)
        short /= np.abs(self.short_values - values[:, None]) + MARGIN
        rows[:, self.short_states] = short @ self.short_vectors.T
