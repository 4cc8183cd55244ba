"""spin.csv."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

from lctl.inputs.lattice_level import state_label
from lctl.inputs.published import EXAMPLE_M2, SMALLEST_LAMBDA3, data_rows, paper_point
from lctl.runs.job import Job
from lctl.runs.points import Point
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, common, level_cells
from lctl.tables.headlines import by_source, place
from lctl.terms import beyond_the_paper

if TYPE_CHECKING:
    import pandas as pd

SPIN = Table(
    "spin",
    "Whether each level's spin is even or odd, from its wavefunction. See wavefunctions.md.",
    (
        *LEVEL_COLUMNS,
        *common("M2", "M2_over_sigma"),
        Column("P2f", "Expectation value of the free parity, Eq. (34), good to about 0.02."),
        Column("spin_parity", "(−1)^J, which is `P1` times the sign of `P2f`. Empty below the threshold."),
        Column("J", "The spin that the masses suggest: from the fit, or from Table 2 at its couplings."),
        Column("state", "That label in full, such as `0++*`."),
        Column("verdict", "`spin_parity` against `J`: `agrees`, `differs`, `ambiguous` or `unlabelled`."),
    ),
)
TABLES = (SPIN,)


class Label(NamedTuple):
    J: int
    state: str


# By P1, C and level.
Labels = dict[tuple[int, int, int], Label]


def fitted_labels(fit_levels: pd.DataFrame, m2: float) -> Labels:
    """Those of the chosen branch."""
    labelled = fit_levels.chosen.astype(bool) & (fit_levels.m2 == m2) & fit_levels.J.notna()
    rows = fit_levels[labelled].to_dict("records")
    return {(row["P1"], row["C"], row["level"]): Label(row["J"], row["state"]) for row in rows}


def published_labels(point: Point) -> Labels:
    """Those of Table 2 at its own couplings, and none elsewhere: the order of the levels depends on them."""
    paper, couplings = paper_point(EXAMPLE_M2), point.couplings
    same = (point.m2, couplings.lambda1, couplings.lambda2) == (paper.m2, paper.lambda1, paper.lambda2)
    if not same or beyond_the_paper(vars(couplings)) or couplings.lambda3 < SMALLEST_LAMBDA3:
        return {}
    labels, lighter = {}, Counter[tuple[int, int, int]]()
    for row in data_rows("paper_table2.csv"):
        J, P1, C, level = (int(row[name]) for name in ("J", "P1", "C", "level"))
        labels[P1, C, level] = Label(J, state_label(J, P1, C, lighter[J, P1, C]))
        lighter[J, P1, C] += 1
    return labels


def write_tables(job: Job, *, threshold: float) -> None:
    fit_levels = job.tables().get("fit_levels")
    rows = []
    for result in job.results("levels"):
        point = result.point
        if point.source == "fit" and fit_levels is not None:
            labels = fitted_labels(fit_levels, point.m2)
        else:
            labels = published_labels(point)
        for sector in result["sectors"]:
            P1, C = sector["P1"], sector["C"]
            for level, (M2, P2f) in enumerate(zip(sector["M2"], sector["P2f"], strict=True)):
                measured = {"M2": M2, "M2_over_sigma": point.over_sigma(M2), "P2f": P2f}
                spin_parity = None if abs(P2f) < threshold else P1 if P2f > 0 else -P1
                compared = _compared(spin_parity, labels.get((P1, C, level)))
                rows.append(level_cells(result, P1, C, level) | measured | compared)
    job.write_table(SPIN, rows)
    for labelled in by_source(row for row in rows if "J" in row):
        counts = Counter(row["verdict"] for row in labelled)
        job.headline(
            f"(−1)^J from ⟨P2f⟩ agrees with {counts['agrees']} of {counts.total()} labels, "
            f"differs from {counts['differs']} and is ambiguous for {counts['ambiguous']} ({place(labelled)})"
        )


def _compared(spin_parity: int | None, label: Label | None) -> dict[str, Any]:
    if label is None:
        return {"spin_parity": spin_parity, "verdict": "unlabelled"}
    verdict = (
        "ambiguous" if spin_parity is None else "agrees" if spin_parity == (-1) ** label.J else "differs"
    )
    return {"spin_parity": spin_parity, **label._asdict(), "verdict": verdict}
