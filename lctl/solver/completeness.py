"""Has an iteration missed a level? A small residual says only that each level found is a true one.

Lanczos steps from a random vector, outside the levels found, give orthonormal polynomials p_k. If x lies
below all their zeros, the vector's weight on eigenvalues below x is at most 1 / Σ p_k(x)². A random vector
has a weight near 1/states on every eigenvector, so once that bound is far smaller, there is no such level.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lctl.solver.protocol import Eigenproblem
from lctl.solver.tall import mix

# The weight, times the number of states, below which a level goes unseen. The chance of that is its root.
_UNSEEN = 1e-5
# A spare vector helps if its residual is below this fraction of its distance from the last level.
_USEFUL_SPARE = 0.3
# A level found is projected out again before its overlap can reach this.
_LARGEST_OVERLAP = 1e-2

# Further spares may together move the point of the check by this fraction of the gap after the last level.
_LARGEST_SHIFT = 0.1
# Steps per e-fold of the bound, times √(gap / width): 1/4 in Chebyshev's worst case, less in practice.
_STEPS = 0.15


def worth_keeping(values: np.ndarray, residuals: np.ndarray, levels: int, size: int) -> int:
    """How many Ritz pairs make the check cheapest. A spare costs one product, and may widen the gap."""
    distances, errors = np.maximum(values[levels:] - values[levels - 1], 1e-100), residuals[levels:]
    # Element k of each is for k spares. The next level is likely within its residual of its Ritz value.
    gaps = np.maximum(distances - errors, np.append(1e-100, distances[:-1]))
    shifts = np.append(0, np.cumsum(errors**2 / distances)[:-1])
    products = np.arange(len(gaps)) + _STEPS * math.log(size / _UNSEEN) * np.sqrt(distances[-1] / gaps)
    return levels + int(products[shifts < _LARGEST_SHIFT * distances[0]].argmin())


def none_missed(
    problem: Eigenproblem,
    values: np.ndarray,
    residuals: np.ndarray,
    rows: np.ndarray,
    levels: int,
    most_steps: int,
    report: Callable[[], None],
) -> bool:
    """Whether the first `levels` of these Ritz pairs are shown to be the lowest. The rest are spares.

    `rows` has their vectors, and then three to work in.
    """
    top, known = values[levels - 1], levels
    # Rounding, and the levels' own errors, leave no finer distinction.
    floor = top - max(residuals[levels - 1], 1e-11 * max(1, abs(top)))
    # Leaving out the spares widens the gap, but each can push a missed level up by r²/distance.
    while known < len(values) and residuals[known] < _USEFUL_SPARE * (values[known] - floor):
        known += 1
    x = floor + np.sum(residuals[levels:known] ** 2 / (values[levels:known] - floor))
    threads, size, (previous, current, new) = (
        problem.threads,
        rows.shape[1],
        range(len(values), len(values) + 3),
    )

    def project(found: np.ndarray, overlaps: np.ndarray) -> float:
        problem.remove_forbidden(rows[new])
        return math.sqrt(mix(rows, threads, new, 1.0, found, -overlaps, np.array([new]))[0])

    rows[current] = 0
    np.random.default_rng(2).standard_normal(out=rows[new])
    problem.remove_forbidden(rows[new])
    # A row is its Lanczos vector times the `beside` that came with it.
    last, beside = 1.0, project(np.arange(known), mix(rows, threads, new, against=np.arange(known)))
    before, value, squares = 0.0, 1.0, 1.0
    # Bounds on the overlaps of the last two vectors with each level found.
    older, newer = np.zeros((2, known))
    for _ in range(most_steps):
        previous, current, new = current, new, previous
        problem.multiply(rows[current], rows[new])
        diagonal = mix(rows, threads, new, against=np.array([current]))[0] / beside**2
        growth = np.abs(values[:known] - diagonal) * newer + beside * older + residuals[:known]
        found = np.flatnonzero(growth > _LARGEST_OVERLAP * min(beside, abs(diagonal - x)))
        recurrence = np.array([current, previous]), -np.array([diagonal / beside, beside / last])
        *overlaps, square = mix(rows, threads, new, 1 / beside, *recurrence, np.append(found, new))
        problem.remove_forbidden(rows[new])
        last, beside = beside, project(found, np.array(overlaps)) if len(found) else math.sqrt(square)
        growth[found] = 0
        older, newer = newer, growth / max(beside, 1e-100)
        before, value = value, ((diagonal - x) * value - last * before) / max(beside, 1e-100)
        report()
        # These are (−1)^k p_k(x), which stay positive until a Ritz value passes below x.
        if not value > 0:
            return False
        if (squares := squares + value**2) > size / _UNSEEN:
            return True
    return False
