"""extrapolated.csv and hold_out.csv, from the stored spectra."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from lctl.analytic.link_convergence import link_rate
from lctl.parameters import Truncation
from lctl.runs.closing import grouped, kind, merged
from lctl.runs.job import Job, Result
from lctl.runs.points import Point
from lctl.stages.extrapolation import (
    PAPER_FORM,
    Extrapolated,
    Form,
    SectorLevels,
    follow_levels,
    predict_held_out,
)
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common, sector_cells
from lctl.tables.headlines import NO_LIMIT, by_source, middle

Row = dict[str, Any]

_LEVEL = Column("level", "Index in the sector at the largest K that is fitted, from 0.")
_FORM = Column("form", "The terms fitted beside the constant.")
_ERRORS = (
    Column(
        "error", "The next three in quadrature. Empty if the truncations cannot give one of them.", "g²N/a"
    ),
    Column("error_form", "Largest shift under another dependence on K that the data support.", "g²N/a"),
    Column("error_window", "Larger shift on leaving out the lowest or the highest third of K.", "g²N/a"),
    Column("error_links", "Larger shift on leaving out the smallest p_max or using `measured_c`.", "g²N/a"),
)

EXTRAPOLATED = Table(
    "extrapolated",
    "Each level at K, p → ∞. The values need not be in order. docs/continuum.md explains the errors.",
    (
        *POINT_COLUMNS,
        *common("P1", "irrep", "C"),
        _LEVEL,
        *common("M2", "M2_over_sigma"),
        *_ERRORS,
        Column("error_over_sigma", "`scale` × `error`.", "σ"),
        _FORM,
        Column("power", "The q in K^-q that was used. Empty if the level is not extrapolated in K."),
        Column("measured_power", "The q, from 0.1 to 4, that best fits points of equal p_max."),
        Column("c", "The rate in exp(cp) that was used, from Eq. (94); in 3+1, a typical one."),
        Column("measured_c", "The rate that three consecutive p_max show at one K."),
        Column("overlap", "Smallest squared overlap of the level with itself at the largest K, an estimate."),
        Column("warning", "Why `M2` should not be taken at face value."),
    ),
)
HOLD_OUT = Table(
    "hold_out",
    "With `hold_out_above`: each level at each larger K, predicted by the chosen form and by the paper's.",
    (
        *POINT_COLUMNS,
        _FORM,
        *common("K", "p_max", "P1", "irrep", "C"),
        _LEVEL,
        *common("M2"),
        Column("predicted", "M² from the fit to smaller K.", "g²N/a"),
        *_ERRORS,
        Column("inside", "Whether `predicted` is within `error` of `M2`. Empty if there is no error."),
    ),
)
TABLES = (EXTRAPOLATED, HOLD_OUT)


def write_tables(
    job: Job, *, form: dict[str, Any], by_wavefunction: bool, hold_out_above: float | None
) -> None:
    chosen = Form(**form)
    limits: list[Row] = []
    predictions: list[Row] = []
    for point, labels, spectra in _sectors(job.results("spectra")):
        place, rate = (
            {**point.columns, **labels},
            link_rate(point.m2, point.couplings, point.theory.dimensions),
        )
        for track in follow_levels(spectra, by_wavefunction):
            cells = {"level": track.level, "overlap": track.overlap, "form": str(chosen), "c": rate}
            limits.append(place | cells | _limit_cells(point, track.extrapolated(rate, chosen)))
        if hold_out_above is not None:
            for tested in dict.fromkeys([chosen, PAPER_FORM]):
                rows = _prediction_cells(spectra, hold_out_above, rate, tested, by_wavefunction)
                predictions += [place | row for row in rows]
    job.write_table(EXTRAPOLATED, limits)
    report_limits(job, limits)
    if hold_out_above is not None:
        job.write_table(HOLD_OUT, predictions)
        _report_hold_out(job, predictions, hold_out_above)


def _sectors(results: list[Result]) -> Iterator[tuple[Point, Row, list[SectorLevels]]]:
    """Reads one point at a time, since the fingerprints of a large scan would not fit in memory."""
    by_point: dict[Point, list[Result]] = defaultdict(list)
    for result in results:
        by_point[result.point].append(result)
    for point, own in by_point.items():
        sectors: dict[tuple[int, int, str], list[SectorLevels]] = defaultdict(list)
        for result in own:
            truncation = Truncation(result.settings["K"], result.settings["p_max"])
            data = result.data("P1", "C", "irrep", "M2", "fingerprints")
            labels = list(zip(*(data[name].tolist() for name in ("P1", "C", "irrep")), strict=True))
            for sector in dict.fromkeys(labels):
                rows = [each == sector for each in labels]
                sectors[sector].append(SectorLevels(truncation, data["M2"][rows], data["fingerprints"][rows]))
        for sector, spectra in sectors.items():
            yield point, sector_cells(*sector), spectra


def _error_cells(result: Extrapolated) -> Row:
    return {name: getattr(result, name) for name in ("error", "error_form", "error_window", "error_links")}


def _limit_cells(point: Point, limit: Extrapolated) -> Row:
    return _error_cells(limit) | {
        "M2": limit.M2,
        "M2_over_sigma": point.over_sigma(limit.M2),
        "error_over_sigma": point.over_sigma(limit.error),
        "power": limit.power,
        "measured_power": limit.measured_power,
        "measured_c": limit.measured_rate,
        "warning": "; ".join(limit.warnings),
    }


def _prediction_cells(
    spectra: list[SectorLevels], largest_K: float, rate: float, form: Form, by_wavefunction: bool
) -> Iterator[Row]:
    for held in predict_held_out(spectra, largest_K, rate, form, by_wavefunction):
        predicted = held.predicted
        yield _error_cells(predicted) | {
            "form": str(form),
            "K": held.truncation.K,
            "p_max": held.truncation.p_max,
            "level": held.level,
            "M2": held.M2,
            "predicted": predicted.M2,
            "inside": None if math.isnan(predicted.error) else abs(predicted.M2 - held.M2) <= predicted.error,
        }


def report_limits(job: Job, limits: list[Row]) -> None:
    """One problem of each kind for the whole scan: the table has the detail of each level."""
    found = [(text, row) for row in limits for text in row["warning"].split("; ") if text]
    found += [("the truncations cannot fix an error", row) for row in limits if math.isnan(row["error"])]
    for alike in sorted(grouped(found, lambda each: kind(each[0].split(": ")[0])), key=len, reverse=True):
        texts = [text for text, _ in alike]
        if len(set(map(kind, texts))) > 1:
            texts = [text.split(": ")[0] for text in texts]
        lowest = sum(row["level"] == 0 for _, row in alike)
        job.warn(
            f"{len(alike):,} of {len(limits):,} levels, {lowest:,} of them lowest in a sector: "
            + merged(texts),
            point="extrapolated.csv",
            grave=bool(lowest) and NO_LIMIT in texts[0],
        )
    scalars = (row for row in limits if row["P1"] == 1 or row.get("irrep") == "A1")
    for own in by_source(row for row in scalars if (row["C"], row["level"]) == (1, 0)):
        row, where = middle(own)
        name, suffix = ("M²", "") if row["scale"] is None else ("M²/σ", "_over_sigma")
        value, error = row["M2" + suffix], row["error" + suffix]
        decimals = 0 if error >= 10 else 2
        doubts = [text for text in (NO_LIMIT, "not extrapolated in K") if text in row["warning"]]
        job.headline(
            f"lowest ({row.get('irrep') or '+'},+) level at fixed couplings ({where}): "
            f"extrapolated {name} = {value:.{decimals}f}"
            + (", with no error" if math.isnan(error) else f" ± {error:.{decimals}f}")
            + "".join(f", but {text}" for text in doubts),
            lead=True,
        )


def _report_hold_out(job: Job, predictions: list[Row], largest_K: float) -> None:
    tested = [row for row in predictions if row["inside"] is not None]
    if not tested:
        reason = f"it needs a K above {largest_K:g}, and enough below it to give an error"
        job.warn(f"no level could be tested: {reason}", point="hold_out.csv")
    for form in dict.fromkeys(row["form"] for row in tested):
        inside = [row["inside"] for row in tested if row["form"] == form]
        job.headline(
            f"{form}: {sum(inside)} of {len(inside)} levels above K = {largest_K:g} within their errors, "
            "over all sources and points"
        )
