"""level_counts.csv and density_of_states.csv."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lctl.errors import InputError
from lctl.runs.job import Job
from lctl.runs.points import Point
from lctl.stages.density_of_states import Window, density_of_states, in_window
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common
from lctl.tables.headlines import by_source, middle

Row = dict[str, Any]
# Levels further than this in ln t above the window are artefacts of the cut-off, and most of the spectrum.
LISTED_BEYOND_WINDOW = 1.5

LEVEL_COUNTS = Table(
    "level_counts",
    f"The levels of all sectors together at each K, up to {LISTED_BEYOND_WINDOW} in ln t above the window.",
    (
        *POINT_COLUMNS,
        *common("K"),
        Column("t", "Number of the level, from 1 in rising order."),
        *common("M2", "M2_over_sigma"),
        Column("fitted", "Whether ln t is in the window."),
    ),
)
DENSITY_OF_STATES = Table(
    "density_of_states",
    "The fit ln t = `constant` + M/`T_c` − (`alpha` + 1) ln M at the largest K, with M in units of √σ.",
    (
        *POINT_COLUMNS,
        *common("K"),
        Column("states", "Number of levels at this K."),
        Column("log_t_min", "Lower end of the window in ln t."),
        Column("log_t_max", "Its upper end."),
        Column("T_c", "Hagedorn temperature. Empty without a scale.", "√σ"),
        Column("T_c_error", "The next two in quadrature. Empty if either is unknown.", "√σ"),
        Column("T_c_error_window", "Largest shift when the ends of the window move.", "√σ"),
        Column("T_c_error_K", "Shift from the next smaller K, over the same fraction of its levels.", "√σ"),
        Column("alpha", "The α of Eq. (62)."),
        Column("alpha_error", "Its error, from the same two changes."),
        Column("constant", "The constant of the fit. Empty without a scale."),
        Column("warning", "Why there is no fit, or no error."),
    ),
)
TABLES = (LEVEL_COUNTS, DENSITY_OF_STATES)


def write_tables(job: Job, *, window: list[float]) -> None:
    ends = (window[0], window[1])
    results = job.results("spectra")
    spectra = [dict(zip(result.settings["K"], result["M2"], strict=True)) for result in results]
    fits = [_fit_row(result.point, own, ends) for result, own in zip(results, spectra, strict=True)]
    for result, row in zip(results, fits, strict=True):
        if row["warning"]:
            severity = "warning" if "alpha" in row else "failed"
            job.warn(row["warning"], point=result.header["label"], severity=severity)
    job.write_table(DENSITY_OF_STATES, fits)
    job.write_table(
        LEVEL_COUNTS,
        (
            row
            for result, own in zip(results, spectra, strict=True)
            for row in _counts(result.point, own, ends)
        ),
    )
    for points in by_source(row for row in fits if "T_c" in row):
        fit, where = middle(points)
        error = ", with no error," if math.isnan(fit["T_c_error"]) else f" ± {fit['T_c_error']:.2f}"
        job.headline(f"T_c/√σ = {fit['T_c']:.2f}{error} at K = {fit['K']} ({where})")


def _fit_row(point: Point, spectra: dict[float, np.ndarray], window: Window) -> Row:
    K = max(spectra)
    row = {**point.columns, "K": K, "states": len(spectra[K]), "log_t_min": window[0], "log_t_max": window[1]}
    try:
        result = density_of_states({k: (point.scale or 1) * M2 for k, M2 in spectra.items()}, window)
    except InputError as problem:
        return row | {"warning": f"no Hagedorn fit at K = {K}: {problem}"}
    unknown = {"a second K": result.T_c_error_K, "a moved window": result.T_c_error_window}
    missing = " or ".join(name for name, error in unknown.items() if math.isnan(error))
    row |= {
        "alpha": result.fit.alpha,
        "alpha_error": result.alpha_error,
        "warning": missing and f"the Hagedorn fit has no error: it cannot be repeated with {missing}",
    }
    if point.scale is None:
        return row
    errors = {name: getattr(result, name) for name in ("T_c_error", "T_c_error_window", "T_c_error_K")}
    return row | errors | {"T_c": result.fit.T_c, "constant": result.fit.constant}


def _counts(point: Point, spectra: dict[float, np.ndarray], window: Window) -> Iterator[Row]:
    columns = point.columns
    for K, levels in spectra.items():
        listed = levels[: int(math.exp(window[1] + LISTED_BEYOND_WINDOW))]
        for t, (M2, fitted) in enumerate(zip(listed, in_window(len(listed), window), strict=True), start=1):
            yield {
                **columns,
                "K": K,
                "t": t,
                "M2": M2,
                "M2_over_sigma": point.over_sigma(M2),
                "fitted": fitted,
            }
