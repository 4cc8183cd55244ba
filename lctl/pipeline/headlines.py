"""Wording that the stages' headlines share."""

from collections.abc import Sequence


def span(values: Sequence[float], decimals: int = 2) -> str:
    """`1.48 to 3.69`, or one number if both ends print alike."""
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f}" for value in (min(values), max(values))))
