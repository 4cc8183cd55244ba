"""Thick-restart Lanczos iteration, outside any levels that are already known.

Every product serves all levels, but one start vector reaches only one of several degenerate ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from lctl.errors import ConvergenceError
from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import combine, mix

_ROUNDING = 1e-16


class Estimate(NamedTuple):
    """Ritz values, with their residuals and, in columns, their vectors' weights."""

    values: np.ndarray
    residuals: np.ndarray
    columns: np.ndarray


class Lanczos:
    """The first `known` of `rows` are orthonormal, and the next is the start. The others are room to work in.

    Rows keep their `lengths`, which spares a pass over each. `overlaps` follows, for the last two rows, how
    rounding spoils their orthogonality to the others (Simon's recurrence), so that it is seldom restored.
    What that takes from a row is kept in `mended`, so that the operator is `projected` + `mended`.
    """

    def __init__(self, problem: Eigenproblem, rows: np.ndarray, known: int, allowed_loss: float) -> None:
        self.problem, self.rows, self.known, self.allowed_loss = problem, rows, known, allowed_loss
        self.lengths = np.ones(len(rows))
        self.projected, self.mended = np.zeros((2, len(rows), len(rows)))
        self.overlaps, self.noise = np.zeros((2, len(rows))), np.random.default_rng(known + 1)
        self.last = self.coupled = known
        self.full_steps = 0
        self._orthogonalise(known)
        self.mended.fill(0)

    def estimates(self, kept: int, steps_apart: int) -> Iterator[Estimate]:
        """Without end, and also before each restart, which keeps at least `kept` Ritz vectors."""
        for step in count(1):
            self._step()
            full = self.last + 1 == len(self.rows)
            if full or (step % steps_apart == 0 and self.last - self.known > kept):
                space = slice(self.known, self.last)
                values, columns = np.linalg.eigh(self.projected[space, space])
                # To first order in `mended`. Left out, it would spoil orthogonality more at each restart.
                mixing, gaps = columns.T @ self.mended[space, space] @ columns, values - values[:, None]
                columns += columns @ (mixing / np.where(np.abs(gaps) > 1e5 * np.abs(mixing), gaps, np.inf))
                estimate = Estimate(values, np.abs(self.projected[self.last, space] @ columns), columns)
                yield estimate
                if full:
                    self._restart(estimate, kept + (len(values) - kept) // 4)

    def form(self, estimate: Estimate, levels: int) -> None:
        """Put the lowest Ritz vectors in the rows after the known ones."""
        columns = estimate.columns[:, :levels] / self.lengths[self.known : self.last, None]
        combine(self.rows[self.known :], columns, self.problem.threads)

    def restart_vector(self, estimate: Estimate, kept: int) -> np.ndarray:
        """The one sum of the lowest Ritz vectors from which `kept` steps lead back to them all.

        Its weights are 1 / (residual × Π gaps), kept within the range that rounding leaves.
        """
        space, values, columns = (
            slice(self.known, self.last),
            estimate.values[:kept],
            estimate.columns[:, :kept],
        )
        factors = values[:, None] - values + np.diag(self.projected[self.last, space] @ columns)
        logs = -np.log(np.maximum(np.abs(factors), 1e-7)).sum(axis=1)
        weights = np.copysign(1, factors).prod(axis=1) * np.maximum(np.exp(logs - logs.max()), 1e-10)
        return columns @ weights / self.lengths[space] @ self.rows[space]

    def _step(self) -> None:
        rows, last, new, lengths = self.rows, self.last, self.last + 1, self.lengths
        threads, projected = self.problem.threads, self.projected
        self.problem.multiply(rows[last], rows[new])
        projected[last, last] = mix(rows, threads, new, against=np.array([last]))[0] / lengths[last] ** 2
        coupled = np.arange(self.coupled, new)
        weights = -projected[last, coupled] / lengths[coupled]
        length = np.sqrt(mix(rows, threads, new, 1 / lengths[last], coupled, weights, np.array([new]))[0])
        if not np.isfinite(length):
            raise ConvergenceError(f"{self.problem.name}: the iteration overflowed")

        before, now = self.overlaps
        grown = projected @ now - projected[last, last] * now - projected[last, last - 1] * before
        grown += np.copysign(_ROUNDING * np.abs(projected).max(), grown)
        grown[new:] = 0
        self.overlaps = np.array([now, grown / max(length, 1e-100)])
        if not self.full_steps and np.abs(self.overlaps[1]).max() > self.allowed_loss:
            # The recurrence has three terms, so two rows in a row must be mended.
            self.full_steps = 2
        # Known rows are no exact eigenvectors, and leak in at every step.
        if self.full_steps or self.known or new + 1 == len(rows):
            length, self.full_steps = self._orthogonalise(new), max(0, self.full_steps - 1)
        else:
            self.problem.remove_forbidden(rows[new])
            lengths[new] = length
        projected[new, last] = projected[last, new] = length
        self.last, self.coupled = new, last

    def _orthogonalise(self, row: int) -> float:
        """Against all rows before it. Returns the length left: 0 if it had to be replaced by noise."""
        threads, earlier, share = self.problem.threads, np.arange(row), 1.0
        self.overlaps[1] = 0
        for attempt in count(1):
            self.problem.remove_forbidden(self.rows[row])
            measured = mix(self.rows, threads, row, against=np.arange(row + 1))
            weights = -measured[:-1] / self.lengths[:row] ** 2
            self.mended[:row, row - 1] -= share * weights * self.lengths[:row]
            (left,) = mix(self.rows, threads, row, 1.0, earlier, weights, np.array([row]))
            if left > measured[-1] / 2:
                break
            if attempt % 3 == 0:
                self.noise.standard_normal(out=self.rows[row])
                share = 0.0
        self.lengths[row] = np.sqrt(left)
        return share * self.lengths[row]

    def _restart(self, estimate: Estimate, kept: int) -> None:
        space, new = slice(self.known, self.last), self.known + kept
        couplings = self.projected[self.last, space] @ estimate.columns[:, :kept]
        self.form(estimate, kept)
        self.rows[new] = self.rows[self.last]
        self.lengths[new], self.lengths[:new] = self.lengths[self.last], 1
        for each in (self.projected, self.mended, self.overlaps):
            each.fill(0)
        ritz = np.arange(self.known, new)
        self.projected[ritz, ritz] = estimate.values[:kept]
        self.projected[new, ritz] = self.projected[ritz, new] = couplings
        self.last, self.coupled, self.full_steps = new, self.known, 1
