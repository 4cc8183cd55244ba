"""Large problems: rounds of Lanczos iteration, until no level can have been missed."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lctl.errors import ConvergenceError
from lctl.solver.completeness import none_missed, worth_keeping
from lctl.solver.cost import is_dense, most_dense_states, search_sizes, solver_bytes
from lctl.solver.dense import lowest_by_diagonalising
from lctl.solver.eigenpairs import Eigenpairs, allowed_residuals, meets, with_residuals
from lctl.solver.lanczos import Lanczos
from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import combine
from lctl.store.checkpoints import Checkpoints
from lctl.support.memory import require_memory
from lctl.support.progress_bar import now_doing

Progress = Callable[[str], None]
_SECONDS_BETWEEN_REPORTS = 2.0
# Levels of a smaller problem save a sixth of the products, which pays only if they are this much cheaper.
_SMALLER_BY = 12
_ROUGH_TOLERANCE = 1e-2
_ROUNDS, _CHECK_STEPS, _CAREFUL_TOLERANCE = 6, 300, 1e-7
_STEPS_PER_LEVEL = 600
# Up to here, diagonalising settles a doubt sooner than another round would.
_DENSE_IN_DOUBT = 1500
# Below this many states, a look at the Ritz values costs as much as a step.
_SMALL = 20_000


class Start(NamedTuple):
    """Rows that approximate the eigenvectors, and the places of their elements among the states."""

    rows: np.ndarray
    places: np.ndarray | slice = slice(None)


class Iteration:
    def __init__(
        self,
        problem: Eigenproblem,
        levels: int,
        progress: Progress | None = None,
        checkpoint: Checkpoints | None = None,
    ) -> None:
        self.problem, self.levels = problem, levels
        self.progress, self.checkpoint = progress, checkpoint
        self.checkpoint_name = f"{levels} levels of {problem.identity}" if checkpoint else ""
        self.steps, self.began = 0, time.monotonic()
        self.reported = self.began

    def lowest(self, tolerance: float, start: Start | None) -> Eigenpairs:
        """Each new round takes more levels and more care, and looks outside those that are accurate."""
        problem, levels, wanted, known = self.problem, self.levels, self.levels, 0
        rows = self._first_rows(start, tolerance)
        checking = f"{levels} of {levels} levels, checking that none is missed"
        for _ in range(_ROUNDS):
            found = self._converge(rows, known, wanted, tolerance)
            pairs, steps = (found.values, found.residuals, rows), _CHECK_STEPS + 2 * self.steps
            complete = meets(found.lowest(levels), tolerance) and none_missed(
                self.problem, *pairs, levels, steps, lambda: self._report(checking)
            )
            if complete:
                break
            tolerance = min(tolerance, _CAREFUL_TOLERANCE)
            known = wanted if meets(found.lowest(wanted), tolerance) else 0
            wanted += max(4, wanted // 2)
            if problem.size <= _DENSE_IN_DOUBT or is_dense(problem.size, wanted):
                return lowest_by_diagonalising(self.problem, levels)
            require_memory(solver_bytes(problem.size, wanted), problem.size, f"{problem.name},")
            rows = np.pad(found.vectors, ((0, search_sizes(wanted)[1] - len(found.values)), (0, 0)))
            _fill_with_noise(rows[-1], 1e-2, wanted)
            rows[-1] += rows[known:wanted].sum(axis=0)
            rows[[known, -1]] = rows[[-1, known]]
        values, residuals = found.values[:levels], found.residuals[:levels]
        # Shrinking in place needs no second copy of the vectors.
        rows.resize((levels, problem.size), refcheck=False)
        if not complete:
            rows[:] = found.vectors[:levels]
        return Eigenpairs(values, rows, residuals, not complete)

    def _first_rows(self, start: Start | None, tolerance: float) -> np.ndarray:
        """The room to work in, with the start in its first row."""
        saved = self.checkpoint.load(self.checkpoint_name, self.problem.size) if self.checkpoint else None
        if start is None:
            start = self._from_smaller_problem() if saved is None else Start(saved[None])
        rows = np.empty((search_sizes(self.levels)[1], self.problem.size))
        if saved is not None:
            self._say("resumed from its checkpoint")
            rows[0] = saved
            return rows
        guesses, places = start
        # Noise gives every level a share, which spares a second round if the start lacks one.
        whole = len(guesses) >= self.levels and guesses.shape[1] == self.problem.size
        _fill_with_noise(rows[0], min(1e-3, tolerance) if whole else 1e-2, 0)
        rows[0, places] += guesses[: self.levels + 2].sum(axis=0)
        return rows

    def _from_smaller_problem(self) -> Start:
        levels = self.levels + 2
        smaller = self.problem.smaller(4 * (most_dense_states(levels) + 1), self.problem.size // _SMALLER_BY)
        if smaller is None:
            return Start(np.empty((0, 0)), slice(0))
        operator, places = smaller
        rough = Iteration(Eigenproblem(operator), levels, self.progress)
        rows = rough._first_rows(None, _ROUGH_TOLERANCE)
        return Start(rough._converge(rows, 0, levels, _ROUGH_TOLERANCE).vectors, places)

    def _converge(self, rows: np.ndarray, known: int, wanted: int, tolerance: float) -> Eigenpairs:
        """The `wanted` lowest levels and a few spare Ritz pairs, whose vectors are the leading `rows`."""
        problem, levels, kept = self.problem, wanted - known, search_sizes(wanted)[0] - known
        lanczos = Lanczos(problem, rows, known, min(1e-9, 1e-3 * tolerance))
        apart = 4 if self.problem.size < _SMALL else 1
        # The known levels' errors add to those of the new ones.
        margin, limit = 0.3 if known else 0.9, self.steps + _STEPS_PER_LEVEL * (wanted + 2)
        for estimate in lanczos.estimates(kept, apart):
            residuals = estimate.residuals[:levels]
            settled = residuals <= margin * allowed_residuals(estimate.values, levels, max(tolerance, 1e-15))
            self._report(f"{settled.sum()} of {levels} levels, residual {residuals.max():.1e}", apart)
            if self.checkpoint and not known:
                self.checkpoint.offer(
                    self.checkpoint_name, partial(lanczos.restart_vector, estimate, kept), settled.all()
                )
            if settled.all():
                break
            if self.steps > limit:
                raise ConvergenceError(
                    f"{self.problem.name}: level {settled.argmin()} has residual "
                    f"{residuals.max():.1e} after {self.steps} steps, short of tolerance {tolerance:g}"
                )
        if not known:
            useful = worth_keeping(estimate.values, estimate.residuals, levels, problem.size)
            # The check needs three rows to work in.
            kept = max(kept, min(useful, len(rows) - 3))
        lanczos.form(estimate, kept)
        vectors = rows[: known + kept]
        if known:
            projected, image = np.empty((len(vectors), len(vectors))), np.empty(problem.size)
            for vector, overlaps in zip(vectors, projected, strict=True):
                problem.multiply(vector, image)
                overlaps[:] = vectors @ image
            combine(rows, np.linalg.eigh(projected)[1], problem.threads)
        # Each loses its slight overlap with those below it.
        combine(rows, np.linalg.inv(np.linalg.cholesky(vectors @ vectors.T)).T, problem.threads)
        return with_residuals(problem, None, vectors)

    def _report(self, state: str, steps: int = 1) -> None:
        self.steps += steps
        now_doing(f"{self.problem.size:,} states: {state}")
        if self.progress and time.monotonic() - self.reported >= _SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            self._say(f"{state}, {self.steps} steps, {self.reported - self.began:.0f} s")

    def _say(self, message: str) -> None:
        if self.progress:
            self.progress(f"{self.problem.name}, {self.problem.size:,} states: {message}")


def _fill_with_noise(row: np.ndarray, size: float, seed: int) -> None:
    np.random.default_rng(seed).random(out=row)
    row -= 0.5
    row *= size / np.sqrt(len(row))
