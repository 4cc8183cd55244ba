"""Every figure by name: the table that it plots, and how it is drawn from that table alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lctl.plots import fitted, solvable, spectrum, strings, structure
from lctl.plots.captions import conditions, cut_offs, labelled, square_the_spacing, write_conditions
from lctl.plots.selection import Results
from lctl.plots.style import journal_style, panels, render
from lctl.spacetime import TWO_AXES


class Drawing(NamedTuple):
    select: Callable[[Results], pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]


def _whole(name: str) -> Callable[[Results], pd.DataFrame]:
    return lambda results: results.tables[name]


def _described(
    select: Callable[[Results], pd.DataFrame],
    draw: Callable[[pd.DataFrame], Figure],
    describe: Callable[[pd.DataFrame, Results], str],
) -> Drawing:
    """Its table gains the column `conditions`, which is written above the figure."""

    def selected(results: Results) -> pd.DataFrame:
        table = select(results)
        if table.empty:
            return table
        table = labelled(table, results) if "source" in table else table
        return table.assign(conditions=describe(table, results))

    def drawn(table: pd.DataFrame) -> Figure:
        figure = draw(table)
        if "conditions" in table:
            write_conditions(figure, table.conditions.iloc[0])
            if TWO_AXES.name in table.conditions.iloc[0]:
                square_the_spacing(figure)
        return figure

    return Drawing(selected, drawn)


def _scan(
    select: Callable[[Results], pd.DataFrame],
    draw: Callable[[pd.DataFrame], Figure],
    truncation: Callable[[Results], str] | None = None,
    fixed: bool = False,
) -> Drawing:
    """Without `truncation`, that of the rows shown."""

    def describe(table: pd.DataFrame, results: Results) -> str:
        solved = (
            truncation(results) if truncation else f"{cut_offs(table.dropna(subset='K'))}, not extrapolated"
        )
        return conditions(table, results, solved, fixed)

    return _described(select, draw, describe)


def _model(
    select: Callable[[Results], pd.DataFrame], draw: Callable[[pd.DataFrame], Figure], text: str
) -> Drawing:
    return _described(select, draw, lambda *_: text)


def _fitted(results: Results) -> str:
    rows = pd.DataFrame(list(results.fit_truncations), columns=["K", "p_max"])
    return f"fitted with {cut_offs(rows)}" if len(rows) else ""


def _loops(results: Results) -> str:
    loops = results.tables.get("winding", pd.DataFrame())
    return f"winding modes at {cut_offs(loops)}, not extrapolated" if len(loops) else ""


def _sources(results: Results) -> str:
    solved = results.tables.get("potential_levels", pd.DataFrame())
    return f"extrapolated from {cut_offs(solved)}" if len(solved) else ""


_TWO_LINKS = "two links only, λ1 = λ2 = λ3 = 0"

DRAWINGS = {
    "glueballs": _scan(fitted.states, fitted.draw_glueballs, lambda _: "extrapolated in K and p", fixed=True),
    "spectrum": _scan(spectrum.against_lattice, spectrum.draw_spectrum, spectrum.how_solved),
    "levels": _scan(spectrum.along_the_scan, spectrum.draw_levels, spectrum.how_solved, fixed=True),
    "truncation_error": _scan(
        spectrum.truncation_errors, spectrum.draw_truncation_error, spectrum.how_solved
    ),
    "trajectory": _scan(fitted.fitted_couplings, fitted.draw_trajectory, _fitted, fixed=True),
    "chi2_map": _scan(fitted.chi2_maps, fitted.draw_chi2_map, _fitted, fixed=True),
    "surfaces": _scan(fitted.surfaces, fitted.draw_surfaces),
    "winding": _scan(strings.winding_levels, strings.draw_winding),
    "potential": _scan(strings.potential_levels, strings.draw_potential, _sources),
    "coupling_ratio": _scan(strings.ratios, strings.draw_ratio, _loops, fixed=True),
    "lattice_spacing": _scan(strings.tensions, strings.draw_lattice_spacing, _loops, fixed=True),
    "density_of_states": _scan(strings.level_counts, strings.draw_level_counts),
    "dispersion": _scan(structure.dispersion, structure.draw_dispersion),
    "link_distributions": _scan(structure.link_distributions, structure.draw_link_distributions),
    "transverse_profiles": _scan(structure.profiles, structure.draw_profiles),
    "hagedorn_counts": Drawing(_whole("hagedorn_counts"), solvable.draw_hagedorn_counts),
    "transverse_convergence": _model(
        _whole("transverse_convergence"),
        solvable.draw_transverse_convergence,
        "m² = 0, λ1 = −0.1, λ2 = −0.2, λ3 = 0",
    ),
    "two_link_massless": _model(solvable.massless_two_links, solvable.draw_two_link_convergence, _TWO_LINKS),
    "two_link_massive": _model(solvable.massive_two_links, solvable.draw_two_link_convergence, _TWO_LINKS),
    "splitting_cells": Drawing(solvable.cell_corners, solvable.draw_splitting_cells),
}


def _empty_figure() -> Figure:
    figure, (axes,) = panels(height=0.8)
    axes.set_axis_off()
    axes.text(0.5, 0.5, "This scan has no data for this figure.", ha="center", va="center")
    return figure


def figure_files(name: str, table: pd.DataFrame) -> dict[str, bytes]:
    """{"pdf": …, "png": …} for the table that `DRAWINGS[name].select` gives."""
    with journal_style():
        figure = DRAWINGS[name].draw(table) if len(table) else _empty_figure()
        return {kind: render(figure, kind) for kind in ("pdf", "png")}
