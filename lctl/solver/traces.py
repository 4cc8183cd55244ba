"""Tr exp(−t A) of a large operator, with no spectrum.

For a vector z of random signs, z·exp(−t A) z has the trace as its mean. A few Lanczos steps from z give
that number at every t at once, as a Gauss quadrature. They need three vectors, and no orthogonality.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lctl.errors import ConvergenceError
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.layout import BLOCK
from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import blas_threads
from lctl.support.progress_bar import in_turn
from lctl.support.threads import aligned_zeros

# The quadrature stops once two more steps change it by less than this fraction, far below the noise.
_SETTLED = 1e-3
_MOST_STEPS = 400


def probes(
    operator: LinkOperator, times: Sequence[float] | np.ndarray, seeds: Sequence[Sequence[int]]
) -> np.ndarray:
    """[seed, time]: each random vector's estimate of the trace, at each of these t."""
    problem = Eigenproblem(operator)
    with blas_threads(1):
        starts = in_turn(range(0, len(seeds), BLOCK), name=lambda at: f"probe {at + 1} of {len(seeds)}")
        return np.vstack([_side_by_side(problem, np.asarray(times), seeds[at : at + BLOCK]) for at in starts])


def _side_by_side(problem: Eigenproblem, times: np.ndarray, seeds: Sequence[Sequence[int]]) -> np.ndarray:
    from lctl.solver.tall_kernel import lanczos_step

    previous, current, new = aligned_zeros((3, problem.size, BLOCK))
    signs = [np.random.default_rng(seed).integers(0, 2, problem.size, np.int8) for seed in seeds]
    current[:, : len(seeds)] = 2 * np.transpose(signs) - 1
    problem.remove_forbidden(current)
    # A column is its Lanczos vector times its entry in `lengths`. Those that are not used, or end, stay zero.
    lengths = [np.ones(BLOCK), np.sqrt(np.einsum("ij,ij->j", current, current))]
    diagonal, traces = [], np.zeros((BLOCK, len(times)))
    for step in range(_MOST_STEPS):
        problem.multiply(current, new)
        inverses, found = 1 / np.where(np.array(lengths[-2:]) > 0, lengths[-2:], np.inf), np.empty((2, BLOCK))
        lanczos_step(previous, current, new, lengths[-1] * inverses[0], inverses[1], found)
        diagonal.append(found[0])
        lengths.append(np.sqrt(found[1]) * (found[1] > 1e-20 * np.maximum(1, found[0] ** 2)))
        previous, current, new = current, new, previous
        if step % 2:
            before, traces = traces, lengths[1][:, None] ** 2 * _quadrature(diagonal, lengths[2:-1], times)
            if np.all(np.abs(traces - before) <= _SETTLED * traces):
                return traces[: len(seeds)]
    raise ConvergenceError(f"{problem.name}: the trace has not settled after {_MOST_STEPS} steps")


def _quadrature(diagonal: list[np.ndarray], beside: list[np.ndarray], times: np.ndarray) -> np.ndarray:
    """[column, time]: the first element of exp(−t T), for each column's tridiagonal T."""
    steps, matrices = np.arange(len(diagonal)), np.zeros((BLOCK, len(diagonal), len(diagonal)))
    matrices[:, steps, steps], matrices[:, steps[1:], steps[:-1]] = (
        np.transpose(diagonal),
        np.transpose(beside),
    )
    nodes, columns = np.linalg.eigh(matrices)
    return np.einsum("cn,cnt->ct", columns[:, 0] ** 2, np.exp(-np.multiply.outer(nodes, times)))
