"""The number of shapes and of longitudinal states, and the Hagedorn temperatures that follow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from lctl import analytic
from lctl.plots.drawing import Drawing
from lctl.plots.selection import groups
from lctl.plots.style import GREY, panels, series
from lctl.stages.stage import Findings
from lctl.store.csv_tables import Column, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# Counts up to here are exact in a spreadsheet's floats.
SHAPE_LINKS = range(2, 49, 2)
PEAK_LINKS = (12, 24, 48)
HIGHEST_LEVEL = 200
MODES = {"all": False, "odd": True}

_LINKS = Column("p", "Number of links.")
_MODES = Column("modes", "`all` as in the paper's generating function, or `odd` as in Eq. (70).")
SHAPE_COUNTS = Table(
    "shape_counts",
    "Closed shapes that differ by more than rotation, reversal and reflection.",
    (
        _LINKS,
        Column("shapes", "Their exact number."),
        Column("lower_bound", "C(p, p/2) / 4p."),
        Column("upper_bound", "C(p, p/2)."),
        Column("estimate", "Eq. (87)."),
    ),
)
SHAPE_PEAK = Table(
    "shape_peak",
    "The same shapes, by how much they fold.",
    (
        _LINKS,
        Column("gamma", "The fraction γ of neighbouring links that point the same way."),
        Column("shapes", "Their exact number."),
        Column("estimate", "Its form at large p."),
        Column("estimate_as_printed", "Eq. (88), which is too narrow."),
    ),
)
HAGEDORN_COUNTS = Table(
    "hagedorn_counts",
    "The number d_n of longitudinal states at M² = 2πσn, with 2^p shapes for each.",
    (
        _MODES,
        Column("n", "The level."),
        Column("M_over_sqrt_sigma", "Its mass.", "√σ"),
        Column("ln_count", "ln d_n, exactly. Empty where there is no state."),
        Column("ln_saddle", "The saddle point of Eq. (73), with its prefactor."),
        Column("ln_exponential", "Its exponential alone, Eq. (74)."),
    ),
)
HAGEDORN_TEMPERATURES = Table(
    "hagedorn_temperatures",
    "Hagedorn temperatures in closed form.",
    (
        Column(
            "model", "`string` for Eq. (61), or the longitudinal spectrum with `all_modes` or `odd_modes`."
        ),
        Column("T_c", "The temperature.", "√σ"),
    ),
)
TABLES = (SHAPE_COUNTS, SHAPE_PEAK, HAGEDORN_COUNTS, HAGEDORN_TEMPERATURES)


def tabulate() -> Findings:
    temperatures = {"string": analytic.string_temperature()} | {
        f"{modes}_modes": analytic.hagedorn_temperature(odd_only=odd_only)
        for modes, odd_only in MODES.items()
    }
    named = [{"model": model, "T_c": T_c} for model, T_c in temperatures.items()]
    rows = (map(_shape_count, SHAPE_LINKS), _shape_peaks(), _level_counts(), named)
    return Findings(dict(zip(TABLES, rows, strict=True)))


def _shape_count(p: int) -> dict[str, Any]:
    lower, upper = analytic.shape_count_bounds(p)
    return {
        "p": p,
        "shapes": analytic.shape_count(p),
        "lower_bound": lower,
        "upper_bound": upper,
        "estimate": analytic.shape_count_estimate(p),
    }


def _shape_peaks() -> Iterator[dict[str, Any]]:
    for p in PEAK_LINKS:
        for fraction, shapes in analytic.shape_counts_by_gamma(p).items():
            gamma = float(fraction)
            yield {
                "p": p,
                "gamma": gamma,
                "shapes": shapes,
                "estimate": analytic.shape_peak_estimate(p, gamma),
                "estimate_as_printed": analytic.shape_peak_estimate(p, gamma, as_printed=True),
            }


def _level_counts() -> Iterator[dict[str, Any]]:
    for modes, odd_only in MODES.items():
        counts = analytic.level_counts(HIGHEST_LEVEL, odd_only=odd_only)
        for n in range(1, HIGHEST_LEVEL + 1):
            yield {
                "modes": modes,
                "n": n,
                "M_over_sqrt_sigma": math.sqrt(2 * math.pi * n),
                "ln_count": math.log(counts[n]) if counts[n] else None,
                "ln_saddle": analytic.log_level_count_estimate(n, odd_only=odd_only),
                "ln_exponential": analytic.log_level_count_estimate(n, odd_only=odd_only, prefactor=False),
            }


def draw_hagedorn_counts(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for index, rows in enumerate(groups(table, ["modes"])):
        mass = rows.M_over_sqrt_sigma
        style = series(index, linestyle="none", markevery=0.05)
        axes.plot(mass, rows.ln_count, **style, label=f"exact, {rows.modes.iloc[0]} modes")
        axes.plot(mass, rows.ln_saddle, color="black", label=None if index else "saddle point")
        label = None if index else "its exponential alone"
        axes.plot(mass, rows.ln_exponential, color=GREY, linestyle=":", label=label)
    axes.set(xlabel=r"$M/\sqrt{\sigma}$", ylabel=r"$\ln d_n$")
    axes.legend()
    return figure


FIGURE = Drawing(
    "hagedorn_counts",
    (HAGEDORN_COUNTS.name,),
    lambda results: results.tables[HAGEDORN_COUNTS.name],
    draw_hagedorn_counts,
    "The exact number of longitudinal states at each level, against its saddle-point estimate. The "
    "paper counts all modes, though its spectrum has only the odd ones. The dotted lines leave out the "
    "prefactor, as the paper does.",
    note="",
)
