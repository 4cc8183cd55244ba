"""Large sectors: Lanczos from a cold start, and Davidson from a warm one or where Lanczos is in doubt."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from lctl.basis import Basis
from lctl.basis.counting import count_up_to
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.solver.cost import is_dense
from lctl.solver.davidson import Davidson
from lctl.solver.lanczos import Lanczos
from lctl.solver.result import Spectrum, meets, with_residuals

Progress = Callable[[str], None]
Report = Callable[[int, float, int], None]
_SECONDS_BETWEEN_REPORTS = 2.0
# Levels of shorter words save a sixth of the products, which pays only if they are this much cheaper.
_SMALLER_BY = 12
_ROUGH_TOLERANCE = 1e-2


def lowest_by_iterating(
    hamiltonian: Hamiltonian,
    levels: int,
    tolerance: float,
    start: Spectrum | np.ndarray | None,
    progress: Progress | None,
) -> Spectrum:
    report = _reporter(hamiltonian.basis, levels, progress)
    if start is None:
        rough = _of_shorter_words(hamiltonian, levels, progress)
        start = _by_lanczos(hamiltonian, levels, tolerance, rough, report)
        if isinstance(start, Spectrum):
            return start
    return _by_davidson(hamiltonian, levels, tolerance, start, report)


def _of_shorter_words(hamiltonian: Hamiltonian, levels: int, progress: Progress | None) -> Spectrum | None:
    basis = hamiltonian.basis
    for p, states in reversed(count_up_to(basis.truncation, basis.sector).items()):
        if _SMALLER_BY * states <= basis.size and not is_dense(states // 4, levels):
            return lowest_by_iterating(hamiltonian.truncated(p), levels + 2, _ROUGH_TOLERANCE, None, progress)
    return None


def _by_lanczos(
    hamiltonian: Hamiltonian, levels: int, tolerance: float, start: Spectrum | None, report: Report
) -> Spectrum | np.ndarray:
    """The levels, or failing that the vectors from which to go on."""
    search = Lanczos(hamiltonian, levels, tolerance)
    _fill_with_noise(search.start, 1e-2, np.random.default_rng(0))
    if start is not None:
        states, guesses = _guesses(start, hamiltonian.basis)
        search.start[states] += guesses.sum(axis=0)
    values, vectors = search.run(report), search.vectors
    del search
    # Shrinking in place needs no second copy of the vectors.
    vectors.resize((levels, hamiltonian.basis.size), refcheck=False)
    if values is None or np.abs(vectors @ vectors.T - np.eye(levels)).max() > 1e-9:
        return vectors
    found = with_residuals(hamiltonian, values, vectors)
    return found if meets(found, tolerance) else vectors


def _by_davidson(
    hamiltonian: Hamiltonian, levels: int, tolerance: float, start: Spectrum | np.ndarray, report: Report
) -> Spectrum:
    from lctl.solver.preconditioner import Polynomial

    states, guesses = _guesses(start, hamiltonian.basis)
    search = Davidson(hamiltonian, levels)
    # Noise gives every eigenvector a share, so that none is missed for being absent from the start.
    # A loose solve would stop before that share could grow, so there it is only a cost.
    for row in search.start_rows:
        _fill_with_noise(row, 1e-2 if tolerance < 1e-3 else 1e-4, search.noise)
    search.start_rows[: len(guesses), states] += guesses[: search.kept]
    values, residuals = search.run(Polynomial(hamiltonian), tolerance, report)
    vectors = search.vectors
    del search
    return Spectrum(hamiltonian, values, vectors[:levels].copy(), residuals)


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
