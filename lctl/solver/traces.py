"""Tr exp(−t A) of a large operator, with no spectrum.

For a vector z of random signs, z·exp(−t A) z has the trace as its mean. A few Lanczos steps from z give
that number at every t at once, as a Gauss quadrature. They need three vectors, and no orthogonality.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from lctl.errors import ConvergenceError
from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import blas_threads, mix

# The quadrature stops once two more steps change it by less than this fraction, far below the noise.
_SETTLED = 1e-4
_MOST_STEPS = 400


def probe(operator: Any, times: Sequence[float] | np.ndarray, seed: Sequence[int]) -> np.ndarray:
    """One random vector's estimate of the trace, at each of these t."""
    problem = Eigenproblem(operator)
    rows, threads, (previous, current, new) = np.zeros((3, problem.size)), problem.threads, range(3)
    rows[current] = 2.0 * np.random.default_rng(seed).integers(0, 2, problem.size, np.int8) - 1
    problem.remove_forbidden(rows[current])
    with blas_threads(1):
        # A row is its Lanczos vector times its entry in `lengths`.
        lengths = [1.0, np.sqrt(mix(rows, threads, current, against=np.array([current]))[0])]
        diagonal, traces = [], np.zeros(len(times))
        for step in range(_MOST_STEPS):
            last, length = lengths[-2:]
            problem.multiply(rows[current], rows[new])
            diagonal.append(mix(rows, threads, new, against=np.array([current]))[0] / length**2)
            recurrence = np.array([current, previous]), -np.array([diagonal[-1] / length, length / last])
            lengths.append(np.sqrt(mix(rows, threads, new, 1 / length, *recurrence, np.array([new]))[0]))
            previous, current, new = current, new, previous
            exhausted = lengths[-1] < 1e-10 * max(1, abs(diagonal[-1]))
            if exhausted or step % 2:
                nodes, columns = eigh_tridiagonal(diagonal, lengths[2:-1])
                before, traces = traces, np.exp(-np.outer(times, nodes)) @ (lengths[1] * columns[0]) ** 2
                if exhausted or np.all(np.abs(traces - before) < _SETTLED * traces):
                    return traces
    raise ConvergenceError(f"{problem.name}: the trace has not settled after {_MOST_STEPS} steps")
