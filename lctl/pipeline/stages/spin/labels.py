"""The |J|^(P1 C) that a fit to lattice masses gives each level: the paper's, or this run's."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from lctl.analysis.lattice_level import state_label
from lctl.comparison.published import EXAMPLE_M2, SMALLEST_LAMBDA3, data_rows, paper_point
from lctl.pipeline.points import Point

if TYPE_CHECKING:
    import pandas as pd


class Label(NamedTuple):
    J: int
    state: str


# By P1, C and level.
Labels = dict[tuple[int, int, int], Label]


def fitted_labels(fit_levels: pd.DataFrame, m2: float) -> Labels:
    """Those of the chosen branch."""
    rows = fit_levels[fit_levels.chosen.astype(bool) & (fit_levels.m2 == m2)].to_dict("records")
    return {(row["P1"], row["C"], row["level"]): Label(row["J"], row["state"]) for row in rows}


def published_labels(point: Point) -> Labels:
    """Those of Table 2 at its own couplings, and none elsewhere: the order of the levels depends on them."""
    paper, couplings = paper_point(EXAMPLE_M2), point.couplings
    same = (point.m2, couplings.lambda1, couplings.lambda2) == (paper.m2, paper.lambda1, paper.lambda2)
    if not same or couplings.lambda3 < SMALLEST_LAMBDA3:
        return {}
    labels, lighter = {}, Counter[tuple[int, int, int]]()
    for row in data_rows("paper_table2.csv"):
        J, P1, C, level = (int(row[name]) for name in ("J", "P1", "C", "level"))
        labels[P1, C, level] = Label(J, state_label(J, P1, C, lighter[J, P1, C]))
        lighter[J, P1, C] += 1
    return labels
