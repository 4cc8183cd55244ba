"""Block Davidson iteration in a small search space.

At a restart it keeps the previous Ritz vectors beside the current ones, which recovers most of the
convergence of an unrestarted method (the "+k" restart of generalised Davidson).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lctl.errors import ConvergenceError
from lctl.solver.cost import search_sizes
from lctl.solver.result import allowed_residuals
from lctl.solver.tall import combine, sweep

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

# Takes residuals as rows, with the lowest Ritz value, and works in place.
Preconditioner = Callable[[np.ndarray, float], None]
_STEPS_PER_LEVEL = 400


class Davidson:
    """Fill `start_rows`, then call `run`."""

    def __init__(self, hamiltonian: Hamiltonian, levels: int) -> None:
        self.hamiltonian = hamiltonian
        self.levels = levels
        self.kept, self.block, self.capacity = search_sizes(levels)
        self.vectors = np.zeros((self.capacity, hamiltonian.basis.size))
        self.images = np.empty_like(self.vectors)
        self.projected = np.zeros((self.capacity, self.capacity))
        self.size = 0
        self.steps = 0
        self.noise = np.random.default_rng(0)

    @property
    def start_rows(self) -> np.ndarray:
        return self.vectors[: self.kept]

    def run(
        self, precondition: Preconditioner, tolerance: float, report: Callable[[int, float, int], None]
    ) -> None:
        """The eigenvectors are then the leading rows of `vectors`."""
        self._add(self.kept)
        settled = np.zeros(self.levels, bool)
        previous = np.empty((self.size, 0))
        worst = np.inf
        while self.steps < _STEPS_PER_LEVEL * self.levels:
            values, ritz = np.linalg.eigh(self.projected[: self.size, : self.size])
            allowed = allowed_residuals(values, self.levels, tolerance)
            if settled.all():
                self._rotate(ritz[:, : self.kept])
                residuals = self._checked_residuals(values)
                settled = residuals <= allowed
                if settled.all():
                    return
                previous = np.empty((self.size, 0))
                continue
            if self.size + self.block > self.capacity:
                self._rotate(np.linalg.qr(np.hstack([ritz[:, : self.kept], previous]))[0])
                values, ritz = np.linalg.eigh(self.projected[: self.size, : self.size])
            active = np.flatnonzero(~settled)[: self.block]
            norms = self._write_residuals(values[active], ritz[:, active])
            # A margin, so that later corrections do not lift a settled level past its tolerance.
            settled[active] = norms <= 0.7 * allowed[active]
            worst = float(norms.max())
            report(int(settled.sum()), worst, self.steps)
            open_rows = np.flatnonzero(~settled[active])
            if len(open_rows):
                corrections = self.vectors[self.size : self.size + len(open_rows)]
                for row, source in zip(corrections, open_rows, strict=True):
                    # NumPy skips the copy where a row is its own source.
                    row[:] = self.vectors[self.size + source]
                precondition(corrections, values[0])
                self._add(len(open_rows))
                previous = np.pad(ritz[:, active], ((0, len(open_rows)), (0, 0)))
            else:
                previous = np.empty((self.size, 0))
        raise ConvergenceError(
            f"{self.hamiltonian.basis.truncation}, {self.hamiltonian.basis.sector}: level {settled.argmin()} "
            f"has residual {worst:.1e} after {self.steps} steps, short of tolerance {tolerance:g}"
        )

    def _sweep(self, work: Callable[[slice], np.ndarray | None]) -> np.ndarray:
        return sweep(work, self.vectors.shape[1], self.hamiltonian.threads)

    def _add(self, count: int) -> None:
        """Take the `count` rows after the search space into it."""
        new, end = slice(self.size, self.size + count), self.size + count
        while not self._orthonormalise(new):
            pass
        self.hamiltonian.apply(self.vectors[new], self.images[new])
        self.steps += count
        self.projected[new, :end] = self._sweep(
            lambda part: self.images[new, part] @ self.vectors[:end, part].T
        )
        self.projected[:end, new] = self.projected[new, :end].T
        self.size = end

    def _orthonormalise(self, new: slice) -> bool:
        """One pass of block Gram-Schmidt; False if so much cancelled that another is needed."""
        rows = self.vectors[: new.stop]
        self.hamiltonian.remove_forbidden(rows[new])
        overlaps = self._sweep(lambda part: rows[new, part] @ rows[:, part].T)
        if not np.isfinite(overlaps).all():
            raise ConvergenceError(f"{self.hamiltonian.basis.truncation}: the iteration overflowed")
        scale = 1 / np.sqrt(np.maximum(np.diag(overlaps[:, new]), 1e-300))
        old = scale[:, None] * overlaps[:, : new.start]
        left, directions = np.linalg.eigh(overlaps[:, new] * np.outer(scale, scale) - old @ old.T)
        mixing = (directions / np.sqrt(np.maximum(left, 1e-14))).T @ np.hstack([-old, np.diag(scale)])

        def mix(part: slice) -> None:
            rows[new, part] = mixing @ rows[:, part]

        self._sweep(mix)
        for dependent in np.flatnonzero(left < 1e-14):
            self.noise.standard_normal(out=rows[new.start + dependent])
        return left[0] > 1e-2

    def _write_residuals(self, values: np.ndarray, ritz: np.ndarray) -> np.ndarray:
        """Put the residuals in the rows after the search space, and return their norms."""
        space, new = slice(self.size), slice(self.size, self.size + len(values))
        weights, scaled = np.ascontiguousarray(ritz.T), np.ascontiguousarray((ritz * values).T)

        def write(part: slice) -> np.ndarray:
            residuals = self.vectors[new, part]
            np.subtract(weights @ self.images[space, part], scaled @ self.vectors[space, part], out=residuals)
            return np.einsum("ij,ij->i", residuals, residuals)

        return np.sqrt(self._sweep(write))

    def _rotate(self, columns: np.ndarray) -> None:
        """Shrink the search space to these orthonormal combinations."""
        old, new = slice(self.size), slice(columns.shape[1])
        for rows in (self.vectors, self.images):
            combine(rows, columns, self.hamiltonian.threads)
        self.projected[new, new] = columns.T @ self.projected[old, old] @ columns
        self.size = columns.shape[1]

    def _checked_residuals(self, values: np.ndarray) -> np.ndarray:
        """From fresh products, so that no rounding carried through the restarts can hide in them."""
        wanted = slice(self.levels)
        self.hamiltonian.apply(self.vectors[wanted], self.images[wanted])
        self.steps += self.levels

        def squares(part: slice) -> np.ndarray:
            residuals = self.images[wanted, part] - values[wanted, None] * self.vectors[wanted, part]
            return np.einsum("ij,ij->i", residuals, residuals)

        return np.sqrt(self._sweep(squares))
