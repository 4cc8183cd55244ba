"""The paper's fit to the growth of the number of levels (section 6.2). The stage includes `hagedorn` too."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from lctl.errors import Doubt, InputError
from lctl.observables.all_sectors import every_M2
from lctl.parameters import Truncation
from lctl.plots.drawing import Drawing, panel_for_each_point
from lctl.plots.selection import (
    Results,
    example_points,
    groups,
    mass_column,
    point_columns,
    with_points,
)
from lctl.plots.style import series
from lctl.point import Point
from lctl.settings.fields import Axis, NonNegative, Section, Whole, far_from_scanned
from lctl.solver.validity import tachyon
from lctl.spacetime import TWO_AXES
from lctl.stages.hagedorn import FIGURE as APPROACH
from lctl.stages.hagedorn import Hagedorn, HagedornSection
from lctl.stages.stage import Answer, Findings, Stage, Stored, table_rows
from lctl.store.csv_tables import Column, Table
from lctl.support.latex import Quoted
from lctl.tables.columns import POINT_COLUMNS, Row, common
from lctl.tables.headlines import by_source, middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Window = tuple[float, float]
PAPER_WINDOW: Window = (0.5, 5.5)
FEWEST_LEVELS = 10
# How far each end of the window in ln t is moved for the error.
LOWER_SHIFTS = (0.0, 0.5, 1.0)
UPPER_SHIFTS = (-0.5, 0.0, 0.5)
# Every level of every sector is found densely, and K = 9 already has 20,000 states a sector.
LARGEST_K = 9
LARGEST_FOUR_DIMENSIONAL_K = 6
# Levels further than this in ln t above the window are artefacts of the cut-off, and most of the spectrum.
LISTED_BEYOND_WINDOW = 1.5


class DensityOfStatesSection(Section):
    """Density of states and Hagedorn temperature."""

    four_dimensional: ClassVar = {"K": (3, 4, 5)}

    K: Axis[Annotated[Whole, Field(ge=2, le=LARGEST_K)]] = Field(
        (5, 6, 7),
        description="Cut-offs, with any number of links. The largest is fitted; the next gives its error.",
    )
    window: tuple[NonNegative, NonNegative] = Field(
        PAPER_WINDOW, description="The range of ln t that is fitted, where t numbers the levels from 1."
    )

    hagedorn: HagedornSection = Field(
        cast(Any, False),
        description="Adds the [Hagedorn temperature](hagedorn.md) from the free energy.",
    )

    def notices(self, config: Any) -> list[str]:
        wanted = self.hagedorn.m2 if self.hagedorn.enabled else None
        return far_from_scanned("density_of_states.hagedorn.m2", config.m2, *wanted or ())

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        if self._dimensions == TWO_AXES.name and max(self.K) > LARGEST_FOUR_DIMENSIONAL_K:
            raise InputError(f"K must be at most {LARGEST_FOUR_DIMENSIONAL_K} in 3+1 dimensions")
        return self

    @field_validator("window", mode="before")
    @classmethod
    def _a_pair(cls, window: object) -> object:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise ValueError("it must be two numbers, such as [0.5, 5.5]")
        return window

    @field_validator("window")
    @classmethod
    def _rising(cls, window: tuple[float, float]) -> tuple[float, float]:
        if not window[0] < window[1] <= 12:
            raise ValueError("it must rise, and end at 12 or below")
        return window


def full_spectra(point: Point, K: Sequence[int], threads: int | None) -> dict[str, list[np.ndarray]]:
    whole = [Truncation(each, dimensions=point.theory.dimensions) for each in K]
    return {"M2": [every_M2(truncation, point.tables, point.couplings, threads) for truncation in whole]}


@dataclass(frozen=True)
class HagedornFit:
    """ln t = constant + M/T_c − (α + 1) ln M, so that ρ = dt/dM ~ M^−α exp(M/T_c), Eq. (62).

    T_c has the units of M.
    """

    T_c: float
    alpha: float
    constant: float


@dataclass(frozen=True)
class WindowFit:
    """The fit at the largest K, and the largest shifts of T_c and α under a change of window or of K.

    The shift with K is that to the next smaller K; it is NaN if that K is missing or too small to fit.
    """

    K: float
    fit: HagedornFit
    T_c_error_window: float
    T_c_error_K: float
    alpha_error_window: float
    alpha_error_K: float

    @property
    def T_c_error(self) -> float:
        return math.hypot(self.T_c_error_window, self.T_c_error_K)

    @property
    def alpha_error(self) -> float:
        return math.hypot(self.alpha_error_window, self.alpha_error_K)


def in_window(count: int, window: Window) -> NDArray[np.bool_]:
    """Which of the levels t = 1 … `count` have ln t strictly inside the window."""
    log_t = np.log(np.arange(1, count + 1))
    return (window[0] < log_t) & (log_t < window[1])


def fit_hagedorn(M2: ArrayLike, window: Window = PAPER_WINDOW) -> HagedornFit:
    """Unweighted fit to the levels of all sectors together, numbered t = 1, 2, … in rising order."""
    levels = np.sort(np.asarray(M2, dtype=float))
    chosen = in_window(len(levels), window)
    span = f"the window {window[0]:g} < ln t < {window[1]:g}"
    if math.log(len(levels) + 1) < window[1]:
        raise InputError(f"{span} reaches past the last of the {len(levels)} levels")
    if chosen.sum() < FEWEST_LEVELS:
        raise InputError(f"{span} holds {chosen.sum()} levels, and the fit needs {FEWEST_LEVELS}")
    if levels[0] <= 0:
        raise InputError(tachyon(f"the spectrum has a tachyon, at M² = {levels[0]:.4g}"))
    M = np.sqrt(levels[chosen])
    design = np.column_stack([np.ones(len(M)), M, np.log(M)])
    (constant, slope, power), _, rank, _ = np.linalg.lstsq(design, np.log(np.flatnonzero(chosen) + 1))
    if rank < 3 or slope <= 0:
        raise InputError(f"the number of levels does not grow exponentially in {span}")
    return HagedornFit(float(1 / slope), float(-power - 1), float(constant))


def fit_with_errors(spectra: Mapping[float, ArrayLike], window: Window = PAPER_WINDOW) -> WindowFit:
    """T_c and α from the full spectrum M² at each K, with no limit on the number of links.

    Raises `InputError` if the largest K cannot be fitted.
    """
    *smaller, K = sorted(spectra)
    fit = fit_hagedorn(spectra[K], window)
    windows = [(window[0] + low, window[1] + high) for low, high in product(LOWER_SHIFTS, UPPER_SHIFTS)]
    T_c_window, alpha_window = _largest_shifts(fit, [(spectra[K], other) for other in windows])
    # A smaller basis runs out of states sooner, so its window covers the same fraction of its levels.
    smaller_bases = [
        (spectra[other], (window[0], window[1] + math.log(np.size(spectra[other]) / np.size(spectra[K]))))
        for other in smaller[-1:]
    ]
    T_c_K, alpha_K = _largest_shifts(fit, smaller_bases)
    return WindowFit(K, fit, T_c_window, T_c_K, alpha_window, alpha_K)


def _largest_shifts(fit: HagedornFit, variations: list[tuple[ArrayLike, Window]]) -> tuple[float, float]:
    # Skipping a variation that cannot be fitted would shrink the error just where it is largest.
    try:
        others = [fit_hagedorn(M2, window) for M2, window in variations]
    except InputError:
        others = []
    return (
        max((abs(other.T_c - fit.T_c) for other in others), default=math.nan),
        max((abs(other.alpha - fit.alpha) for other in others), default=math.nan),
    )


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
        Column("alpha", "The power α in the density of states, M^−α exp(M/T_c)."),
        Column("alpha_error", "Its error, from the same two changes."),
        Column("constant", "The constant of the fit. Empty without a scale."),
        Column("warning", "Why there is no fit, or no error."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class DensityOfStates(Answer):
    """Every M² at each K, in `spectra`, and the paper's fit to the growth of their number.

    Its tables are `density_of_states` and `level_counts`. Where no fit can be made, `T_c` is NaN.
    """

    spectra: dict[float, np.ndarray]
    window: Window

    tables = (DENSITY_OF_STATES, LEVEL_COUNTS)
    printed = ("K", "states", "T_c", "T_c_error", "alpha", "alpha_error")
    quoted: ClassVar = {
        DENSITY_OF_STATES: (
            Quoted("K", "$K$"),
            Quoted("T_c", r"$T_c/\sqrt{\sigma}$", "T_c_error"),
            Quoted("alpha", r"$\alpha$", "alpha_error"),
        )
    }

    @property
    def T_c(self) -> float:
        """The Hagedorn temperature, in units of √σ."""
        self.point.scale_for("T_c")
        return self._fit_row.get("T_c", math.nan)

    @property
    def T_c_error(self) -> float:
        self.point.scale_for("T_c_error")
        return self._fit_row.get("T_c_error", math.nan)

    @property
    def alpha(self) -> float:
        return self._fit_row.get("alpha", math.nan)

    @property
    def doubts(self) -> list[str]:
        return [warning] if (warning := self._fit_row["warning"]) else []

    def rows(self, table: Table) -> Iterable[Row]:
        return [self._fit_row] if table is DENSITY_OF_STATES else self._counts()

    @cached_property
    def _fit_row(self) -> Row:
        K, scale, (low, high) = max(self.spectra), self.point.scale, self.window
        row: Row = {"K": K, "states": len(self.spectra[K]), "log_t_min": low, "log_t_max": high}
        try:
            result = fit_with_errors({k: (scale or 1) * M2 for k, M2 in self.spectra.items()}, self.window)
        except InputError as problem:
            return row | {"warning": Doubt.of(problem).reworded(f"no Hagedorn fit at K = {K}: {problem}")}
        unknown = {"a second K": result.T_c_error_K, "a moved window": result.T_c_error_window}
        missing = " or ".join(name for name, error in unknown.items() if math.isnan(error))
        doubt = Doubt(
            f"the Hagedorn fit has no error: it cannot be repeated with {missing}",
            "Do not quote its T_c. Quote the T_H of `density_of_states: {hagedorn: true}`.",
        )
        row |= {
            "alpha": result.fit.alpha,
            "alpha_error": result.alpha_error,
            "warning": doubt if missing else "",
        }
        if scale is None:
            return row
        errors = {name: getattr(result, name) for name in ("T_c_error", "T_c_error_window", "T_c_error_K")}
        return row | errors | {"T_c": result.fit.T_c, "constant": result.fit.constant}

    def _counts(self) -> Iterator[Row]:
        for K, levels in self.spectra.items():
            listed = levels[: int(math.exp(self.window[1] + LISTED_BEYOND_WINDOW))]
            for t, (M2, fitted) in enumerate(
                zip(listed, in_window(len(listed), self.window), strict=True), 1
            ):
                yield {"K": K, "t": t, "M2": M2, "M2_over_sigma": self.point.over_sigma(M2), "fitted": fitted}

    def _headline(self) -> str:
        return "the fit ln t = constant + M/T_c − (α + 1) ln M; T_c is in √σ, and needs a scale"

    def _draw(self, panel: Axes, results: Results) -> None:
        _draw_level_counts(panel, level_counts(results))


def tabulate(spectra: Sequence[Stored], window: list[float]) -> Findings:
    findings, answers = Findings(), []
    for stored in spectra:
        by_K = dict(zip(stored.settings["K"], stored["M2"], strict=True))
        answers.append(answer := DensityOfStates(stored.point, by_K, (window[0], window[1])))
        for doubt in answer.doubts:
            findings.warn(doubt, stored.label, "failed" if math.isnan(answer.alpha) else "warning")
    findings.add(DensityOfStates.tables, answers)
    for points in by_source(row for row in table_rows(DENSITY_OF_STATES, answers) if "T_c" in row):
        fit, where = middle(points)
        error = ", with no error," if math.isnan(fit["T_c_error"]) else f" ± {fit['T_c_error']:.2f}"
        findings.headlines.append(
            f"the paper's window fit gives T_c/√σ = {fit['T_c']:.2f}{error} at K = {fit['K']} ({where})"
        )
    return findings


def level_counts(results: Results) -> pd.DataFrame:
    """ln t against M, which is in units of √σ where there is a scale, with the fit inside its window."""
    counts = example_points(results.tables["level_counts"], results.m2).query("M2 > 0")
    fits = with_points(results.tables["density_of_states"], "K", "T_c", "T_c_error", "alpha", "constant")
    table = counts.merge(fits, on=[*point_columns(fits), "K"], how="left")
    table["M"] = np.sqrt(table.M2_over_sigma.fillna(table.M2).astype(float))
    table["ln_t"] = np.log(table.t)
    fit = table.constant + table.M / table.T_c - (table.alpha + 1) * np.log(table.M)
    table["ln_t_fit"] = fit.where(table.fitted)
    # A large λ3 lifts one level far above the rest, and the axis would follow it.
    highest = 1.3 * table.groupby(point_columns(table), dropna=False).M.transform("quantile", 0.9)
    table = table[table.ln_t_fit.notna() | table.M.le(highest)]
    return with_points(table, "K", "M", "ln_t", "ln_t_fit", "T_c", "T_c_error")


def _draw_level_counts(panel: Axes, rows: pd.DataFrame) -> None:
    for index, levels in enumerate(groups(rows, ["K"])):
        style = series(index, linestyle="none", markersize=2, markeredgewidth=0)
        panel.plot(levels.M, levels.ln_t, **style, label=f"$K = {levels.K.iloc[0]:g}$")
    fitted = rows.dropna(subset="ln_t_fit")
    if len(fitted):
        T_c, error = fitted.T_c.iloc[0], fitted.T_c_error.iloc[0]
        value = f"{T_c:.2f}" if pd.isna(error) else rf"({T_c:.2f} \pm {error:.2f})"
        panel.plot(fitted.M, fitted.ln_t_fit, color="black", label=rf"fit, $T_c = {value}\sqrt{{\sigma}}$")
    scaled = mass_column(rows) == "M2_over_sigma"
    xlabel = r"$M_t/\sqrt{\sigma}$" if scaled else r"$M_t$  [$\sqrt{g^2N/a}$]"
    panel.set(xlabel=xlabel, ylabel=r"$\ln t$")
    panel.legend(loc="lower right")


FIGURE = Drawing(
    "density_of_states",
    ("level_counts", "density_of_states"),
    level_counts,
    panel_for_each_point(_draw_level_counts, 3.0),
    "ln t against the mass of the t-th level, with all sectors together and no limit on the number of"
    " links. The line is the Hagedorn fit at the largest K, over its window. Any level far above the "
    "rest is left out. Compare Fig. 10 of the paper.",
)
STAGE = Stage(
    DensityOfStatesSection,
    (*DensityOfStates.tables, *Hagedorn.tables),
    (FIGURE, APPROACH),
    follows_the_paper=True,
)
