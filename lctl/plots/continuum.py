"""The figures of docs/continuum.md. Draw them inside `journal_style`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from lctl.plots.style import GREY, LABELS, panels, series

if TYPE_CHECKING:
    import pandas as pd

LEVEL = ["P1", "C", "level"]


def drift_figure(spectrum: pd.DataFrame) -> Figure:
    """Above, the lightest level against K. Below, how fast the lightest of each sector falls."""
    figure, axes = panels(2 * spectrum.m2.nunique(), columns=spectrum.m2.nunique(), sharex=True)
    for column, (m2, own) in enumerate(spectrum[spectrum.level == 0].sort_values("K").groupby("m2")):
        above, below = axes[column], axes[column + len(axes) // 2]
        for index, (p_max, ladder) in enumerate(own[(own.P1 == 1) & (own.C == 1)].groupby("p_max")):
            above.plot(ladder.K, ladder.M2_over_sigma, label=f"$p \\leq {p_max:g}$", **series(index))
        above.set(title=f"$m^2 = {m2:g}$", ylabel=f"Lowest (+, +) level, {LABELS['M2_over_sigma']}")
        _falls(below, own[own.p_max == own.p_max.min()])
    axes[0].legend()
    axes[len(axes) // 2].legend(ncols=2, loc="lower left")
    return figure


def _falls(axis: Axes, ladders: pd.DataFrame) -> None:
    """−dM²/d ln K, which goes as K^−q, and is constant for a level that has no limit."""
    for index, ((P1, C), ladder) in enumerate(ladders.groupby(["P1", "C"])):
        K = ladder.K.to_numpy()
        middle, fall = np.sqrt(K[1:] * K[:-1]), -np.diff(ladder.M2_over_sigma) / np.diff(np.log(K))
        axis.plot(middle, fall, label=f"({_sign(P1)}, {_sign(C)})", **series(index))
    axis.plot(middle, fall[0] * middle[0] / middle, color=GREY, linestyle=":", label="$1/K$")
    axis.set(yscale="log", ylabel=f"$-d(M^2/\\sigma)/d\\ln K$ at $p \\leq {ladders.p_max.min():g}$")
    axis.set_ylim(bottom=0.4)
    axis.set_yticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
    axis.yaxis.set_minor_formatter(NullFormatter())
    _K_axis(axis)


def hold_out_figure(held: pd.DataFrame) -> Figure:
    """The miss of each prediction with its error, in one panel for each form and truncation."""
    groups = held.groupby(["form", "K", "p_max"], sort=True)
    figure, axes = panels(len(groups), sharex=True, sharey="col")
    for axis, ((form, K, p_max), own) in zip(axes, groups, strict=True):
        for index, (m2, rows) in enumerate(own.groupby("m2")):
            miss, error = rows.scale * (rows.predicted - rows.M2), rows.scale * rows.error
            style = series(index, linestyle="none", markersize=3, elinewidth=0.6)
            axis.errorbar(rows.scale * rows.M2, miss, error, label=f"$m^2 = {m2:g}$", **style)
        axis.axhline(0, color=GREY, linewidth=0.6)
        axis.set(
            title=f"{form}:  $K = {K:g}$, $p \\leq {p_max:g}$", ylabel=r"Predicted $-$ computed $M^2/\sigma$"
        )
        axis.set_yscale("symlog", linthresh=1, linscale=1.5)
        axis.yaxis.set_major_formatter(ScalarFormatter())
    for axis in axes[-2:]:
        axis.set_xlabel(LABELS["M2_over_sigma"])
    axes[0].legend()
    return figure


def mass_ratios(refit: pd.DataFrame) -> pd.DataFrame:
    """M/M(lightest) of each other level, with refitted and with fixed couplings, and its change in per cent.

    The change is from the first cut-off, at which the two agree.
    """
    table = refit.sort_values(["m2", "p_max", "K", *LEVEL])
    for name, column in (("refitted", "M2"), ("fixed", "M2_fixed")):
        lightest = table.groupby(["m2", "p_max", "K"])[column].transform("min")
        table[name] = np.sqrt(table[column] / lightest)
        table[f"{name}_change"] = 100 * (
            table[name] / table.groupby(["m2", *LEVEL])[name].transform("first") - 1
        )
    return table[table.refitted > 1]


def refit_figure(refit: pd.DataFrame) -> Figure:
    """Above, the refitted couplings against K. Below, the change of the mass ratios with and without them."""
    figure, axes = panels(2 * refit.m2.nunique(), columns=refit.m2.nunique(), sharex=True)
    for column, (m2, own) in enumerate(mass_ratios(refit).groupby("m2")):
        above, below = axes[column], axes[column + len(axes) // 2]
        for index, (p_max, ladder) in enumerate(own.groupby("p_max")):
            fits, label = ladder.groupby("K").first(), f"$p \\leq {p_max:g}$"
            above.plot(fits.index, fits.lambda1, **series(index, label=f"$\\lambda_1$, {label}"))
            above.plot(fits.index, fits.lambda2, **series(index, label=f"$\\lambda_2$, {label}", mfc="white"))
            for name, fill in (("fixed", "white"), ("refitted", None)):
                rms = np.sqrt((ladder[f"{name}_change"] ** 2).groupby(ladder.K).mean())
                below.plot(rms.index, rms, **series(index, label=f"{name}, {label}", mfc=fill))
        above.set(title=f"$m^2 = {m2:g}$", ylabel=r"Refitted $\lambda / g^2N$")
        below.set_ylabel("rms change of the mass ratios  [%]")
        _K_axis(below)
    axes[0].legend(ncols=3, columnspacing=0.8, handlelength=1.6, loc="center")
    axes[len(axes) // 2].set_ylim(top=1.45 * axes[len(axes) // 2].get_ylim()[1])
    axes[len(axes) // 2].legend(ncols=2, loc="upper left")
    return figure


def _sign(value: int) -> str:
    return "+" if value > 0 else "−"


def _K_axis(axis: Axes) -> None:
    axis.set(xscale="log", xlabel="$K$")
    low, high = axis.get_xlim()
    ticks = [K for K in (5, 7, 10, 14, 20, 28, 40, 56, 80) if low <= K <= high]
    axis.set_xticks(ticks, [str(K) for K in ticks])
    axis.set_xticks([], minor=True)
