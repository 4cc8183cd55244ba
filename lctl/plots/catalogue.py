"""Every figure by name: the table that it plots, and how it is drawn from that table alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lctl.plots import density, lattice_spectrum, maps, models, spectrum, tension, trajectory, wavefunctions
from lctl.plots.selection import Results
from lctl.plots.style import journal_style, panels, render


class Drawing(NamedTuple):
    select: Callable[[Results], pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]


def _whole(name: str) -> Callable[[Results], pd.DataFrame]:
    return lambda results: results.tables[name]


DRAWINGS = {
    "spectrum": Drawing(lattice_spectrum.against_lattice, lattice_spectrum.draw_spectrum),
    "levels": Drawing(spectrum.along_the_scan, spectrum.draw_levels),
    "truncation_error": Drawing(spectrum.truncation_errors, spectrum.draw_truncation_error),
    "trajectory": Drawing(trajectory.fitted_couplings, trajectory.draw_trajectory),
    "chi2_map": Drawing(maps.chi2_maps, maps.draw_chi2_map),
    "surfaces": Drawing(maps.surfaces, maps.draw_surfaces),
    "winding": Drawing(tension.winding_levels, tension.draw_winding),
    "coupling_ratio": Drawing(tension.ratios, tension.draw_ratio),
    "lattice_spacing": Drawing(tension.tensions, tension.draw_lattice_spacing),
    "density_of_states": Drawing(density.level_counts, density.draw_level_counts),
    "dispersion": Drawing(wavefunctions.dispersion, wavefunctions.draw_dispersion),
    "link_distributions": Drawing(wavefunctions.link_distributions, wavefunctions.draw_link_distributions),
    "transverse_profiles": Drawing(wavefunctions.profiles, wavefunctions.draw_profiles),
    "hagedorn_counts": Drawing(_whole("hagedorn_counts"), models.draw_hagedorn_counts),
    "transverse_convergence": Drawing(_whole("transverse_convergence"), models.draw_transverse_convergence),
    "two_link_massless": Drawing(models.massless_two_links, models.draw_two_link_convergence),
    "two_link_massive": Drawing(models.massive_two_links, models.draw_two_link_convergence),
    "splitting_cells": Drawing(models.cell_corners, models.draw_splitting_cells),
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
