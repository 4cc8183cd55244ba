"""Large sectors: Lanczos from a cold start, and Davidson from a warm one or where Lanczos is in doubt."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from lctl.basis import Basis
from lctl.basis.counting import count_up_to
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.solver.completeness import none_missed
from lctl.solver.cost import is_dense, require_memory, solver_bytes
from lctl.solver.davidson import Davidson
from lctl.solver.dense import lowest_by_diagonalising
from lctl.solver.lanczos import Lanczos
from lctl.solver.result import Spectrum, meets, with_residuals

Progress = Callable[[str], None]
Report = Callable[[int, float, int], None]
_SECONDS_BETWEEN_REPORTS = 2.0
# Levels of shorter words save a sixth of the products, which pays only if they are this much cheaper.
_SMALLER_BY = 12
_ROUGH_TOLERANCE = 1e-2
_TRIES, _CHECK_STEPS, _CAREFUL_TOLERANCE = 4, 300, 1e-7
# Up to here, diagonalising settles a doubt sooner than another try would.
_DENSE_IN_DOUBT = 1500


def lowest_by_iterating(
    hamiltonian: Hamiltonian,
    levels: int,
    tolerance: float,
    start: Spectrum | np.ndarray | None,
    progress: Progress | None,
    checked: bool = True,
) -> Spectrum:
    """If `checked`, until no level can have been missed: each new try takes more levels, and more care."""
    basis, wanted = hamiltonian.basis, levels
    report = _reporter(basis, levels, progress)
    for attempt in range(_TRIES):
        found, steps = _converged(hamiltonian, wanted, tolerance, start, progress, report)
        ticks = (report(levels, found.residuals[:levels].max(), step) for step in count(steps))
        problem = (
            hamiltonian,
            found.M2,
            found.residuals,
            found.vectors,
            levels,
            _CHECK_STEPS * 2**attempt + 2 * steps,
        )
        complete = not checked or none_missed(*problem, partial(next, ticks))
        if not complete and basis.size <= _DENSE_IN_DOUBT:
            return lowest_by_diagonalising(hamiltonian, levels)
        wanted += max(4, wanted // 2)
        if complete or attempt + 1 == _TRIES or is_dense(basis.size, wanted):
            break
        require_memory(solver_bytes(basis.size, wanted), basis.size, f"{basis.truncation}, {basis.sector},")
        start, tolerance = found.vectors, min(tolerance, _CAREFUL_TOLERANCE)
    if not complete and is_dense(basis.size, wanted):
        return lowest_by_diagonalising(hamiltonian, levels)
    # Shrinking in place needs no second copy of the vectors.
    found.vectors.resize((levels, basis.size), refcheck=False)
    return Spectrum(hamiltonian, found.M2[:levels], found.vectors, found.residuals[:levels], not complete)


def _converged(
    hamiltonian: Hamiltonian,
    levels: int,
    tolerance: float,
    start: Spectrum | np.ndarray | None,
    progress: Progress | None,
    report: Report,
) -> tuple[Spectrum, int]:
    """The levels, followed by a few spare Ritz pairs, and the number of products taken."""
    steps = 0
    if start is None:
        rough = _of_shorter_words(hamiltonian, levels, progress)
        lanczos = Lanczos(hamiltonian, levels, tolerance)
        _fill_with_noise(lanczos.start, 1e-2, np.random.default_rng(0))
        if rough is not None:
            states, guesses = _guesses(rough, hamiltonian.basis)
            lanczos.start[states] += guesses.sum(axis=0)
        converged, steps, start = lanczos.run(report), lanczos.steps, lanczos.vectors
        start.resize((lanczos.kept, hamiltonian.basis.size), refcheck=False)
        if converged and np.abs(start @ start.T - np.eye(len(start))).max() < 1e-9:
            found = with_residuals(hamiltonian, None, start)
            if meets(found.lowest(levels), tolerance):
                return found, steps

    from lctl.solver.preconditioner import Polynomial

    states, guesses = _guesses(start, hamiltonian.basis)
    davidson = Davidson(hamiltonian, levels)
    # Noise gives every eigenvector a share, so that none is missed for being absent from the start.
    # A loose solve would stop before that share could grow, so there it is only a cost.
    for row in davidson.start_rows:
        _fill_with_noise(row, 1e-2 if tolerance < 1e-3 else 1e-4, davidson.noise)
    davidson.start_rows[: len(guesses), states] += guesses[: davidson.kept]
    davidson.run(Polynomial(hamiltonian), tolerance, report)
    davidson.vectors.resize((davidson.kept, hamiltonian.basis.size), refcheck=False)
    return with_residuals(hamiltonian, None, davidson.vectors), steps + 4 * davidson.steps


def _of_shorter_words(hamiltonian: Hamiltonian, levels: int, progress: Progress | None) -> Spectrum | None:
    basis = hamiltonian.basis
    for p, states in reversed(count_up_to(basis.truncation, basis.sector).items()):
        if _SMALLER_BY * states <= basis.size and not is_dense(states // 4, levels):
            shorter = hamiltonian.truncated(p)
            return lowest_by_iterating(shorter, levels + 2, _ROUGH_TOLERANCE, None, progress, checked=False)
    return None


def _fill_with_noise(row: np.ndarray, size: float, random: np.random.Generator) -> None:
    random.random(out=row)
    row -= 0.5
    row *= size / np.sqrt(len(row))


def _guesses(start: Spectrum | np.ndarray, basis: Basis) -> tuple[np.ndarray | slice, np.ndarray]:
    """Where the starting vectors lie in this basis, and the vectors."""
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


def _reporter(basis: Basis, levels: int, progress: Progress | None) -> Report:
    began = last = time.monotonic()

    def report(settled: int, residual: float, steps: int) -> None:
        nonlocal last
        if progress and time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            progress(
                f"{basis.truncation}, {basis.sector}, {basis.size:,} states: {settled} of {levels} levels, "
                f"residual {residual:.1e}, {steps} steps, {last - began:.0f} s"
            )

    return report
