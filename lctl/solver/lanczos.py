"""Thick-restart Lanczos iteration.

From a poor start it needs about half the products of the Davidson iteration, since every product serves
all levels. But one start vector reaches only one of several degenerate levels, so a second run, from
noise and outside the levels found, has to show that none was missed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from lctl.solver.cost import search_sizes
from lctl.solver.tall import combine, sweep

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

_STEPS_PER_LEVEL = 150
# Smaller overlaps, relative to the vector, are not worth a pass to remove.
_ORTHOGONAL = 1e-12
# The second run ends when its lowest Ritz vector can hold no more than this amplitude of a missed level.
_MISSED_AMPLITUDE = 0.05
_FEWEST_STEPS = 10


class Lanczos:
    """Fill `start`, then call `run`."""

    def __init__(self, hamiltonian: Hamiltonian, levels: int) -> None:
        self.hamiltonian = hamiltonian
        self.levels = levels
        self.kept, _, capacity = search_sizes(levels)
        self.vectors = np.empty((2 * capacity + 2, hamiltonian.basis.size))
        self.start = self.vectors[0]
        self.steps = 0

    def run(self, tolerance: float, report: Callable[[int, float, int], None]) -> np.ndarray | None:
        """M² of each level, or None if one may be missing or unconverged.

        Either way, the leading rows of `vectors` then hold the best vectors found.
        """
        for estimate in self._iterate(0, self.kept):
            values, ritz, residuals = estimate
            settled = residuals <= 0.9 * tolerance * np.maximum(1, np.abs(values))
            report(int(settled[: self.levels].sum()), residuals[: self.levels].max(), self.steps)
            if len(values) > self.kept and settled[: self.levels].all():
                break
        combine(self.vectors, ritz[:, : self.kept], self.hamiltonian.threads)
        if len(values) <= self.kept or not settled[: self.levels].all():
            self.vectors[len(values) : self.kept] = 0
            return None
        return values[: self.levels] if self._none_missed(values, residuals, tolerance) else None

    def _none_missed(self, values: np.ndarray, residuals: np.ndarray, tolerance: float) -> bool:
        top = values[self.levels - 1]
        resolution = tolerance * max(1, abs(top))
        # Leaving out the next levels too widens the gap, if they are good enough to hide nothing.
        locked = self.levels
        while locked < self.kept and residuals[locked] < _MISSED_AMPLITUDE * (values[locked] - top):
            locked += 1
        np.random.default_rng(2).standard_normal(out=self.vectors[locked])
        for step, (lowest, _, residual) in enumerate(self._iterate(locked, 2)):
            if lowest[0] < top - resolution:
                break
            if step >= _FEWEST_STEPS and residual[0] < max(resolution, _MISSED_AMPLITUDE * (lowest[0] - top)):
                return True
        return False

    def _iterate(self, locked: int, kept: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Ritz values, vectors and residuals after each step, in the rows after the first `locked`."""
        rows = self.vectors[locked:]
        projected, size, coupled = np.zeros((len(rows), len(rows))), 0, 0
        self._orthonormalise(locked, slice(0, 0), np.empty(0))
        for _ in range(_STEPS_PER_LEVEL * (kept + 1)):
            vector, image = rows[size], self.hamiltonian.apply(rows[size], rows[size + 1])
            self.steps += 1
            projected[size, size] = self._dot(vector, image)
            known = slice(locked + coupled, locked + size + 1)
            length = self._orthonormalise(locked + size + 1, known, projected[size, coupled : size + 1])
            projected[size + 1, size] = length
            size, coupled = size + 1, size
            values, ritz = np.linalg.eigh(projected[:size, :size])
            yield values, ritz, np.abs(length * ritz[-1])
            if not length:
                return
            if size + 1 == len(rows):
                keep, coupled = (kept + size) // 2 - 2, 0
                combine(rows, ritz[:, :keep], self.hamiltonian.threads)
                rows[keep] = rows[size]
                projected.fill(0)
                projected[:keep, :keep], projected[keep, :keep] = (
                    np.diag(values[:keep]),
                    length * ritz[-1, :keep],
                )
                size = keep

    def _orthonormalise(self, row: int, known: slice, overlaps: np.ndarray) -> float:
        """Remove the known overlaps from a row, then the rest; return the length left, or 0 if none is."""
        rows, new = self.vectors[: row + 1], self.vectors[row]
        self.hamiltonian.remove_forbidden(new)

        def subtract_and_measure(part: slice) -> np.ndarray:
            new[part] -= overlaps @ rows[known, part]
            return rows[:, part] @ new[part]

        def subtract_and_scale(part: slice) -> None:
            if len(overlaps):
                new[part] -= overlaps @ rows[known, part]
            new[part] *= 1 / length

        for _ in range(3):
            measured = self._sweep(subtract_and_measure)
            known = slice(row if np.any(measured[:-1] ** 2 > _ORTHOGONAL**2 * measured[-1]) else 0)
            overlaps = measured[known]
            if overlaps @ overlaps < measured[-1] / 2:
                length = np.sqrt(measured[-1] - overlaps @ overlaps)
                self._sweep(subtract_and_scale)
                self.hamiltonian.remove_forbidden(new)
                return length
        return 0.0

    def _dot(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self._sweep(lambda part: left[part] @ right[part])

    def _sweep(self, work: Callable[[slice], np.ndarray | None]) -> np.ndarray:
        return sweep(work, self.vectors.shape[1], self.hamiltonian.threads, piece=1 << 15)
