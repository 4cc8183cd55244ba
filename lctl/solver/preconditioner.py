"""Positive approximations to (H − shift)⁻¹, for a shift near the lowest level."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numba import types

from lctl.basis.counting import count_up_to
from lctl.compiled import array_of, compiled
from lctl.solver.tall import sweep

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

_SHORT_STATES = 100
# No denominator is smaller than this, in units of g²N/a.
_MARGIN = 5.0
_CHEBYSHEV_STEPS = 4
# The polynomial inverts the spectrum between its top and this fraction of it.
_FLOOR = 0.08
_LANCZOS_STEPS = 5


class ShortWordsAndDiagonal:
    """Exact on the shortest words, which removes the large eigenvalue that λ3 makes; diagonal elsewhere."""

    def __init__(self, hamiltonian: Hamiltonian, shift: float) -> None:
        self.inverse = (1 / np.maximum(hamiltonian.diagonal_estimate() - shift, _MARGIN)).astype(np.float32)
        sizes = count_up_to(hamiltonian.basis.truncation, hamiltonian.basis.sector)
        short = [p for p, states in sizes.items() if states and (p == 2 or states <= _SHORT_STATES)]
        self.short = hamiltonian.basis.states_up_to(short[-1]) if short else np.empty(0, np.int64)
        matrix = hamiltonian.truncated(short[-1]).to_dense() if short else np.empty((0, 0))
        values, vectors = np.linalg.eigh(matrix)
        self.short_inverse = vectors / (np.abs(values - shift) + _MARGIN) @ vectors.T

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = self.inverse * vector
        result[self.short] = self.short_inverse @ vector[self.short]
        return result


class Polynomial:
    """A few Chebyshev steps towards the solution of (H − shift) x = r, each scaled by the above.

    A step costs one product and one pass over five vectors, where a Davidson step passes over about fifty.
    Shifting by each level's own M² would make the system indefinite, and can stall the iteration.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self._shift = np.inf
        self._work = np.empty((3, hamiltonian.basis.size))

    def __call__(self, rows: np.ndarray, lowest: float) -> None:
        """Replace each row r by its x. `lowest` is the lowest Ritz value so far."""
        if lowest < self._shift - _MARGIN:
            self._shift = lowest
            self._scaling = ShortWordsAndDiagonal(self.hamiltonian, lowest)
            self._top = self._top_of_spectrum()
        centre, radius = self._top * (1 + _FLOOR) / 2, self._top * (1 - _FLOOR) / 2
        for residual in rows:
            current, older, image = self._work
            self._step(residual, residual, residual, residual, current, (0, 0, 0), 1 / centre)
            ratio = radius / centre
            for step in range(2, _CHEBYSHEV_STEPS + 1):
                self.hamiltonian.apply(current, image)
                momentum, ratio = ratio, 1 / (2 * centre / radius - ratio)
                momentum *= ratio
                newer = residual if step == _CHEBYSHEV_STEPS else older
                # The iterate before the first is zero.
                weights = (1 + momentum, -momentum if step > 2 else 0, 1)
                self._step(
                    residual,
                    current,
                    image,
                    older if step > 2 else current,
                    newer,
                    weights,
                    2 * ratio / radius,
                )
                current, older = newer, current

    def _step(
        self,
        residual: np.ndarray,
        current: np.ndarray,
        image: np.ndarray,
        older: np.ndarray,
        newer: np.ndarray,
        weights: tuple[float, float, float],
        size: float,
    ) -> None:
        """newer = a current + b older + size × scaling(residual − c (image − shift × current))."""
        (a, b, c), scaling, short = weights, self._scaling, self._scaling.short
        left = residual[short] - c * (image[short] - self._shift * current[short])
        on_short_words = a * current[short] + b * older[short] + size * (scaling.short_inverse @ left)
        arguments = (residual, current, image, older, scaling.inverse, newer, a, b, c, self._shift, size)
        sweep(
            lambda part: _diagonal_step(part.start, part.stop, *arguments),
            len(residual),
            self.hamiltonian.threads,
            piece=1 << 15,
        )
        newer[short] = on_short_words
        self.hamiltonian.remove_forbidden(newer)

    def _top_of_spectrum(self) -> float:
        """An upper estimate for the scaled H − shift, from a few Lanczos steps."""
        vector, previous, image = self._work
        previous.fill(0)
        np.random.default_rng(1).random(out=vector)
        vector -= 0.5
        diagonal: list[float] = []
        beside: list[float] = []
        while True:
            self.hamiltonian.remove_forbidden(vector)
            scaled = self._scaling(vector)
            self.hamiltonian.remove_forbidden(scaled)
            beside.append(np.sqrt(max(vector @ scaled, 1e-300)))
            if len(diagonal) == _LANCZOS_STEPS:
                break
            vector /= beside[-1]
            scaled /= beside[-1]
            previous *= -beside[-1]
            previous += self.hamiltonian.apply(scaled, image)
            previous -= np.multiply(self._shift, scaled, out=image)
            diagonal.append(previous @ scaled)
            previous -= np.multiply(diagonal[-1], vector, out=image)
            vector, previous = previous, vector
            del scaled
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
        return values[-1] + beside[-1] * (0.2 + abs(vectors[-1, -1]))


@compiled(
    types.void(
        *[types.int64] * 2,
        *[array_of(types.float64)] * 4,
        array_of(types.float32),
        array_of(types.float64, writable=True),
        *[types.float64] * 5,
    )
)
def _diagonal_step(
    start: int,
    stop: int,
    residual: np.ndarray,
    current: np.ndarray,
    image: np.ndarray,
    older: np.ndarray,
    inverse: np.ndarray,
    newer: np.ndarray,
    a: float,
    b: float,
    c: float,
    shift: float,
    size: float,
) -> None:
    # Unsigned indices spare the test for negative ones.
    for i in range(np.uint64(start), np.uint64(min(stop, len(newer)))):
        left = residual[i] - c * (image[i] - shift * current[i])
        newer[i] = a * current[i] + b * older[i] + size * inverse[i] * left
