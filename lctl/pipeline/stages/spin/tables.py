"""spin.csv."""

from __future__ import annotations

from collections import Counter
from typing import Any

from lctl.pipeline.columns import common
from lctl.pipeline.headlines import by_source, place
from lctl.pipeline.stages.sector_jobs import LEVEL_COLUMNS, level_cells
from lctl.pipeline.stages.spin.labels import Label, fitted_labels, published_labels
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

SPIN = Table(
    "spin",
    "Whether each level's spin is even or odd, from its wavefunction. See wavefunctions.md.",
    (
        *LEVEL_COLUMNS,
        *common("M2", "M2_over_sigma"),
        Column("P2f", "Expectation value of the free parity, Eq. (pfree), good to about 0.02."),
        Column("spin_parity", "(−1)^J, which is `P1` times the sign of `P2f`. Empty below the threshold."),
        Column("J", "The spin that the masses suggest: from the fit, or from Table 2 at its couplings."),
        Column("state", "That label in full, such as `0++*`."),
        Column("verdict", "`spin_parity` against `J`: `agrees`, `differs`, `ambiguous` or `unlabelled`."),
    ),
)


def write_tables(task: Task, *, threshold: float) -> None:
    fit_levels = task.table("fit_levels") if task.results("fit") else None
    rows = []
    for result in task.results("levels"):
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
    task.write_table(SPIN, rows)
    for labelled in by_source(row for row in rows if "J" in row):
        counts = Counter(row["verdict"] for row in labelled)
        task.headline(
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
