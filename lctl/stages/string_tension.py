"""The string tension from the lowest levels of winding loops (section 5.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from lctl.analytic.transverse_elements import winding_M2
from lctl.errors import Doubt, InputError
from lctl.observables.all_sectors import lowest_M2
from lctl.observables.winding import DEFAULT_LOOPS, fitted_loops, winding_truncation, winding_weights
from lctl.parameters import MAX_LINKS, Truncation
from lctl.plots.captions import cut_offs, labelled
from lctl.plots.drawing import Drawing, panel_for_each_point
from lctl.plots.selection import (
    Results,
    curves,
    example_points,
    groups,
    mark_doubtful,
    mass_column,
    scan_axis,
    stretches,
    with_branches,
    with_points,
)
from lctl.plots.style import GREY, LABELS, OTHER_MINIMA, axis_label, legend_below, panels, series
from lctl.point import Point
from lctl.settings.fields import Axis, Resolution, Section, Whole
from lctl.settings.truncations import require_indexable
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, TWO_AXES
from lctl.stages.stage import Answer, Caveat, Findings, Stage, Stored, table_rows
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, Row, common
from lctl.tables.headlines import by_source, place, span
from lctl.terms import beyond_the_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_PAPER = DEFAULT_LOOPS[ONE_AXIS.name]
PAPER_WINDINGS = _PAPER["windings"]
# √σ/(g²N) at N = ∞ from Teper's lattice data, as section 5.2 quotes it, and its error.
LATTICE_ROOT_SIGMA = 0.1974
LATTICE_ROOT_SIGMA_ERROR = 0.0012
# The slopes along an axis and along the diagonal may differ by this fraction.
UNEQUAL = 0.2
NOT_POSITIVE = Doubt(
    "the string tension is not positive",
    "There is then no lattice spacing, and no speed of light. Raise m2, lambda1 or lambda2.",
)
TACHYONIC = Doubt(
    "a fitted winding mode is a tachyon",
    "The tension and the lattice spacing should not be quoted. Raise m2, lambda1 or lambda2.",
)
NOT_ROUND = Doubt(
    f"the tensions along an axis and the diagonal differ by over {100 * UNEQUAL:g} %",
    "Rotational symmetry is broken by that much. Add the condition `equal_tensions` to the fit.",
)


class StringTensionSection(Section):
    """String tension from winding modes."""

    four_dimensional: ClassVar = DEFAULT_LOOPS[TWO_AXES.name]

    K: Resolution = Field(
        _PAPER["K"], description="Each winding n takes K or K − 1/2, whichever can go with it."
    )
    windings: Axis[Annotated[Whole, Field(ge=2, le=MAX_LINKS)]] = Field(
        PAPER_WINDINGS, description="The windings that are fitted. Winding 1 is tabulated beside them."
    )
    extra_links: Annotated[Whole, Field(ge=2, le=MAX_LINKS, multiple_of=2)] = Field(
        _PAPER["extra_links"], description="Winding n keeps up to n + extra_links links."
    )

    def loops(self) -> list[Truncation]:
        return fitted_loops(self.K, self.windings, self.extra_links, self._dimensions)

    @field_validator("windings")
    @classmethod
    def _enough_for_a_line(cls, windings: tuple[int, ...]) -> tuple[int, ...]:
        if len(windings) < 2:
            raise ValueError("it must hold at least two windings")
        return windings

    @model_validator(mode="after")
    def _windings_fit_in_K(self) -> Self:
        if max(self.windings) > 2 * self.K:
            winding = max(self.windings)
            raise InputError(f"winding {winding} needs K ≥ {winding / 2:g}, and K is {self.K:g}")
        for loop in self.loops():
            require_indexable(loop)
        return self


def loop_truncations(
    K: float, windings: list[int], extra_links: int, dimensions: str = DEFAULT_DIMENSIONS
) -> list[Truncation]:
    """n = 1 without and with the one-link state, Eq. (58), and then the windings that are fitted."""
    single = [winding_truncation(1, K, extra_links, one_link, dimensions) for one_link in (False, True)]
    return single + fitted_loops(K, windings, extra_links, dimensions)


def winding_levels(
    point: Point, K: float, windings: Sequence[int], extra_links: int, tolerance: float, threads: int | None
) -> dict[str, list[Row]]:
    problem = (point.tables, point.couplings, tolerance, threads)
    loops = loop_truncations(K, [*windings], extra_links, point.theory.dimensions)
    return {"levels": [{**vars(loop), "M2": lowest_M2(loop, *problem)} for loop in loops]}


@dataclass(frozen=True)
class WindingFit:
    """M² = slope × n² + intercept, Eq. (57), in units of g²N/a. `residual` is the largest |M² − fit|.

    Times scale = g²N/(aσ), the slope is a²σ and the intercept is b/σ.
    """

    slope: float
    intercept: float
    residual: float

    def M2(self, winding: float) -> float:
        return self.slope * winding**2 + self.intercept


def fit_winding_modes(windings: Sequence[float], M2: ArrayLike) -> WindingFit:
    """Fit Eq. (57) to the lowest M² of each winding."""
    levels = np.asarray(M2, dtype=float)
    slope, intercept = winding_weights(windings) @ levels
    residuals = levels - slope * np.square(windings) - intercept
    return WindingFit(float(slope), float(intercept), float(np.abs(residuals).max()))


def coupling_ratio(scale: float, a2_sigma: float) -> float:
    """(g²σ) here over (g²σ) on the Euclidean lattice: 0.1974 × scale × √(a²σ). NaN if a²σ < 0."""
    return LATTICE_ROOT_SIGMA * scale * math.sqrt(a2_sigma) if a2_sigma >= 0 else math.nan


WINDING = Table(
    "winding",
    "The lowest level at each winding. Winding 1 has two rows: with and without the loop of one link.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "winding"),
        Column(
            "winding_y", "Winding along y. In 3+1, the rows along the diagonal have their own fit.", since=2
        ),
        Column("one_link", "Whether the one-link state is kept, at M² = m². If not, it is infinitely heavy."),
        Column("fitted", "Whether the level enters the fit that gives the string tension."),
        *common("M2", "M2_over_sigma"),
        Column("M2_fit", "The value of that fit at this winding.", "g²N/a"),
        Column(
            "M2_variational",
            "A variational estimate from two shapes, for n ≥ 2 and the paper's potential.",
            "g²N/a",
        ),
    ),
)
STRING_TENSION = Table(
    "string_tension",
    "The fit M² = `slope` n² + `intercept` to the winding modes. It is not extrapolated in K or p.",
    (
        *POINT_COLUMNS,
        Column("slope", "Coefficient of n².", "g²N/a"),
        Column("intercept", "Constant term.", "g²N/a"),
        Column("residual", "Largest distance of a fitted level from the fit.", "g²N/a"),
        Column("a2_sigma", "a²σ, `scale` × `slope`."),
        Column("b_over_sigma", "b/σ, `scale` × `intercept`."),
        Column(
            "ratio", "g²σ here over g²σ on the Euclidean lattice: 0.1974 × `scale` × √`a2_sigma`. Not in 3+1."
        ),
        Column("ratio_error", "The part of its error that comes from 0.1974(12)."),
        Column(
            "diagonal_slope", "In 3+1, `slope` along the diagonal. The two should agree.", "g²N/a", since=2
        ),
        Column("warning", "Why the fit should not be taken at face value."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class StringTension(Answer):
    """The lowest level of each winding n, and the fit M² = `slope` n² + `intercept`, in units of g²N/a.

    Its tables are `winding` and `string_tension`. It is not extrapolated in K or in the number of links.
    """

    levels: list[Row]

    tables = (WINDING, STRING_TENSION)
    printed = ("winding", "winding_y", "one_link", "K", "p_max", "M2", "M2_fit", "fitted")

    @property
    def slope(self) -> float:
        return self._fit().slope

    @property
    def intercept(self) -> float:
        return self._fit().intercept

    @property
    def diagonal_slope(self) -> float | None:
        """In 3+1 dimensions, the slope along the diagonal."""
        return self._fit(diagonal=True).slope if self.point.spacetime.axes > 1 else None

    @property
    def a2_sigma(self) -> float:
        """a²σ: the square of the lattice spacing, in units of 1/σ."""
        return self.point.scale_for("a2_sigma") * self.slope

    @property
    def doubts(self) -> list[str]:
        diagonal = self.diagonal_slope
        faults = {
            NOT_ROUND: diagonal is not None and abs(diagonal - self.slope) > UNEQUAL * abs(self.slope),
            NOT_POSITIVE: self.slope <= 0,
            TACHYONIC: any(each["M2"] < 0 for each in self.levels if _is_fitted(each)),
        }
        return [fault for fault, found in faults.items() if found]

    def rows(self, table: Table) -> list[Row]:
        return list(map(self._level_row, self.levels)) if table is WINDING else [self._tension_row()]

    def _fit(self, diagonal: bool = False) -> WindingFit:
        fitted = [each for each in self.levels if _is_fitted(each) and bool(each["winding_y"]) == diagonal]
        return fit_winding_modes(list(map(_length, fitted)), [level["M2"] for level in fitted])

    def _level_row(self, level: Row) -> Row:
        point, winding = self.point, level["winding"]
        as_in_the_paper = point.spacetime.axes == 1 and not beyond_the_paper(point.columns)
        return level | {
            "fitted": _is_fitted(level),
            "M2_over_sigma": point.over_sigma(level["M2"]),
            "M2_fit": self._fit(bool(level["winding_y"])).M2(_length(level)),
            "M2_variational": winding_M2(point.m2, point.couplings, winding)
            if winding > 1 and as_in_the_paper
            else None,
        }

    def _tension_row(self) -> Row:
        row = vars(self._fit()) | {"diagonal_slope": self.diagonal_slope, "warning": "; ".join(self.doubts)}
        if (scale := self.point.scale) is None:
            return row
        ratio = coupling_ratio(scale, self.a2_sigma) if self.point.spacetime.axes == 1 else math.nan
        return row | {
            "a2_sigma": self.a2_sigma,
            "b_over_sigma": scale * self.intercept,
            "ratio": ratio,
            "ratio_error": ratio * LATTICE_ROOT_SIGMA_ERROR / LATTICE_ROOT_SIGMA,
        }

    def _headline(self) -> str:
        spacing = f", so a²σ = {self.a2_sigma:.4g}" if self.point.scale else ""
        return f"M² = {self.slope:.4g} n² {self.intercept:+.4g} in {self.point.spacetime.unit}{spacing}"

    def _draw(self, panel: Axes, results: Results) -> None:
        _draw_winding(panel, _winding_levels(results))


def _is_fitted(level: Row) -> bool:
    return level["winding"] + level["winding_y"] > 1


def _length(level: Row) -> float:
    return math.hypot(level["winding"], level["winding_y"])


def tabulate(levels: Sequence[Stored]) -> Findings:
    findings, answers = Findings(), [StringTension(each.point, each["levels"]) for each in levels]
    findings.add(StringTension.tables, answers)
    for stored, answer in zip(levels, answers, strict=True):
        findings.caveats += [Caveat(doubt, stored.label) for doubt in answer.doubts]
    tensions = list(table_rows(STRING_TENSION, answers))
    for rows in by_source(row for row in tensions if not math.isnan(row.get("ratio", math.nan))):
        a2_sigma, ratio = (span([row[name] for row in rows]) for name in ("a2_sigma", "ratio"))
        findings.headlines.append(
            f"a²σ = {a2_sigma}; g²σ is {ratio} of its value on the Euclidean lattice ({place(rows)})"
        )
    for rows in by_source(row for row in tensions if row["diagonal_slope"] is not None and row["slope"] > 0):
        ratio = span([row["diagonal_slope"] / row["slope"] for row in rows])
        findings.headlines.append(
            f"the diagonal's winding modes have {ratio} times the slope of the axis's ({place(rows)})"
        )
    return findings


def lattice_spacings(windings: Sequence[Stored], findings: Findings) -> dict[Point, float]:
    """a²σ, for the stages that measure lengths in it. A point whose tension is not positive has none."""
    spacings = {}
    for stored in windings:
        if (a2_sigma := StringTension(stored.point, stored["levels"]).a2_sigma) > 0:
            spacings[stored.point] = a2_sigma
        else:
            findings.warn(NOT_POSITIVE, stored.label)
    return spacings


def _winding_levels(results: Results) -> pd.DataFrame:
    return example_points(results.tables["winding"], results.m2)


def _draw_winding(panel: Axes, rows: pd.DataFrame) -> None:
    column = mass_column(rows)
    unit = rows.scale.iloc[0] if column == "M2_over_sigma" else 1
    rows = rows.sort_values("winding")
    if "winding_y" in rows and len(diagonal := rows[rows.winding_y > 0]):
        style = series(2, linestyle="none", label=r"along the diagonal, at $\sqrt{2}\,n$")
        panel.plot(np.sqrt(2) * diagonal.winding, diagonal[column], **style)
        rows = rows.drop(diagonal.index)
    loops, one_link = rows[~rows.one_link], rows[rows.one_link]
    panel.plot(loops.winding, loops[column], **series(0, linestyle="none"), label="lowest level")
    if len(one_link):
        style = series(1, linestyle="none")
        panel.plot(one_link.winding, one_link[column], **style, label="with the one-link state")
    # The fit is linear in n², so interpolating in n² redraws it exactly.
    n = np.linspace(loops.winding.min(), loops.winding.max())
    fit = np.interp(n**2, loops.winding**2, loops.M2_fit)
    panel.plot(n, unit * fit, color="black", zorder=1, label="fit, linear in $n^2$")
    if loops.M2_variational.notna().any():
        panel.plot(loops.winding, unit * loops.M2_variational, "--", color=GREY, label="two-state estimate")
    panel.set(xlabel="winding number $n$", ylabel=LABELS[column])
    panel.locator_params("x", integer=True)


def _draw_curves(axes: Axes, table: pd.DataFrame, axis: str, column: str, error: str | None = None) -> None:
    for index, (label, curve) in enumerate(curves(table, axis)):
        for part, rows in enumerate(stretches(curve)):
            style = series(index, label=None if part else label)
            axes.errorbar(rows[axis], rows[column], rows[error] if error else None, **style)
    mark_doubtful(axes, table, axis, column)
    axes.set_xlabel(axis_label(axis))


def tensions(results: Results) -> pd.DataFrame:
    table = results.tables["string_tension"]
    return with_branches(with_points(table, "slope", "a2_sigma").dropna(subset="slope"), results)


def draw_lattice_spacing(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    scaled = table.scale.notna().all()
    _draw_curves(axes, table, scan_axis(table), "a2_sigma" if scaled else "slope")
    axes.set_ylabel(r"$a^2\sigma$" if scaled else r"$(a\sigma)^2$  [$g^2N/a$]")
    legend_below(figure, axes)
    return figure


def ratios(results: Results) -> pd.DataFrame:
    """The ratio at each point of the scan, followed by that at the other good minima of the fit."""
    scanned = with_branches(with_points(results.tables["string_tension"], "ratio", "ratio_error"), results)
    minima = results.tables.get("trajectory", pd.DataFrame()).reindex(columns=["m2", "chosen", "scale_error"])
    errors = minima[minima.chosen.eq(True)].set_index("m2").scale_error
    scanned["scale_error"] = scanned.m2.map(errors).where(scanned.source == "fit").astype(float)
    # a²σ holds the scale too, so the ratio goes as its power 3/2.
    from_scale = 1.5 * scanned.ratio * scanned.scale_error / scanned.scale
    scanned["error"] = np.hypot(scanned.ratio_error.astype(float), from_scale.astype(float).fillna(0))
    parts = [labelled(scanned, results).assign(other_minimum=False)]
    if "trajectory" in results.tables:
        others = results.tables["trajectory"].query("good == True and chosen == False")
        ratio = list(map(coupling_ratio, others.scale, others.a2_sigma))
        parts.append(with_points(others, "branch").assign(ratio=ratio, other_minimum=True, doubtful=False))
    return pd.concat(parts).dropna(subset="ratio")


def draw_ratio(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    axis = scan_axis(table)
    axes.axhline(1, color=GREY, linewidth=0.6)
    for index, rows in enumerate(groups(table[table.other_minimum].sort_values("m2"), ["branch"])):
        axes.plot(rows[axis], rows.ratio, **OTHER_MINIMA, label=None if index else "other minima")
    _draw_curves(axes, table[~table.other_minimum], axis, "ratio", "error")
    axes.set_ylabel(r"$g^2\sigma$ over its Euclidean lattice value")
    legend_below(figure, axes)
    return figure


def _loops(results: Results) -> str:
    loops = results.tables.get("winding", pd.DataFrame())
    return f"winding modes at {cut_offs(loops)}, not extrapolated" if len(loops) else ""


FIGURES = (
    Drawing(
        "winding",
        ("winding",),
        _winding_levels,
        # Inside a panel the legend would cover the level at n = 1, which can lie anywhere.
        panel_for_each_point(_draw_winding, 3.0, shared_legend=True),
        "The lowest level of a loop that winds n times around the lattice, with the fit that gives the "
        "string tension and a variational estimate from two shapes. The point n = 1 is shown with and "
        "without the one-link state, and is not fitted. Compare Fig. 5 of the paper.",
    ),
    Drawing(
        "coupling_ratio",
        ("string_tension", "winding"),
        ratios,
        draw_ratio,
        "g²σ here over g²σ on the Euclidean lattice: 0.1974 × scale × √(a²σ). It would be 1 if both used "
        "the same coupling. The bars have the error of 0.1974(12) and, at fitted couplings, that of the "
        "scale, without its correlation with the couplings. A given scale has no known error. A red cross "
        "marks a doubtful fit point, and grey dots are the fit's other good minima. Compare Fig. 6 of the "
        "paper.",
        _loops,
        needs=ONE_AXIS,
    ),
    Drawing(
        "lattice_spacing",
        ("string_tension", "winding"),
        tensions,
        draw_lattice_spacing,
        "The squared lattice spacing in units of the string tension, from winding modes at one cut-off. "
        "Without a scale, the plot is of the slope of M² against n². A red cross marks a doubtful fit "
        "point. Compare Fig. 7 of the paper.",
        _loops,
    ),
)
STAGE = Stage(StringTensionSection, StringTension.tables, FIGURES, follows_the_paper=True)
