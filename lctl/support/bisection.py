"""Bisection without SciPy, which is slow to import and which short jobs otherwise do not need."""

from collections.abc import Callable


def bracket_root(
    is_below: Callable[[float], bool], low: float, high: float, halvings: int = 64
) -> tuple[float, float]:
    """Narrow (low, high) around the point up to which `is_below` holds."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return low, high
