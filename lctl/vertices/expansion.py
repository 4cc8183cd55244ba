"""Taylor coefficients in β, for the `paper` scheme."""

from collections.abc import Callable

import numpy as np

# The tables are analytic around β = 0, so a polynomial through these gives the low orders to 1e-8.
_STEP = 1e-3
_NODES = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])


def taylor_coefficients(table: Callable[[float], np.ndarray], orders: int) -> list[np.ndarray]:
    """The coefficients of β⁰, β¹, … of `table`, `orders` of them."""
    samples = np.array([table(float(_STEP * node)) for node in _NODES])
    weights = np.linalg.inv(np.vander(_NODES, increasing=True))
    return [np.tensordot(weights[order], samples, 1) / _STEP**order for order in range(orders)]
