"""The lowest levels of one sector or of any operator, or all of them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, overload

import numpy as np
from scipy.sparse.linalg import LinearOperator

from lctl.errors import ConvergenceError, Doubt, InputError
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.base import LinkOperator
from lctl.parameters import checked_at_least
from lctl.solver.cost import is_dense, require_full_spectrum, solver_bytes
from lctl.solver.dense import allowed_matrix, lowest_by_diagonalising
from lctl.solver.eigenpairs import Eigenpairs, meets
from lctl.solver.iterative import Iteration, Progress, Start
from lctl.solver.protocol import Eigenproblem, Operator
from lctl.solver.result import ROUNDING, Levels, Spectrum
from lctl.solver.tall import blas_threads
from lctl.solver.validity import tachyon, warn, warn_if_counterterm_is_far, warn_if_fewer, warn_if_unreliable
from lctl.store.checkpoints import Checkpoints, checkpoints_in
from lctl.support.arguments import checked_callable, real, real_array, refusal
from lctl.support.docstrings import documented
from lctl.support.memory import require_memory
from lctl.support.progress_bar import progress_bar

Guess = Spectrum | Levels | Eigenpairs | np.ndarray


@overload
def solve(hamiltonian: Hamiltonian, *values: Any, **named: Any) -> Spectrum: ...  # type: ignore[overload-overlap]
@overload
def solve(hamiltonian: Operator | np.ndarray, *values: Any, **named: Any) -> Eigenpairs: ...
@documented  # type: ignore[misc]
def solve(
    hamiltonian: Hamiltonian | Operator | np.ndarray,
    levels: int | None = None,
    tolerance: float = 1e-6,
    start: Guess | None = None,
    progress: Progress | None = None,
    checkpoint: str | Path | Checkpoints | None = None,
) -> Spectrum | Eigenpairs:
    """The lowest levels, or all if there are fewer, each with a residual below tolerance × max(1, |M²|).

    `start` is a spectrum of the same sector and K, at nearby couplings or a smaller p_max, or rows
    that approximate the eigenvectors.

    It also takes a real symmetric matrix, dense or sparse, a SciPy `LinearOperator`, or any object with a
    `size` and a `matvec`. The result then has `values` in place of `M2`.

    Args:
        hamiltonian: a `Hamiltonian`, a sum or real multiple of those on one basis, or another operator
        levels: how many to find, with a warning if there are fewer; None for up to 5
        start: an earlier result of `solve` or `spectrum`, or an array of rows

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> lctl.solve(H, levels=2).M2.round(3).tolist()
    [2.959, 14.27]
    """
    found = solve_up_to(hamiltonian, 5 if levels is None else levels, tolerance, start, progress, checkpoint)
    if levels is not None:
        name = "the operator"
        if isinstance(hamiltonian, LinkOperator):
            name = f"a sector of {hamiltonian.basis.truncation}"
        warn_if_fewer(len(found.residuals), levels, f"in {name}")
    return found


def solve_up_to(hamiltonian: Any, *how: Any) -> Any:
    """`solve` for a number of levels that lctl chose itself, so that fewer need no word."""
    if isinstance(hamiltonian, LinkOperator):
        warn_if_counterterm_is_far(hamiltonian)
    found = solve_trial(hamiltonian, *how)
    if isinstance(found, Spectrum) and found.tachyon:
        _warn_of_tachyon(found.hamiltonian, found.M2[0])
    return found


def solve_trial(
    operator: Any,
    levels: int = 5,
    tolerance: float = 1e-6,
    start: Guess | None = None,
    progress: Progress | None = None,
    checkpoint: str | Path | Checkpoints | None = None,
) -> Any:
    """`solve` with no word of the counterterm or a tachyon, for values that a search only passes through."""
    levels, tolerance = checked_at_least("levels", levels, 1), real("tolerance", tolerance)
    checked_callable("progress", progress)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance} is not allowed: it must lie between 0 and 1")
    problem = _checked_problem(operator)
    first_rows = None if start is None else _checked_start(start, problem)
    require_memory(solver_bytes(problem.size, levels), problem.size, f"{problem.name},")
    with blas_threads(1), checkpoints_in(checkpoint) as kept, progress_bar("solve", progress):
        if is_dense(problem.size, levels):
            found = lowest_by_diagonalising(problem, levels)
        else:
            found = Iteration(problem, levels, progress, kept).lowest(tolerance, first_rows)
    if not meets(found, tolerance):
        raise ConvergenceError(
            f"{problem.name}: rounding leaves a residual of {found.residuals.max():.1e}, "
            f"short of tolerance {tolerance:g}"
        )
    if found.in_doubt:
        advice = "Higher levels would then have the wrong index. Ask for more levels, or lower the tolerance."
        warn(Doubt(f"{problem.name}: the levels lie so close that one may have been missed", advice))
    for vector in found.vectors:
        vector *= np.sign(vector[np.abs(vector).argmax()])
    if isinstance(operator, Hamiltonian):
        return Spectrum(operator, found.values, found.vectors, found.residuals, found.in_doubt)
    return found


@documented
def full_spectrum(hamiltonian: Hamiltonian | Operator | np.ndarray) -> np.ndarray:
    """Every M² of a small sector, or every eigenvalue of another small operator, in rising order.

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> len(lctl.full_spectrum(H))
    22
    """
    values = every_eigenvalue(hamiltonian)
    if isinstance(hamiltonian, Hamiltonian) and values.min(initial=0) < -ROUNDING:
        _warn_of_tachyon(hamiltonian, values[0])
    return values


def every_eigenvalue(hamiltonian: Hamiltonian | Operator | np.ndarray) -> np.ndarray:
    """`full_spectrum` for a caller who has more to say of a tachyon."""
    problem = _checked_problem(hamiltonian)
    require_full_spectrum(problem.size, problem.name)
    if isinstance(hamiltonian, LinkOperator):
        warn_if_counterterm_is_far(hamiltonian)
    with blas_threads(1), progress_bar("full_spectrum"):
        return np.linalg.eigvalsh(allowed_matrix(problem)[0])


def _warn_of_tachyon(hamiltonian: Hamiltonian, M2: float) -> None:
    """A single term, or a multiple of M², may well be negative."""
    if hamiltonian.is_theory:
        quantity = "E" if hamiltonian.aP or hamiltonian.aP_y else "M²"
        basis = hamiltonian.basis
        warn(tachyon(f"{basis.sector} has a tachyon: {quantity} = {M2:.4g}", "", basis.truncation))


def _checked_problem(operator: Any) -> Eigenproblem:
    problem = Eigenproblem(operator)
    if isinstance(operator, LinkOperator):
        warn_if_unreliable(operator)
    elif _is_made_of_hamiltonians(operator):
        # SciPy adds operators on different bases, and knows nothing of a forbidden state.
        wanted = (
            "a Hamiltonian. Sums and real multiples stay one if they share the basis, m2, scheme, group, "
            "terms and aP; at lambda3 = inf, terms can only be added. Those of mesons never do: use "
            "with_couplings"
        )
        raise refusal("hamiltonian", operator, wanted)
    else:
        problem.check()
    return problem


def _is_made_of_hamiltonians(operator: Any) -> bool:
    parts = getattr(operator, "args", ()) if isinstance(operator, LinearOperator) else ()
    return isinstance(operator, LinkOperator) or any(map(_is_made_of_hamiltonians, parts))


def _checked_start(start: Guess, problem: Eigenproblem) -> Start:
    """Checked even where the problem is so small that it needs none."""
    if isinstance(problem.operator, Hamiltonian) and isinstance(start, Spectrum | Levels):
        return _start_from_levels(start, problem.operator)
    rows = real_array("start", getattr(start, "vectors", start))
    if not np.isfinite(rows).all():
        raise InputError("start is not allowed: its elements must be finite")
    if rows.ndim != 2 or rows.shape[1] != problem.size:
        raise InputError(f"a start of shape {rows.shape} does not hold rows of {problem.size} states")
    return Start(rows)


def _start_from_levels(start: Spectrum | Levels, hamiltonian: Hamiltonian) -> Start:
    basis = hamiltonian.basis
    if isinstance(start, Levels):
        if basis.sector not in start.by_sector:
            raise InputError(f"start has no levels of the sector {basis.sector}")
        start = start.by_sector[basis.sector]
    smaller = start.basis
    if not smaller.truncation.is_part_of(basis.truncation) or smaller.sector != basis.sector:
        raise InputError(f"a spectrum of {start.hamiltonian.name}, cannot start one of {hamiltonian.name}")
    if smaller.size == basis.size:
        return Start(start.vectors)
    return Start(start.vectors, basis.states_up_to(smaller.truncation.link_numbers[-1]))
