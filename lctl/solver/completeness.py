"""Has an iteration missed a level? A small residual says only that each level found is a true one.

Lanczos steps from a random vector, outside the levels found, give orthonormal polynomials p_k. If x lies
below all their zeros, the vector's weight on eigenvalues below x is at most 1 / Σ p_k(x)². A random vector
has a weight near 1/states on every eigenvector, so once that bound is far smaller, there is no such level.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lctl.hamiltonian import Hamiltonian
from lctl.solver.tall import sweep

# The weight, times the number of states, below which a level goes unseen. The chance of that is its root.
_UNSEEN = 1e-5
# A spare vector helps if its residual is below this fraction of its distance from the last level.
_USEFUL_SPARE = 0.3


def none_missed(
    hamiltonian: Hamiltonian,
    M2: np.ndarray,
    residuals: np.ndarray,
    rows: np.ndarray,
    levels: int,
    most_steps: int,
    report: Callable[[], None],
) -> bool:
    """Whether the first `levels` of these Ritz pairs are shown to be the lowest. The rest are spares."""
    top, known = M2[levels - 1], levels
    # Rounding, and the levels' own errors, leave no finer distinction.
    floor = top - max(residuals[levels - 1], 1e-11 * max(1, abs(top)))
    # Leaving out the spares widens the gap, but each can push a missed level up by r²/distance.
    while known < len(M2) and residuals[known] < _USEFUL_SPARE * (M2[known] - floor):
        known += 1
    x = floor + np.sum(residuals[levels:known] ** 2 / (M2[levels:known] - floor))
    found, size = rows[:known], rows.shape[1]

    def total(work: Callable[[slice], np.ndarray]) -> np.ndarray:
        return sweep(work, size, hamiltonian.threads, piece=1 << 14)

    def advance(diagonal: float, beside: float) -> float:
        """Make `new` the next Lanczos vector, times the length that is returned."""

        def subtract(part: slice) -> np.ndarray:
            new[part] -= diagonal * current[part] + beside * previous[part]
            return np.dot(found[:, part], new[part])

        def project(part: slice) -> np.ndarray:
            new[part] -= np.dot(overlaps, found[:, part])
            return np.dot(new[part], new[part])

        overlaps = total(subtract)
        hamiltonian.remove_forbidden(new)
        return math.sqrt(total(project))

    previous, current, new = np.zeros((3, size))
    np.random.default_rng(2).standard_normal(out=new)
    beside = advance(0, 0)
    before, value, squares = 0.0, 1.0, 1.0
    for _ in range(most_steps):
        new *= 1 / beside
        previous, current, new = current, new, previous
        hamiltonian.apply(current, new)
        diagonal = float(total(lambda part, a=current, b=new: np.dot(a[part], b[part])))  # type: ignore[misc]
        last, beside = beside, advance(diagonal, beside)
        before, value = value, ((diagonal - x) * value - last * before) / max(beside, 1e-100)
        report()
        # These are (−1)^k p_k(x), which stay positive until a Ritz value passes below x.
        if not value > 0:
            return False
        if (squares := squares + value**2) > size / _UNSEEN:
            return True
    return False
