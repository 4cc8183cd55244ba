"""The stage that draws. Its own figures are the two that show the levels of several stages together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import Field

from lctl.fitter.presets import LatticeData
from lctl.fitter.states import State, lattice_names
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import IRREPS, Sector
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    SECTOR,
    STATE,
    Results,
    by_point,
    curves,
    example_points,
    groups,
    in_four_dimensions,
    irrep_symbol,
    lattice_label,
    mark_doubtful,
    mass_column,
    point_columns,
    point_label,
    scan_axis,
    sector_label,
    stretches,
    with_branches,
)
from lctl.plots.style import GREY, INPUT, LABELS, LATTICE, axis_label, legend_below, panels, series
from lctl.settings.fields import MassSquared, Section
from lctl.spacetime import DEFAULT_DIMENSIONS, TWO_AXES, spacetime
from lctl.stages import all_stages
from lctl.stages.extrapolation.stage import best_levels, how_solved
from lctl.stages.fit.inputs import INPUT_TABLES, has_fitted_mass
from lctl.stages.fit.settings import FitSection
from lctl.stages.stage import Findings, Stage
from lctl.tables.columns import TextRow, plus_minus, signs, state_name
from lctl.tables.headlines import MAY_DRIFT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


LEVELS_SHOWN = 3
NAMED = ["state", "J", *STATE[:3]]


class FiguresSection(Section):
    """Figures of whichever tables the run makes."""

    m2: MassSquared = Field(
        0.065, description="Figures of a single point take the scanned m² nearest to this."
    )

    def notices(self, config: Any) -> list[str]:
        """The figure of the spectrum shows the lattice's table even where there is no fit."""
        return [] if config.fit.enabled else config.fit.reading_doubts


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


def _draw_bars(axes: Axes, rows: pd.DataFrame, x: str, y: str, error: str, **style: Any) -> None:
    """Dotted where the level may have no limit."""
    drawn = axes.errorbar(rows[x], rows[y], rows[error].astype(float), **style, elinewidth=0.8, capsize=0)
    drawn.lines[2][0].set_linestyle([":" if each else "-" for each in rows.no_limit.eq(True)])


def draw_levels(table: pd.DataFrame) -> Figure:
    sectors = groups(table, SECTOR)
    figure, axes = panels(len(sectors))
    axis, column = scan_axis(table), mass_column(table)
    error = "error" if column == "M2" else "error_over_sigma"
    names = "(irrep, $C$)" if in_four_dimensions(table) else "$(P_1, C)$"
    for panel, sector in zip(axes, sectors, strict=True):
        for index, (label, curve) in enumerate(curves(sector, axis)):
            lines = [rows for level in groups(curve, ["level"]) for rows in stretches(level)]
            for rows in lines:
                style = series(index, markersize=3, label=label if rows is lines[0] else None)
                panel.plot(rows[axis], rows[column], **style)
                _draw_bars(panel, rows, axis, column, error, fmt="none", ecolor=style["color"], alpha=0.6)
        _follow_the_values(panel, sector[column])
        mark_doubtful(panel, sector, axis, column)
        panel.set(xlabel=axis_label(axis), ylabel=LABELS[column], title=f"{names} = {sector_label(sector)}")
    legend_below(figure, axes[0])
    return figure


COLUMNS = [
    "J",
    *STATE,
    "M2",
    "error",
    "M2_over_sigma",
    "error_over_sigma",
    "state",
    "warning",
    "fitted",
    "no_limit",
]


def against_lattice(results: Results) -> pd.DataFrame:
    """Our levels, then those that the lattice measured, which alone have no couplings.

    If any point lacks a scale, there are neither lattice levels nor spins.
    """
    levels = example_points(best_levels(results), results.m2)
    if points := [rows.assign(fitted=has_fitted_mass(rows, results.tables)) for rows in by_point(levels)]:
        levels = pd.concat(points)
    columns = [*point_columns(levels), *COLUMNS]
    if in_four_dimensions(levels) and levels.scale.notna().all():
        members = [
            {"C": state.C, "irrep": state.irrep, "state": state.label} | _measured(level)
            for level in results.measured
            for state in State.named(level.label).members(TWO_AXES.name)
        ]
        measured = pd.DataFrame(members).assign(source=results.lattice_name)
        return pd.concat([levels, measured]).reindex(columns=columns)
    if not results.lattice or levels.empty or levels.scale.isna().any():
        return levels.reindex(columns=columns)
    lattice = LatticeData(results.lattice, average_doublets=False, spare_levels=results.spare_levels)
    labelled = [
        rows.merge(
            _fitted_spins(rows, results) if rows.source.iloc[0] == "fit" else _matched_spins(rows, lattice),
            on=STATE[:3],
        )
        for rows in by_point(levels)
    ]
    taken = {state for rows in labelled for state in rows.state}
    shown = [level for level in results.measured if level.label in taken]
    measured = pd.DataFrame(
        [{"J": s.J, "P1": s.P1, "C": s.C, "state": s.label} | _measured(s) for s in shown]
    )
    return pd.concat([*labelled, measured.assign(source=results.lattice_name)]).reindex(columns=columns)


def _measured(level: LatticeLevel) -> dict[str, float]:
    M = level.M_over_sqrt_sigma
    return {"M2_over_sigma": M**2, "error_over_sigma": 2 * M * level.error}


def _fitted_spins(rows: pd.DataFrame, results: Results) -> pd.DataFrame:
    """The fit's own names, and above them the lattice's other states in order, as in glueballs.csv."""
    fitted = results.tables["fit_levels"]
    fitted = fitted[fitted.chosen & (fitted.m2 == rows.m2.iloc[0])]
    known = rows[STATE[:3]].merge(fitted[NAMED], how="left").fillna({"state": ""})
    labels = {(Sector(P1, C), level): state for state, _, P1, C, level in known[NAMED].to_numpy()}
    named = [
        (state, State.named(state).J, sector.P1, sector.C, level)
        for (sector, level), state in lattice_names(labels, results.measured).items()
        if state
    ]
    return pd.DataFrame(named, columns=NAMED).astype(dict.fromkeys(STATE[:3], int))


def _matched_spins(rows: pd.DataFrame, lattice: LatticeData) -> pd.DataFrame:
    """J for the levels of given couplings: the best match to the lattice."""
    sectors = {Sector(s.P1.iloc[0], s.C.iloc[0]): s for s in groups(rows.sort_values("level"), ["P1", "C"])}
    # A scan may keep fewer levels than the lattice lists.
    kept: list[LatticeLevel] = []
    for sector, ours in sectors.items():
        listed = [lattice.levels[row] for row in lattice.rows.get(sector, ())]
        kept += sorted(listed, key=lambda level: level.M_over_sqrt_sigma)[: len(ours)]
    data = LatticeData(kept, average_doublets=False, spare_levels=lattice.spare_levels)
    indices = data.assign({sector: ours.M2_over_sigma.to_numpy() for sector, ours in sectors.items()})
    matches = [
        (level.label, level.J, level.P1, level.C, sectors[Sector(level.P1, level.C)].level.iloc[index])
        for level, index in zip(data.levels, indices, strict=True)
    ]
    return pd.DataFrame(matches, columns=NAMED).astype(dict.fromkeys(STATE[:3], int))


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
    _draw_bars(axes, rows, "place", "value", "bar", **style)
    if len(inputs := rows[rows.fitted.eq(True)]):
        opened: dict[str, Any] = style | INPUT | {"label": None, "zorder": 3}
        axes.plot(inputs.place, inputs.value, **opened)
    for at in rows[rows.bar.isna()][["place", "value"]].to_numpy():
        axes.annotate("?", at, (3, 0), textcoords="offset points", size=8, color=style["color"], va="center")


def _follow_the_values(axes: Axes, values: pd.Series) -> None:
    """A bar that is far longer than the range of the values runs off the axis."""
    (low, high), margin = axes.get_ylim(), 0.25 * values.abs().max()
    axes.set_ylim(max(low, values.min() - margin), min(high, values.max() + margin))


def draw_spectrum(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=4.8)
    figure.set_figwidth(2 * figure.get_figwidth())
    columns = sorted(set(_columns(table)), key=_order)
    scaled = bool(table.M2_over_sigma.notna().all())
    value, bar = ("M2_over_sigma", "error_over_sigma") if scaled else ("M2", "error")
    table = table.assign(
        value=table[value].astype(float),
        bar=table[bar].astype(float),
        no_limit=table.get("no_limit"),
        fitted=table.get("fitted"),
    )
    lattice, points = table[table.m2.isna()], by_point(table[table.m2.notna()])
    shown = [lattice] * bool(len(lattice)) + points
    for index, rows in enumerate(shown):
        offset = 0.8 * ((index + 0.5) / len(shown) - 0.5)
        placed = rows.assign(place=[columns.index(column) + offset for column in _columns(rows)])
        # The levels of a column stand side by side, since their bars may overlap.
        tower = placed.groupby("place").value
        placed["place"] += (
            0.5 / len(shown) * ((tower.rank(method="first") - 0.5) / tower.transform("size") - 0.5)
        )
        if rows is lattice:
            label = lattice_label(rows.source.iloc[0])
            axes.errorbar(placed.place, rows.value, rows.bar, **LATTICE, elinewidth=0.8, label=label)
        else:
            label = point_label(rows)
            _plot_ours(axes, placed, series(index - bool(len(lattice)), linestyle="none", label=label))
            mark_doubtful(axes, placed, "place", "value")
    if table.no_limit.eq(True).any():
        axes.plot([], [], ":", color=GREY, label="the error is a lower bound")
    if table.fitted.eq(True).any():
        axes.plot([], [], "o", color=GREY, **INPUT, label="input of the fit")
    labels = [f"${J:g}^{{{signs(P1, C)}}}$" if J >= 0 else f"${{{signs(P1, C)}}}$" for J, P1, C in columns]
    xlabel = "$|J|^{P_1 C}$" if len(lattice) else "$P_1 C$"
    if in_four_dimensions(table):
        xlabel = "irrep and $C$"
        labels = [f"${irrep_symbol(IRREPS[abs(int(at))])}^{signs(1, C)[1]}$" for _, at, C in columns]
    axes.set_xticks(range(len(columns)), labels)
    axes.set_xticks([index + 0.5 for index in range(len(columns) - 1)], minor=True)
    axes.tick_params(axis="x", which="both", length=0)
    axes.grid(axis="x", which="minor", color="#dddddd", linewidth=0.5)
    _follow_the_values(axes, table.value)
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(min(table.value.min() * 1.1, 0), None))
    axes.set(
        xlabel=xlabel,
        ylabel=LABELS["M2_over_sigma" if scaled else "M2"],
    )
    figure.legend(loc="outside lower center", ncols=2)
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
            row["no_limit"] == "true"
        )
    dimensions = next((row["dimensions"] for row in rows if row.get("dimensions")), DEFAULT_DIMENSIONS)
    unit = "M²/σ" if scaled else f"M² in units of {spacetime(dimensions).unit}"
    drifting = any(row["no_limit"] == "true" for row in rows)
    note = f"{unit}, at the couplings that the figure names." + f" † {MAY_DRIFT}." * drifting
    return list(states.values()), note


FIGURES = (
    Drawing(
        "spectrum",
        ("spectrum", "extrapolated", *INPUT_TABLES),
        against_lattice,
        draw_spectrum,
        "The glueball spectrum at fixed couplings, against the Euclidean lattice data. The couplings are "
        "held while the cut-offs are removed, so these levels differ from those of the stage “glueballs”, "
        "where they are fitted afresh at each cut-off. The bars are the errors of that extrapolation. A "
        "dotted bar is a lower bound, since the level may have no limit, and a question mark is an unknown "
        "error. Open markers are inputs of the fit. J is not measured, but assigned by matching the levels "
        "to the lattice's, so it can differ from the paper's. The lattice levels are as measured, with no "
        "doublet averaged. Compare Fig. 3 of the paper, whose bars are an assumed 5 %.",
        how_solved,
        excerpt=_level_rows,
    ),
    Drawing(
        "levels",
        ("spectrum", "extrapolated"),
        along_the_scan,
        draw_levels,
        "The three lowest levels of each sector along the scan, at fixed couplings. On a scaling "
        "trajectory M²/σ would not change. The bars are the errors of the extrapolation, and the longest "
        "run off the axis. A dotted bar is a lower bound. A level without a bar is not extrapolated, or has "
        "an unknown error. A red cross marks a doubtful fit point.",
        how_solved,
    ),
)
STAGE = Stage(FiguresSection, figures=FIGURES, opening_figures=("spectrum",))
