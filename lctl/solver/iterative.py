"""Large sectors: rounds of Lanczos iteration, until no level can have been missed."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from lctl.basis import Basis
from lctl.errors import ConvergenceError, InputError
from lctl.hamiltonian import Hamiltonian
from lctl.solver.completeness import none_missed
from lctl.solver.cost import is_dense, require_memory, search_sizes, solver_bytes
from lctl.solver.dense import lowest_by_diagonalising
from lctl.solver.lanczos import Lanczos
from lctl.solver.result import Spectrum, allowed_residuals, meets, with_residuals
from lctl.solver.tall import combine
from lctl.store.checkpoints import Checkpoints

Progress = Callable[[str], None]
_SECONDS_BETWEEN_REPORTS = 2.0
# Levels of shorter words save a sixth of the products, which pays only if they are this much cheaper.
_SMALLER_BY = 12
_ROUGH_TOLERANCE = 1e-2
_ROUNDS, _CHECK_STEPS, _CAREFUL_TOLERANCE = 6, 300, 1e-7
_STEPS_PER_LEVEL = 600
# Up to here, diagonalising settles a doubt sooner than another round would.
_DENSE_IN_DOUBT = 1500
# Below this many states, a look at the Ritz values costs as much as a step.
_SMALL = 20_000


class Iteration:
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        levels: int,
        progress: Progress | None = None,
        checkpoint: Checkpoints | None = None,
    ) -> None:
        self.hamiltonian, self.basis, self.levels = hamiltonian, hamiltonian.basis, levels
        self.progress, self.checkpoint = progress, checkpoint
        self.steps, self.began = 0, time.monotonic()
        self.reported = self.began

    def lowest(self, tolerance: float, start: Spectrum | np.ndarray | None) -> Spectrum:
        """Each new round takes more levels and more care, and looks outside those that are accurate."""
        basis, levels, wanted, known = self.basis, self.levels, self.levels, 0
        rows = self._first_rows(start, tolerance)
        checking = f"{levels} of {levels} levels, checking that none is missed"
        for _ in range(_ROUNDS):
            found = self._converge(rows, known, wanted, tolerance)
            pairs, steps = (found.M2, found.residuals, rows), _CHECK_STEPS + 2 * self.steps
            complete = meets(found.lowest(levels), tolerance) and none_missed(
                self.hamiltonian, *pairs, levels, steps, lambda: self._report(checking)
            )
            if complete:
                break
            tolerance = min(tolerance, _CAREFUL_TOLERANCE)
            known = wanted if meets(found.lowest(wanted), tolerance) else 0
            wanted += max(4, wanted // 2)
            if basis.size <= _DENSE_IN_DOUBT or is_dense(basis.size, wanted):
                return lowest_by_diagonalising(self.hamiltonian, levels)
            require_memory(
                solver_bytes(basis.size, wanted), basis.size, f"{basis.truncation}, {basis.sector},"
            )
            rows = np.pad(found.vectors, ((0, search_sizes(wanted)[1] - len(found.M2)), (0, 0)))
            _fill_with_noise(rows[-1], 1e-2, wanted)
            rows[-1] += rows[known:wanted].sum(axis=0)
            rows[[known, -1]] = rows[[-1, known]]
        M2, residuals = found.M2[:levels], found.residuals[:levels]
        # Shrinking in place needs no second copy of the vectors.
        rows.resize((levels, basis.size), refcheck=False)
        if not complete:
            rows[:] = found.vectors[:levels]
        return Spectrum(self.hamiltonian, M2, rows, residuals, not complete)

    @cached_property
    def _problem(self) -> str:
        return f"{self.levels} levels of {self.hamiltonian!r}"

    def _first_rows(self, start: Spectrum | np.ndarray | None, tolerance: float) -> np.ndarray:
        """The room to work in, with the start in its first row."""
        saved = self.checkpoint.load(self._problem, self.basis.size) if self.checkpoint else None
        if saved is None and start is None:
            start = self._of_shorter_words()
        rows = np.empty((search_sizes(self.levels)[1], self.basis.size))
        if saved is not None:
            self._say("resumed from its checkpoint")
            rows[0] = saved
            return rows
        states, guesses = _guesses(start, self.basis)
        # Noise gives every level a share, which spares a second round if the start lacks one.
        whole = len(guesses) >= self.levels and guesses.shape[1] == self.basis.size
        _fill_with_noise(rows[0], min(1e-3, tolerance) if whole else 1e-2, 0)
        rows[0, states] += guesses[: self.levels + 2].sum(axis=0)
        return rows

    def _of_shorter_words(self) -> Spectrum | None:
        for p, states in reversed(self.basis.sizes.items()):
            if _SMALLER_BY * states <= self.basis.size and not is_dense(states // 4, self.levels + 2):
                shorter = Iteration(self.hamiltonian.truncated(p), self.levels + 2, self.progress)
                rows = shorter._first_rows(None, _ROUGH_TOLERANCE)
                return shorter._converge(rows, 0, shorter.levels, _ROUGH_TOLERANCE)
        return None

    def _converge(self, rows: np.ndarray, known: int, wanted: int, tolerance: float) -> Spectrum:
        """The `wanted` lowest levels and a few spare Ritz pairs, whose vectors are the leading `rows`."""
        hamiltonian, levels, kept = self.hamiltonian, wanted - known, search_sizes(wanted)[0] - known
        lanczos = Lanczos(hamiltonian, rows, known, min(1e-9, 1e-3 * tolerance))
        apart = 4 if self.basis.size < _SMALL else 1
        # The known levels' errors add to those of the new ones.
        margin, limit = 0.3 if known else 0.9, self.steps + _STEPS_PER_LEVEL * (wanted + 2)
        for estimate in lanczos.estimates(kept, apart):
            residuals = estimate.residuals[:levels]
            settled = residuals <= margin * allowed_residuals(estimate.M2, levels, max(tolerance, 1e-15))
            self._report(f"{settled.sum()} of {levels} levels, residual {residuals.max():.1e}", apart)
            if self.checkpoint and not known:
                self.checkpoint.offer(
                    self._problem, partial(lanczos.restart_vector, estimate, kept), settled.all()
                )
            if settled.all():
                break
            if self.steps > limit:
                raise ConvergenceError(
                    f"{self.basis.truncation}, {self.basis.sector}: level {settled.argmin()} has residual "
                    f"{residuals.max():.1e} after {self.steps} steps, short of tolerance {tolerance:g}"
                )
        lanczos.form(estimate, kept)
        vectors = rows[: known + kept]
        if known:
            projected = np.array([vectors @ hamiltonian.apply(vector) for vector in vectors])
            combine(rows, np.linalg.eigh(projected)[1], hamiltonian.threads)
        # Each loses its slight overlap with those below it.
        combine(rows, np.linalg.inv(np.linalg.cholesky(vectors @ vectors.T)).T, hamiltonian.threads)
        return with_residuals(hamiltonian, None, vectors)

    def _report(self, state: str, steps: int = 1) -> None:
        self.steps += steps
        if self.progress and time.monotonic() - self.reported >= _SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            self._say(f"{state}, {self.steps} steps, {self.reported - self.began:.0f} s")

    def _say(self, message: str) -> None:
        if self.progress:
            self.progress(
                f"{self.basis.truncation}, {self.basis.sector}, {self.basis.size:,} states: {message}"
            )


def _fill_with_noise(row: np.ndarray, size: float, seed: int) -> None:
    np.random.default_rng(seed).random(out=row)
    row -= 0.5
    row *= size / np.sqrt(len(row))


def _guesses(start: Spectrum | np.ndarray | None, basis: Basis) -> tuple[np.ndarray | slice, np.ndarray]:
    """Where the starting vectors lie in this basis, and the vectors."""
    if start is None:
        return slice(0), np.empty((0, 0))
    if isinstance(start, np.ndarray):
        if start.ndim != 2 or start.shape[1] != basis.size:
            raise InputError(f"a start of shape {start.shape} does not hold rows of {basis.size} states")
        return slice(None), start
    smaller = start.basis
    ours, theirs = basis.truncation, smaller.truncation
    if not theirs.is_part_of(ours) or smaller.sector != basis.sector:
        raise InputError(
            f"a spectrum of {theirs}, {smaller.sector}, cannot start one of {ours}, {basis.sector}"
        )
    states = slice(None) if smaller.size == basis.size else basis.states_up_to(theirs.link_numbers[-1])
    return states, start.vectors
