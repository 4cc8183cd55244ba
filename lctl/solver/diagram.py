"""A level diagram, which the solver's results draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lctl.plots.user_style import drawing_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def level_diagram(ax: Axes | None, groups: Sequence[str], heights: np.ndarray, quantity: str) -> Axes:
    """A short line for each level, in the column of its group."""
    names = sorted(set(groups))
    centres = np.array([names.index(group) for group in groups])
    with drawing_on(ax) as ax:
        ax.hlines(heights, centres - 0.3, centres + 0.3)
        ax.set_xticks(range(len(names)), [name.replace(", ", "\n") for name in names])
        ax.set_xlim(-0.7, len(names) - 0.3)
        ax.set_ylabel(quantity)
    return ax
