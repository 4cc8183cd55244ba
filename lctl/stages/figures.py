"""The stage that draws. Its own figures are the two that show the levels of several stages together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import Field

from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import IRREPS, Sector
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    POINT,
    SECTOR,
    STATE,
    Results,
    curves,
    example_points,
    groups,
    in_four_dimensions,
    irrep_symbol,
    mark_doubtful,
    mass_column,
    point_title,
    scan_axis,
    sector_label,
    stretches,
    with_branches,
)
from lctl.plots.style import GREY, LABELS, LATTICE, legend_below, panels, plain, series
from lctl.settings.fields import MassSquared, Section
from lctl.spacetime import TWO_AXES, spacetime
from lctl.stages import all_stages
from lctl.stages.extrapolation.stage import best_levels, how_solved
from lctl.stages.fit.conditions import State
from lctl.stages.fit.presets import LatticeData
from lctl.stages.fit.settings import FitSection
from lctl.stages.stage import Findings, Stage
from lctl.tables.columns import TextRow, plus_minus, signs, state_name
from lctl.tables.headlines import NO_LIMIT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


LEVELS_SHOWN = 3


class FiguresSection(Section):
    """Figures of whichever tables the run makes."""

    m2: MassSquared = Field(
        0.065, description="Figures of a single point take the scanned m² nearest to this."
    )


def drawn(
    tables: Mapping[str, pd.DataFrame],
    stage: str,
    names: list[str],
    m2: float,
    lattice: Mapping[str, Any],
    fit_truncations: Sequence[list[Any]],
) -> Findings:
    """These figures of a stage. `lattice` is what `lattice_levels` gives."""
    fitted, measured = ([LatticeLevel(*level) for level in lattice[key]] for key in ("fitted", "measured"))
    results = Results(tables, m2, fitted, lattice["name"], measured, fit_truncations, lattice["spare_levels"])
    drawings = [drawing for drawing in all_stages()[stage].figures if drawing.name in names]
    return Findings(files={file: data for each in drawings for file, data in each.contents(results).items()})


def lattice_levels(fit: FitSection, dimensions: str) -> dict[str, Any]:
    """The lattice spectrum as it was measured, and as the paper's fit would take it."""
    fitted = fit.lattice_data().levels if spacetime(dimensions).axes == 1 else ()
    return {
        "name": Path(fit.lattice).name,
        "fitted": list(map(list, fitted)),
        "measured": list(map(list, fit.lattice_levels)),
        "spare_levels": fit.spare_levels,
    }


def along_the_scan(results: Results) -> pd.DataFrame:
    return with_branches(best_levels(results).query(f"level < {LEVELS_SHOWN}"), results)


def draw_levels(table: pd.DataFrame) -> Figure:
    sectors = groups(table, SECTOR)
    figure, axes = panels(len(sectors))
    axis, column = scan_axis(table), mass_column(table)
    names = "(irrep, $C$)" if in_four_dimensions(table) else "$(P_1, C)$"
    for panel, sector in zip(axes, sectors, strict=True):
        for index, (label, curve) in enumerate(curves(sector, axis)):
            lines = [rows for level in groups(curve, ["level"]) for rows in stretches(level)]
            for rows in lines:
                style = series(index, markersize=3, label=label if rows is lines[0] else None)
                panel.plot(rows[axis], rows[column], **style)
        mark_doubtful(panel, sector, axis, column)
        panel.set(xlabel=LABELS[axis], ylabel=LABELS[column], title=f"{names} = {sector_label(sector)}")
    legend_below(figure, axes[0])
    return figure


COLUMNS = [*POINT, "J", *STATE, "M2", "error", "M2_over_sigma", "error_over_sigma", "state", "warning"]
# A bar beyond this fraction of M² would run through its neighbours, so the error is printed instead.
LONGEST_BAR = 0.15


def against_lattice(results: Results) -> pd.DataFrame:
    """Our levels, then those that the lattice measured, which alone have no couplings.

    If any point lacks a scale, there are neither lattice levels nor spins.
    """
    levels = example_points(best_levels(results), results.m2)
    if in_four_dimensions(levels) and levels.scale.notna().all():
        members = [
            {"C": state.C, "irrep": state.irrep, "state": state.label} | _measured(level)
            for level in results.measured
            for state in State.named(level.label).members(TWO_AXES.name)
        ]
        measured = pd.DataFrame(members).assign(source=results.lattice_name)
        return pd.concat([levels, measured]).reindex(columns=COLUMNS)
    if not results.lattice or levels.empty or levels.scale.isna().any():
        return levels.reindex(columns=COLUMNS)
    lattice = LatticeData(results.lattice, average_doublets=False, spare_levels=results.spare_levels)
    labelled = [rows.merge(_spins(rows, results, lattice), on=STATE[:3]) for rows in groups(levels, POINT)]
    taken = {level.label for level in lattice.levels}
    shown = [level for level in results.measured if level.label in taken]
    measured = pd.DataFrame(
        [{"J": s.J, "P1": s.P1, "C": s.C, "state": s.label} | _measured(s) for s in shown]
    )
    return pd.concat([*labelled, measured.assign(source=results.lattice_name)]).reindex(columns=COLUMNS)


def _measured(level: LatticeLevel) -> dict[str, float]:
    M = level.M_over_sqrt_sigma
    return {"M2_over_sigma": M**2, "error_over_sigma": 2 * M * level.error}


def _spins(rows: pd.DataFrame, results: Results, lattice: LatticeData) -> pd.DataFrame:
    """J for the levels of one point: the fit's own labels, or else the best match to the lattice."""
    if rows.source.iloc[0] == "fit":
        fitted = results.tables["fit_levels"]
        return fitted[fitted.chosen & (fitted.m2 == rows.m2.iloc[0])][["J", "state", *STATE[:3]]]
    sectors = {Sector(s.P1.iloc[0], s.C.iloc[0]): s for s in groups(rows.sort_values("level"), ["P1", "C"])}
    # A scan may keep fewer levels than the lattice lists.
    kept: list[LatticeLevel] = []
    for sector, ours in sectors.items():
        listed = [lattice.levels[row] for row in lattice.rows.get(sector, ())]
        kept += sorted(listed, key=lambda level: level.M_over_sqrt_sigma)[: len(ours)]
    data = LatticeData(kept, average_doublets=False, spare_levels=lattice.spare_levels)
    indices = data.assign({sector: ours.M2_over_sigma.to_numpy() for sector, ours in sectors.items()})
    matches = [
        (level.J, level.label, level.P1, level.C, sectors[Sector(level.P1, level.C)].level.iloc[index])
        for level, index in zip(data.levels, indices, strict=True)
    ]
    return pd.DataFrame(matches, columns=["J", "state", *STATE[:3]]).astype(dict.fromkeys(STATE[:3], int))


def _columns(table: pd.DataFrame) -> list[tuple[float, ...]]:
    """(J, P1, C) of each row, with J = −1 where it is not assigned. In 3+1, the irrep's number is its P1."""
    if in_four_dimensions(table):
        return [(-1, -C * IRREPS.index(irrep), C) for irrep, C in zip(table.irrep, table.C, strict=True)]
    return list(zip(table.J.fillna(-1), table.P1, table.C, strict=True))


def _order(column: tuple[float, ...]) -> tuple[float, ...]:
    """Unassigned levels, then even spins first as in the paper, with parity partners side by side."""
    J, P1, C = column
    return J >= 0, J % 2, J, -C, -P1 * C


def _plot_ours(axes: Axes, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    has_bar = rows.bar.fillna(float("inf")) <= LONGEST_BAR * rows.value.abs()
    axes.errorbar(rows.place, rows.value, rows.bar.where(has_bar), **style, elinewidth=0.8)
    for row in rows[~has_bar].to_dict("records"):
        error = row["bar"]
        text = "±?" if pd.isna(error) else f"±{error:.0f}" if error >= 10 else f"±{error:.2g}"
        at = (row["place"], row["value"])
        axes.annotate(
            text,
            at,
            (0.5, 4),
            textcoords="offset points",
            size=6.5,
            color=style["color"],
            ha="center",
            rotation=90,
        )
    drifting = rows[rows.warning.astype(str).str.contains(NO_LIMIT)]
    style = style | {"markerfacecolor": "white", "label": None, "zorder": 3}
    axes.plot(drifting.place, drifting.value, **style)


def draw_spectrum(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=4.8)
    figure.set_figwidth(2 * figure.get_figwidth())
    columns = sorted(set(_columns(table)), key=_order)
    scaled = bool(table.M2_over_sigma.notna().all())
    value, bar = ("M2_over_sigma", "error_over_sigma") if scaled else ("M2", "error")
    table = table.assign(
        value=table[value].astype(float), bar=table[bar].astype(float), warning=table.get("warning")
    )
    lattice, points = table[table.m2.isna()], groups(table[table.m2.notna()], POINT)
    shown = [lattice] * bool(len(lattice)) + points
    for index, rows in enumerate(shown):
        offset = 0.8 * ((index + 0.5) / len(shown) - 0.5)
        placed = rows.assign(place=[columns.index(column) + offset for column in _columns(rows)])
        if rows is lattice:
            label = f"Euclidean lattice, as measured: {plain(rows.source.iloc[0])}"
            axes.errorbar(placed.place, rows.value, rows.bar, **LATTICE, elinewidth=0.8, label=label)
        else:
            label = point_title(rows).replace("\n", ", ")
            _plot_ours(axes, placed, series(index - bool(len(lattice)), linestyle="none", label=label))
            mark_doubtful(axes, placed, "place", "value")
    if table.warning.astype(str).str.contains(NO_LIMIT).any():
        label = f"open: {NO_LIMIT}, and the error is a lower bound"
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label=label)
    labels = [f"${J:g}^{{{signs(P1, C)}}}$" if J >= 0 else f"${{{signs(P1, C)}}}$" for J, P1, C in columns]
    xlabel = "$|J|^{P_1 C}$" if len(lattice) else "$P_1 C$"
    if in_four_dimensions(table):
        xlabel = "irrep and $C$"
        labels = [f"${irrep_symbol(IRREPS[abs(int(at))])}^{signs(1, C)[1]}$" for _, at, C in columns]
    axes.set_xticks(range(len(columns)), labels)
    axes.set_xticks([index + 0.5 for index in range(len(columns) - 1)], minor=True)
    axes.tick_params(axis="x", which="both", length=0)
    axes.grid(axis="x", which="minor", color="#dddddd", linewidth=0.5)
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(min(axes.get_ylim()[0], 0), 1.05 * axes.get_ylim()[1]))
    axes.set(
        xlabel=xlabel,
        ylabel=LABELS["M2_over_sigma" if scaled else "M2"],
    )
    figure.legend(loc="outside lower left")
    axes.text(
        0.99,
        0.02,
        f"An error above {100 * LONGEST_BAR:g} % is printed in place of its bar; ±? is unknown.",
        ha="right",
        size=8,
        transform=axes.transAxes,
    )
    return figure


def _level_rows(shown: Iterable[TextRow]) -> tuple[list[dict[str, str]], str]:
    rows = list(shown)
    scaled = all(row["M2_over_sigma"] for row in rows)
    value, error = ("M2_over_sigma", "error_over_sigma") if scaled else ("M2", "error")
    states: dict[str, dict[str, str]] = {}
    for row in sorted(rows, key=lambda row: float(row[value])):
        states.setdefault(state_name(row), {"state": state_name(row)})
    for row in rows:
        column = (
            row["couplings_from"] + " (doubtful)" * (row["doubtful"] == "true") if row["m2"] else "lattice"
        )
        states[state_name(row)][column] = plus_minus(row[value], row[error]) + " †" * (
            NO_LIMIT in row["warning"]
        )
    unit = "M²/σ" if scaled else "M² in units of g²N/a"
    drifting = any(NO_LIMIT in row["warning"] for row in rows)
    note = f"{unit}, at the couplings that the figure names." + f" † {NO_LIMIT}." * drifting
    return list(states.values()), note


FIGURES = (
    Drawing(
        "spectrum",
        ("spectrum", "extrapolated", "fit_levels"),
        against_lattice,
        draw_spectrum,
        "The glueball spectrum against the Euclidean lattice data, by spin, parity and charge "
        "conjugation. Our errors are those of extrapolated.csv, and one above 15 % is printed in place of"
        " its bar. An open marker is a level that may have no limit. J is assigned, not measured. The "
        "lattice levels are as measured: a doublet is not averaged, and a missing partner is not drawn. "
        "If any couplings lack a scale, the levels are shown by (P1, C) without the lattice. Compare Fig."
        " 3 of the paper, whose bars are an assumed 5 %.",
        how_solved,
        excerpt=_level_rows,
    ),
    Drawing(
        "levels",
        ("spectrum", "extrapolated"),
        along_the_scan,
        draw_levels,
        "The three lowest levels of each (P1, C) sector along the scan, extrapolated where that stage "
        "runs and otherwise at the largest truncation. On a scaling trajectory M²/σ would not change. The"
        " error of each limit is in extrapolated.csv, and is not drawn. A red cross marks a doubtful fit "
        "point.",
        how_solved,
        fixed=True,
    ),
)
STAGE = Stage(FiguresSection, figures=FIGURES)
