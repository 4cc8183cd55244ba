"""Prints the tables of docs/continuum.md and draws its figures.

    python studies/continuum_tables.py results-continuum docs/figures

It needs the run of configs/continuum.yaml, and continuum_refit.py.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from lctl.analysis.extrapolation import limit_weights
from lctl.analytic import convergence_rate
from lctl.parameters import Couplings, Truncation
from lctl.plots.continuum import LEVEL, drift_figure, hold_out_figure, mass_ratios, refit_figure
from lctl.plots.style import journal_style, render
from lctl.store.results import load_results
from lctl.store.tables import read_table

ERRORS = ["error_form", "error_window", "error_links"]


def limits(extrapolated: pd.DataFrame) -> pd.DataFrame:
    """The two lowest levels of each sector, in units of σ."""
    low = extrapolated[extrapolated.level < 2].set_index(["m2", "P1", "C", "level"])
    table = low[["M2", *ERRORS, "error"]].mul(low.scale, axis=0)
    return table.assign(
        power=low.power, c=low.measured_c, lower_bound=low.warning.str.contains("lower bound")
    )


def limits_by_the_papers_form(spectrum: pd.DataFrame) -> pd.DataFrame:
    """The lightest M²/σ by Eq. (ccc), as larger K are let into the fit."""
    rows = []
    lightest = spectrum[(spectrum.P1 == 1) & (spectrum.C == 1) & (spectrum.level == 0)]
    for (m2, lambda1, lambda2), own in lightest.groupby(["m2", "lambda1", "lambda2"]):
        rate = convergence_rate(m2, Couplings(lambda1, lambda2))
        for largest_K in (14, 20, 40):
            seen = own[own.K.le(largest_K)]
            weights = limit_weights(list(map(Truncation, seen.K, seen.p_max)), rate)
            rows.append({"m2": m2, "largest_K": largest_K, "M2_over_sigma": weights @ seen.M2_over_sigma})
    return pd.DataFrame(rows)


def coverage(held: pd.DataFrame) -> pd.DataFrame:
    """How many levels are inside their errors, with the typical miss and error in per cent of M²."""
    miss = (held.predicted - held.M2).abs()
    table = held.assign(miss=100 * miss / held.M2, bar=100 * held.error / held.M2, pull=miss / held.error)
    return table.groupby(["form", "K", "p_max"]).agg(
        found=("M2", "size"),
        tested=("inside", "count"),
        inside=("inside", "sum"),
        median_miss=("miss", "median"),
        median_error=("bar", "median"),
        largest_pull=("pull", "max"),
    )


def refits(refit: pd.DataFrame) -> pd.DataFrame:
    """Each fit, its lightest M²/σ, and the rms and largest change of the mass ratios in per cent."""
    cutoff = ["m2", "p_max", "K"]
    fits, ratios = refit.groupby(cutoff), mass_ratios(refit).groupby(cutoff)
    table = fits[["lambda1", "lambda1_error", "lambda2", "lambda2_error", "scale", "chi2", "dof"]].first()
    table["lightest"] = table.scale * fits.M2.min()
    for name in ("fixed_change", "refitted_change"):
        table[f"{name}_rms"] = ratios[name].agg(lambda change: np.sqrt(np.mean(change**2)))
        table[f"{name}_max"] = ratios[name].agg(lambda change: change.abs().max())
    for name, column in (("fixed", "M2_fixed"), ("refitted", "M2")):
        # Against the geometric mean of all levels, so that the lightest has no special part.
        log_M = 50 * np.log(refit[column])
        log_M -= log_M.groupby([refit[key] for key in cutoff]).transform("mean")
        change = log_M - log_M.groupby([refit[key] for key in ("m2", *LEVEL)]).transform("first")
        table[f"{name}_to_mean_rms"] = np.sqrt((change**2).groupby([refit[key] for key in cutoff]).mean())
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("figures", type=Path)
    folders = parser.parse_args()
    tables, refit = load_results(folders.results), read_table(folders.results / "refit.csv")
    held = tables["hold_out"]
    by_the_paper = limits_by_the_papers_form(tables["spectrum"])
    for table in (by_the_paper, limits(tables["extrapolated"]), coverage(held), refits(refit)):
        print(table.round(3).to_string(), end="\n\n")
    largest = held[held.groupby("p_max").K.transform("max") == held.K]
    folders.figures.mkdir(parents=True, exist_ok=True)
    with journal_style():
        figures = {
            "drift": drift_figure(tables["spectrum"]),
            "hold-out": hold_out_figure(largest),
            "refit": refit_figure(refit),
        }
        for name, figure in figures.items():
            (folders.figures / f"continuum-{name}.png").write_bytes(render(figure, "png"))


if __name__ == "__main__":
    main()
