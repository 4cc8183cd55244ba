"""The stage: each level of the grid at K, p → ∞, with its settings, tables and figure."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from lctl.analytic.link_convergence import link_rate
from lctl.errors import Doubt
from lctl.extrapolation.budget import AT_ONE_K, AT_ONE_P, NEGATIVE_LIMIT, NO_LIMIT, Extrapolated
from lctl.extrapolation.forms import PAPER_FORM, POWER_RANGE, Form
from lctl.extrapolation.mesons import meson_power
from lctl.parameters import Truncation
from lctl.plots.captions import cut_offs
from lctl.plots.drawing import Drawing, panel_for_each_point
from lctl.plots.selection import (
    SECTOR,
    STATE,
    Results,
    example_points,
    groups,
    largest_truncation,
    mass_column,
    point_columns,
    sector_label,
    truncation_label,
    with_points,
)
from lctl.plots.style import LABELS, series
from lctl.point import Point
from lctl.settings import numbers
from lctl.settings.fields import AnyCase, Flag, Resolution, Section
from lctl.settings.truncations import MesonTruncations
from lctl.stages.extrapolation.sector import SectorLevels, follow_levels, predict_held_out
from lctl.stages.stage import Answer, Caveat, Findings, Stage, Stored, table_rows
from lctl.store.csv_tables import Column, Table
from lctl.support.latex import Quoted, latex_sign, latex_state
from lctl.tables.columns import POINT_COLUMNS, Row, common, for_mesons, sector_cells
from lctl.tables.grouping import grouped, merged, wording
from lctl.tables.headlines import MAY_DRIFT, by_source, middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# By P1, C and irrep, as `lowest_levels` stores them.
SectorSpectra = dict[tuple[int, int, str], list[SectorLevels]]
LEVEL_ARRAYS = ("P1", "C", "irrep", "M2", "fingerprints")
# The fraction of M² that the paper assumes for the error.
PAPER_ERROR = 0.05
NO_ERROR = Doubt(
    "the truncations cannot fix an error",
    "A value with no error should not be quoted. An error takes three K at one p_max, and two p_max.",
)
# The columns that say whether a level has a doubt of this kind.
MARKS = {"no_limit": NO_LIMIT, "at_one_K": AT_ONE_K, "at_one_p": AT_ONE_P}


def _power(value: object) -> float | str:
    if numbers.plain(value) == "fit":
        return "fit"
    low, high = POWER_RANGE
    try:
        if low <= (power := numbers.number(value)) <= high:
            return power
    except ValueError:
        pass
    raise ValueError(f"it must be a number from {low:g} to {high:g}, or fit")


class ExtrapolationSection(Section):
    """Extrapolation in K and link number."""

    power: Annotated[float | Literal["fit"], BeforeValidator(_power)] = Field(
        1.0, description="The power q with which levels converge, as 1/K^q, or `fit`. The paper has 1."
    )
    mixed: Flag = Field(False, description="Adds c3 exp(cp)/K^q. It needs two values of K at two p_max.")
    next_order: Flag = Field(False, description="Adds c4/K^2q. It needs a fixed power and three values of K.")
    tracking: Annotated[Literal["index", "wavefunction"], AnyCase] = Field(
        "index", description="How a level is followed across truncations: by `index` or by `wavefunction`."
    )
    hold_out_above: Resolution | None = Field(
        None, description="Tests the errors: fits up to this K and predicts each larger K, in hold_out.csv."
    )

    @property
    def form(self) -> Form:
        return Form(None if self.power == "fit" else self.power, self.mixed, self.next_order)

    def form_at(self, point: Point, truncations: Sequence[Truncation]) -> Form:
        return self.form

    @model_validator(mode="after")
    def _a_valid_form(self) -> Self:
        _ = self.form
        return self


class MesonExtrapolationSection(ExtrapolationSection):
    """Extrapolation of mesons in K and link number."""

    power: Annotated[float | Literal["fit"], BeforeValidator(_power)] | None = Field(  # type: ignore[assignment]
        None, description="The q in 1/K^q, or `fit`. Left out: 2β with no links, and otherwise `fit`."
    )
    next_order: Flag | None = Field(  # type: ignore[assignment]
        None, description="Adds c4/K^2q. Left out: only with no links, a fixed power and four values of K."
    )
    truncations: MesonTruncations = Field(description="The cut-offs at which the levels are solved.")

    @property
    def form(self) -> Form:
        return Form(None if self.power == "fit" else self.power or 1.0, self.mixed, bool(self.next_order))

    def form_at(self, point: Point, truncations: Sequence[Truncation]) -> Form:
        form, links = self.form, any(each.link_numbers[-1] for each in truncations)
        if self.power is None:
            form = replace(form, power=meson_power(point.couplings, links))
        if self.next_order is None and form.power:
            form = replace(form, next_order=not links and len(truncations) > 3)
        return form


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
        Column("c", "The link rate that was used. In 3+1 dimensions it is a typical value."),
        Column("measured_c", "The rate that three consecutive p_max show at one K."),
        Column("overlap", "Smallest squared overlap of the level with itself at the largest K, an estimate."),
        Column("warning", "Why `M2` should not be taken at face value."),
        Column("no_limit", "Whether it drifts as slowly as ln K. `error` is then a lower bound.", since=3),
        Column("at_one_K", "Whether it could not be extrapolated in K.", since=3),
        Column("at_one_p", "Whether it could not be extrapolated in the number of links.", since=3),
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


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolation(Answer):
    """Each level at K, p → ∞, at fixed couplings. Its tables are `extrapolated` and `hold_out`."""

    limits: list[Row]
    predictions: list[Row]
    # M² of each of the `limits` at each truncation.
    tracks: list[dict[Truncation, float]]
    # The doubts of each of the `limits`.
    warnings: list[tuple[Doubt, ...]] = field(default_factory=list)

    tables = (EXTRAPOLATED, HOLD_OUT)
    printed = ("P1", "irrep", "C", "level", "M2", "error", "M2_over_sigma", "error_over_sigma")
    quoted: ClassVar = {
        EXTRAPOLATED: (
            Quoted("P1", "$P_1$", typeset=latex_sign),
            Quoted("irrep", "irrep", typeset=latex_state),
            Quoted("C", "$C$", typeset=latex_sign),
            Quoted("level", "level"),
            Quoted("M2", "$M^2$", "error"),
            Quoted("M2_over_sigma", r"$M^2/\sigma$", "error_over_sigma"),
        )
    }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "warnings" not in state:
            # A released pickle has only the text.
            texts = (filter(None, row["warning"].split("; ")) for row in self.limits)
            vars(self)["warnings"] = [
                tuple(Doubt(text, kind="…".join(wording(text))) for text in own) for own in texts
            ]

    @property
    def M2(self) -> np.ndarray:
        """In the order of its rows: sector by sector."""
        return np.array([row["M2"] for row in self.limits])

    @property
    def error(self) -> np.ndarray:
        return np.array([row["error"] for row in self.limits])

    @property
    def doubts(self) -> list[str]:
        return [caveat.message for caveat in _caveats([self])]

    def rows(self, table: Table) -> list[Row]:
        return self.limits if table is self.tables[0] else self.predictions

    def _headline(self) -> str:
        return f"M² at K, p → ∞, in {self.point.spacetime.unit}"

    def _draw(self, panel: Axes, results: Results) -> None:
        table, unit = results.tables["extrapolated"], self.point.scale or 1
        for index, sector in enumerate(groups(table, SECTOR)):
            style = series(index, linestyle="none")
            panel.errorbar(
                [0] * len(sector), unit * sector.M2, unit * sector.error, **style, label=sector_label(sector)
            )
            for track in (self.tracks[row] for row in sector.index):
                solved = [1 / each.K for each in track], unit * np.array([*track.values()])
                panel.plot(*solved, **style, markersize=2.5)
        panel.set(xlabel="$1/K$", ylabel=LABELS[mass_column(table)])


@dataclass(frozen=True, eq=False, repr=False)
class MesonExtrapolation(Extrapolation):
    """The `Extrapolation` of mesons. Its tables are `meson_extrapolated` and `meson_hold_out`."""

    tables = (for_mesons(EXTRAPOLATED), for_mesons(HOLD_OUT))
    quoted: ClassVar = {tables[0]: Extrapolation.quoted[EXTRAPOLATED]}

    def _headline(self) -> str:
        if any(each.link_numbers[-1] for track in self.tracks for each in track):
            return super()._headline()
        return f"M² at K → ∞ with no links, which is 't Hooft's model, in {self.point.spacetime.unit}"


def extrapolated(
    point: Point,
    solved: Mapping[Truncation, Mapping[str, np.ndarray]],
    form: Form,
    by_wavefunction: bool,
    hold_out_above: float | None,
) -> Extrapolation:
    """From the `LEVEL_ARRAYS` of each truncation."""
    found, rate = (
        (MesonExtrapolation if point.has_quarks else Extrapolation)(point, [], [], []),
        link_rate(point.m2, point.couplings, point.theory.dimensions),
    )
    for sector, spectra in _by_sector(solved).items():
        labels = sector_cells(*sector)
        for track in follow_levels(spectra, by_wavefunction):
            cells = {"level": track.level, "overlap": track.overlap, "form": str(form), "c": rate}
            limit = track.extrapolated(rate, form)
            found.limits.append(labels | cells | _limit_cells(point, limit))
            found.warnings.append(limit.warnings)
            found.tracks.append(track.M2)
        if hold_out_above is not None:
            for tested in dict.fromkeys([form, PAPER_FORM]):
                rows = _prediction_cells(spectra, hold_out_above, rate, tested, by_wavefunction)
                found.predictions.extend(labels | row for row in rows)
    return found


def _by_sector(solved: Mapping[Truncation, Mapping[str, np.ndarray]]) -> SectorSpectra:
    sectors: SectorSpectra = defaultdict(list)
    for truncation, data in solved.items():
        labels = list(zip(*(data[name].tolist() for name in ("P1", "C", "irrep")), strict=True))
        for sector in dict.fromkeys(labels):
            rows = [each == sector for each in labels]
            sectors[sector].append(SectorLevels(truncation, data["M2"][rows], data["fingerprints"][rows]))
    return sectors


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
        **{name: any(each.kind == mark.kind for each in limit.warnings) for name, mark in MARKS.items()},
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


def tabulate(
    spectra: Sequence[Stored], form: Row, by_wavefunction: bool, hold_out_above: float | None
) -> Findings:
    findings, answers = Findings(), []
    # One point at a time, since the fingerprints of a large scan would not fit in memory.
    for own in grouped(spectra, lambda stored: stored.point):
        solved = {stored.truncation: stored.data(*LEVEL_ARRAYS) for stored in own}
        answers.append(extrapolated(own[0].point, solved, Form(**form), by_wavefunction, hold_out_above))
    findings.tables[EXTRAPOLATED] = limits = list(table_rows(EXTRAPOLATED, answers))
    findings.caveats += _caveats(answers)
    _report_lowest(findings, limits)
    if hold_out_above is not None:
        findings.tables[HOLD_OUT] = predictions = list(table_rows(HOLD_OUT, answers))
        _report_hold_out(findings, predictions, hold_out_above)
    return findings


def _caveats(answers: Sequence[Extrapolation]) -> Iterator[Caveat]:
    """One problem of each kind for the whole scan: the table has the detail of each level."""
    levels = [each for answer in answers for each in zip(answer.limits, answer.warnings, strict=True)]
    found = [(doubt, row) for row, doubts in levels for doubt in doubts]
    found += [(NO_ERROR, row) for row, _ in levels if math.isnan(row["error"])]
    for alike in sorted(grouped(found, lambda each: each[0].kind), key=len, reverse=True):
        first, *_ = doubts = [doubt for doubt, _ in alike]
        text = merged(doubts) if len(set(map(wording, doubts))) == 1 else first.kind
        lowest = sum(row["level"] == 0 for _, row in alike)
        count = f"{len(alike):,} of {len(levels):,} levels, {lowest:,} of them lowest in a sector"
        grave = bool(lowest) and first.kind in (NO_LIMIT.kind, NEGATIVE_LIMIT.kind)
        yield Caveat(first.reworded(f"{count}: {text}"), point="extrapolated.csv", grave=grave)


def _report_lowest(findings: Findings, limits: list[Row]) -> None:
    scalars = (row for row in limits if row["P1"] == 1 or row.get("irrep") == "A1")
    for own in by_source(row for row in scalars if (row["C"], row["level"]) == (1, 0)):
        row, where = middle(own)
        name, suffix = ("M²", "") if row["scale"] is None else ("M²/σ", "_over_sigma")
        value, error = row["M2" + suffix], row["error" + suffix]
        decimals = 0 if error >= 10 else 2
        doubts = [MAY_DRIFT] * row["no_limit"] + [AT_ONE_K] * row["at_one_K"]
        # Fitted couplings hold only at their own cut-offs, so this limit is not the result of a fit.
        (findings.headlines if row["source"] == "fit" else findings.leads).append(
            f"lowest ({row.get('irrep') or '+'},+) level at fixed couplings ({where}): "
            f"extrapolated {name} = {value:.{decimals}f}"
            + (", with no error" if math.isnan(error) else f" ± {error:.{decimals}f}")
            + "".join(f", but {text}" for text in doubts)
        )


def untested(predictions: list[Row], largest_K: float | None) -> list[str]:
    """Why `hold_out_above` gave no test, if it gave none."""
    if largest_K is None or any(row["inside"] is not None for row in predictions):
        return []
    return [
        f"no level could be tested: it needs a K above {largest_K:g}, and enough below it to give an error"
    ]


def _report_hold_out(findings: Findings, predictions: list[Row], largest_K: float) -> None:
    tested = [row for row in predictions if row["inside"] is not None]
    for doubt in untested(predictions, largest_K):
        findings.warn(doubt, point="hold_out.csv")
    for form in dict.fromkeys(row["form"] for row in tested):
        inside = [row["inside"] for row in tested if row["form"] == form]
        findings.headlines.append(
            f"from K ≤ {largest_K:g}, the form {form} predicts {sum(inside)} of the {len(inside)} levels at "
            "larger K to within their errors"
        )


def _marked(table: pd.DataFrame) -> pd.DataFrame:
    """A table of format 2 has these marks only as words."""
    lacking = {name: doubt for name, doubt in MARKS.items() if name not in table}
    return table.assign(
        **{name: [doubt in str(each) for each in table.warning] for name, doubt in lacking.items()}
    )


def best_levels(results: Results) -> pd.DataFrame:
    """The extrapolated levels, or without them those of the largest truncation."""
    columns = [*STATE, "M2", "M2_over_sigma", "error", "error_over_sigma", "warning", "no_limit"]
    if "extrapolated" in results.tables:
        return with_points(_marked(results.tables["extrapolated"]), *columns).dropna(subset="M2")
    largest = largest_truncation(results.tables["spectrum"])
    return largest.reindex(columns=[*point_columns(largest), *columns])


def how_solved(results: Results) -> str:
    """The truncation of `best_levels`. The stage can run and still lack the cut-offs to extrapolate."""
    spectrum = results.tables["spectrum"]
    if "extrapolated" not in results.tables:
        return f"{cut_offs(largest_truncation(spectrum))}, not extrapolated"
    words = f"extrapolated from {cut_offs(spectrum)}"
    for name in ("K", "p"):
        if (left := _marked(results.tables["extrapolated"])[f"at_one_{name}"]).any():
            words += f", but {'not' if left.all() else 'not always'} in {name}"
    return words


def truncation_errors(results: Results) -> pd.DataFrame:
    """`delta` is in the units of `M2`."""
    limits = example_points(best_levels(results), results.m2)
    largest = with_points(largest_truncation(results.tables["spectrum"]), *STATE, "K", "p_max", "M2")
    table = limits.merge(
        largest.rename(columns={"M2": "M2_unextrapolated"}), on=[*point_columns(largest), *STATE]
    )
    table["delta"] = (table.M2_unextrapolated - table.M2).abs()
    return with_points(table, "K", "p_max", *STATE, "M2", "M2_unextrapolated", "delta")


def _draw_truncation_error(panel: Axes, rows: pd.DataFrame) -> None:
    column = mass_column(rows)
    unit = 1 if column == "M2" else rows.scale.iloc[0]
    for index, sector in enumerate(groups(rows, SECTOR)):
        style = series(index, linestyle="none", label=sector_label(sector))
        panel.plot(unit * sector.M2, unit * sector.delta, **style)
    top = unit * max(rows.M2.max(), 0)
    panel.plot([0, top], [0, PAPER_ERROR * top], color="black", label=f"${PAPER_ERROR}\\,M^2$")
    ylabel = f"distance at {truncation_label(rows)}"
    panel.set(xlabel=f"extrapolated {LABELS[column]}", ylabel=ylabel)


FIGURE = Drawing(
    "truncation_error",
    ("extrapolated",),
    truncation_errors,
    panel_for_each_point(_draw_truncation_error, 3.0, shared_legend=True),
    "The distance between each level at the largest K and its extrapolated value, in the units of the "
    "horizontal axis. The line, 0.05 M², is the error that the paper assumes. Compare its Fig. 1.",
    how_solved,
)
STAGE = Stage(ExtrapolationSection, Extrapolation.tables, (FIGURE,), follows_the_paper=True, rank=2)
