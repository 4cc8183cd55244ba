"""Whether each level's spin is even or odd, set against the spin that a fit to masses gives it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import pandas as pd
from pydantic import Field

from lctl.inputs.lattice_level import state_label
from lctl.inputs.published import EXAMPLE_M2, SMALLEST_LAMBDA3, data_rows, paper_point
from lctl.observables.all_sectors import sector_spectra
from lctl.observables.sampled import free_parity
from lctl.parameters import Truncation
from lctl.plots.selection import SECTOR, Results, groups, mass_column, sector_label
from lctl.plots.style import GREY, LABELS, series
from lctl.point import Point
from lctl.settings.fields import Count, NonNegative, Section
from lctl.settings.truncations import OneTruncation
from lctl.solver.levels import Progress
from lctl.stages.stage import Answer, Findings, Stage, Stored, table_rows
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, Row, common, level_cells
from lctl.tables.headlines import by_source, place
from lctl.terms import beyond_the_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes


THRESHOLD = 0.1


class SpinSection(Section):
    """The free parity of each level, which says whether its spin is even or odd."""

    flat_because = "the free parity gives (−1)^J only with one transverse axis"

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(6, description="Levels in each (P1, C) sector.")
    threshold: Annotated[NonNegative, Field(le=1)] = Field(
        THRESHOLD, description="The sign of ⟨P2f⟩ counts as ambiguous when its size is below this."
    )


def free_parities(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> dict[str, list[Row]]:
    spectra = sector_spectra(point, truncation, sectors, levels, tolerance, threads, progress)
    return {
        "sectors": [{**vars(each.basis.sector), "M2": each.M2, "P2f": free_parity(each)} for each in spectra]
    }


SPIN = Table(
    "spin",
    "Whether each level's spin is even or odd, from its wavefunction. See wavefunctions.md.",
    (
        *LEVEL_COLUMNS,
        *common("M2", "M2_over_sigma"),
        Column("P2f", "Expectation value of the free parity, good to about 0.02."),
        Column("spin_parity", "(−1)^J, which is `P1` times the sign of `P2f`. Empty below the threshold."),
        Column("J", "The spin that the masses suggest: from the fit, or from Table 2 at its couplings."),
        Column("state", "That label in full, such as `0++*`."),
        Column("verdict", "`spin_parity` against `J`: `agrees`, `differs`, `ambiguous` or `unlabelled`."),
    ),
)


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
    if not same or beyond_the_paper(couplings) or couplings.lambda3 < SMALLEST_LAMBDA3:
        return {}
    return table_2_labels()


def table_2_labels() -> Labels:
    labels, lighter = {}, Counter[tuple[int, int, int]]()
    for row in data_rows("paper_table2.csv"):
        J, P1, C, level = (int(row[name]) for name in ("J", "P1", "C", "level"))
        labels[P1, C, level] = Label(J, state_label(J, P1, C, lighter[J, P1, C]))
        lighter[J, P1, C] += 1
    return labels


@dataclass(frozen=True, eq=False, repr=False)
class Spin(Answer):
    """The free parity ⟨P2f⟩ of each level, and the (−1)^J that follows. Its table is `spin`."""

    truncation: Truncation
    sectors: list[Row]
    threshold: float
    labels: Labels

    tables = (SPIN,)
    printed = ("P1", "C", "level", "M2", "P2f", "spin_parity", "state")

    def rows(self, table: Table) -> Iterator[Row]:
        for sector in self.sectors:
            P1, C = sector["P1"], sector["C"]
            for level, (M2, P2f) in enumerate(zip(sector["M2"], sector["P2f"], strict=True)):
                measured = {"M2": M2, "M2_over_sigma": self.point.over_sigma(M2), "P2f": P2f}
                spin_parity = spin_parity_of(P1, P2f, self.threshold)
                compared = _compared(spin_parity, self.labels.get((P1, C, level)))
                yield level_cells(self.truncation, P1, C, level) | measured | compared

    def _headline(self) -> str:
        return f"{self.truncation}; spin_parity is (−1)^J, and is empty where it is ambiguous"

    def _draw(self, panel: Axes, results: Results) -> None:
        table = results.tables["spin"]
        column = mass_column(table)
        panel.axhspan(-self.threshold, self.threshold, color=GREY, alpha=0.2, linewidth=0, label="ambiguous")
        for index, rows in enumerate(groups(table, SECTOR)):
            panel.plot(
                rows[column], rows.P1 * rows.P2f, **series(index, linestyle="none"), label=sector_label(rows)
            )
        panel.set(xlabel=LABELS[column], ylabel=r"$P_1 \langle P_{2f} \rangle$, an estimate of $(-1)^J$")


def spin_parity_of(P1: int, P2f: float, threshold: float) -> int | None:
    """(−1)^J, or None if it is ambiguous."""
    return None if abs(P2f) < threshold else P1 if P2f > 0 else -P1


def spin_verdict(spin_parity: int | None, J: int | None) -> str:
    if J is None:
        return "unlabelled"
    return "ambiguous" if spin_parity is None else "agrees" if spin_parity == (-1) ** J else "differs"


def _compared(spin_parity: int | None, label: Label | None) -> dict[str, Any]:
    verdict = spin_verdict(spin_parity, label.J if label else None)
    return {"spin_parity": spin_parity, **(label._asdict() if label else {}), "verdict": verdict}


def tabulate(levels: Sequence[Stored], tables: Mapping[str, pd.DataFrame], threshold: float) -> Findings:
    def labels(point: Point) -> Labels:
        fitted = point.source == "fit" and "fit_levels" in tables
        return fitted_labels(tables["fit_levels"], point.m2) if fitted else published_labels(point)

    findings = Findings()
    answers = [
        Spin(each.point, each.truncation, each["sectors"], threshold, labels(each.point)) for each in levels
    ]
    findings.add(Spin.tables, answers)
    for labelled in by_source(row for row in table_rows(SPIN, answers) if "J" in row):
        counts = Counter(row["verdict"] for row in labelled)
        findings.headlines.append(
            f"the estimate of the spin agrees with {counts['agrees']} of {counts.total()} names, "
            f"differs from {counts['differs']} and is ambiguous for {counts['ambiguous']} ({place(labelled)})"
        )
    return findings


STAGE = Stage(SpinSection, Spin.tables)
