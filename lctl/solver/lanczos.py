"""Thick-restart Lanczos iteration.

From a poor start it needs about half the products of the Davidson iteration, since every product serves
all levels. But one start vector reaches only one of several degenerate levels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from lctl.solver.cost import search_sizes
from lctl.solver.result import allowed_residuals
from lctl.solver.tall import combine, sweep

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

_STEPS_PER_LEVEL = 150
_ROUNDING = 1e-16


class Lanczos:
    """Fill `start`, then call `run`."""

    def __init__(self, hamiltonian: Hamiltonian, levels: int, tolerance: float) -> None:
        self.hamiltonian = hamiltonian
        self.levels = levels
        self.kept, _, capacity = search_sizes(levels)
        self.vectors = np.empty((2 * capacity + 2, hamiltonian.basis.size))
        self.start = self.vectors[0]
        self.steps = 0
        self.tolerance = tolerance
        self._allowed_loss = min(1e-9, 1e-3 * tolerance)

    def run(self, report: Callable[[int, float, int], None]) -> bool:
        """Whether the levels have converged. Either way, the leading `vectors` are then the best found."""
        for estimate in self._iterate():
            values, ritz, residuals = estimate
            settled = residuals[: self.levels] <= 0.9 * allowed_residuals(values, self.levels, self.tolerance)
            report(int(settled.sum()), residuals[: self.levels].max(), self.steps)
            if converged := bool(len(values) > self.kept and settled.all()):
                break
        combine(self.vectors, ritz[:, : self.kept], self.hamiltonian.threads)
        self.vectors[len(values) : self.kept] = 0
        return converged

    def _iterate(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Ritz values, vectors and residuals after each step.

        Rounding spoils orthogonality by a bounded factor each step. When the bound grows too large,
        two steps in a row are orthogonalised against everything.
        """
        rows, kept = self.vectors, self.kept
        projected, size, coupled = np.zeros((len(rows), len(rows))), 0, 0
        loss, full_steps = _ROUNDING, 0
        self._orthonormalise(0, 0, self._subtract(0, 0, np.empty(0), 0))
        for _ in range(_STEPS_PER_LEVEL * (kept + 1)):
            new = size + 1
            projected[size, size] = self._dot(rows[size], self.hamiltonian.apply(rows[size], rows[size + 1]))
            self.steps += 1
            values, ritz = np.linalg.eigh(projected[: size + 1, : size + 1])
            against = new if full_steps else 0
            measured = self._subtract(new, coupled, projected[size, coupled : size + 1], against)
            loss *= 1 + 2 * np.abs(values).max() / np.sqrt(max(measured[-1], 1e-200))
            if loss > self._allowed_loss and not full_steps:
                full_steps, against = 2, new
                measured = self._subtract(new, new, np.empty(0), against)
            length = projected[size + 1, size] = self._orthonormalise(new, against, measured)
            if full_steps:
                loss, full_steps = _ROUNDING, full_steps - 1
            size, coupled = size + 1, size
            yield values, ritz, np.abs(length * ritz[-1])
            if not length:
                return
            if size + 1 == len(rows):
                keep, coupled = (kept + size) // 2 - 2, 0
                combine(rows, ritz[:, :keep], self.hamiltonian.threads)
                rows[keep] = rows[size]
                projected.fill(0)
                projected[:keep, :keep] = np.diag(values[:keep])
                projected[keep, :keep] = length * ritz[-1, :keep]
                size = keep

    def _subtract(self, row: int, first: int, overlaps: np.ndarray, against: int) -> np.ndarray:
        """Take from a row its `overlaps` with the rows from `first` on.

        Returns its overlaps with the first `against` rows, then its squared length.
        """
        new, known = self.vectors[row], self.vectors[first : first + len(overlaps)]
        self.hamiltonian.remove_forbidden(new)

        def subtract_and_measure(part: slice) -> np.ndarray:
            piece = new[part]
            if len(overlaps):
                piece -= overlaps @ known[:, part]
            # Row by row with np.dot, since `@` holds the GIL when its result is small.
            return np.array([np.dot(other, piece) for other in (*self.vectors[:against, part], piece)])

        return self._sweep(subtract_and_measure)

    def _orthonormalise(self, row: int, against: int, measured: np.ndarray) -> float:
        """Remove the overlaps that `_subtract` measured; return the length left, or 0 if none is."""
        new = self.vectors[row]

        def subtract_and_scale(part: slice) -> None:
            piece = new[part]
            if against:
                piece -= measured[:-1] @ self.vectors[:against, part]
            piece *= 1 / length

        for _ in range(3):
            left = measured[-1] - measured[:-1] @ measured[:-1]
            if left > measured[-1] / 2:
                length = np.sqrt(left)
                self._sweep(subtract_and_scale)
                self.hamiltonian.remove_forbidden(new)
                return length
            measured = self._subtract(row, 0, measured[:-1], against)
        return 0.0

    def _dot(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self._sweep(lambda part: np.dot(left[part], right[part]))

    def _sweep(self, work: Callable[[slice], np.ndarray | None]) -> np.ndarray:
        return sweep(work, self.vectors.shape[1], self.hamiltonian.threads, piece=1 << 15)
