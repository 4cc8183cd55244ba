"""Glueball masses with an error budget, from couplings that are fitted afresh at each cut-off."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from lctl.errors import NoResult, PartFailed
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation, beta_from_m2
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    Results,
    groups,
    in_four_dimensions,
    irrep_symbol,
    mark_doubtful,
    sector_label,
)
from lctl.plots.style import COLOURS, GREY, LATTICE, panels, plain, series
from lctl.point import Point
from lctl.settings.fields import Count, MassSquared, Positive, Section, nearest
from lctl.settings.truncations import Truncations
from lctl.solver.levels import Progress
from lctl.spacetime import ONE_AXIS, TWO_AXES
from lctl.stages.extrapolation.budget import ROOT_SERIES, extrapolate
from lctl.stages.extrapolation.forms import POWER_RANGE, Form
from lctl.stages.fit.conditions import MovingSpeed, State
from lctl.stages.fit.criterion import Criterion
from lctl.stages.fit.minima import FittedLevel, Minimum
from lctl.stages.fit.problem import FitProblem
from lctl.stages.stage import Answer, Findings, Stage, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, Row, TextRow, common, plus_minus, state_name
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


ERROR_PARTS = ("K", "p_max", "counterterm", "fit", "trajectory")
# Refits scatter by a few tenths of a per cent of M², from which no power of K can be told.
REFIT_NOISE = 0.01
HEADLINE_STATES = 7


class GlueballsSection(Section):
    """Glueball masses with an error budget, from the fit's trajectory."""

    m2: MassSquared | None = Field(
        None, description="Masses are quoted at the scanned m² nearest to this. Left out: the middle one."
    )
    truncations: Truncations | None = Field(
        None, description="Where the fit is repeated for the limit in K and p_max, if not at the scan's."
    )
    levels: Annotated[Count, Field(le=20)] = Field(3, description="Levels in each (P1, C) sector, at least.")
    counterterm_shift: Positive = Field(
        0.015, le=1, description="The change of Δ that gives `error_counterterm`, in units of g²N/a."
    )

    sqrt_sigma_MeV: Positive | None = Field(
        None, description="In 3+1 dimensions, the √σ that gives masses in MeV. Left out: 440, by convention."
    )
    four_dimensional: ClassVar = {"sqrt_sigma_MeV": 440, "levels": 1}

    @model_validator(mode="after")
    def _MeV_in_four_dimensions(self) -> Self:
        if self.sqrt_sigma_MeV:
            TWO_AXES.require(self._dimensions, "sqrt_sigma_MeV")
        return self

    def quoted(self, scanned: tuple[float, ...]) -> float:
        return nearest(scanned, self.m2)

    def notices(self, config: Any) -> list[str]:
        return [] if config.fits else ["glueballs.csv is not written: it needs the fit"]


def refits_at(
    problem: FitProblem,
    first: Minimum,
    tables: VertexTables,
    levels: int,
    shift: float,
    progress: Progress | None,
) -> dict[str, Minimum]:
    """The `minimum` at the problem's cut-off, and that with any counterterm `shifted`."""
    found = {"minimum": problem.refitted(first, tables, levels, progress=progress)}
    if tables.counterterm is not None:
        shifted = tables.with_counterterm(tables.counterterm + shift)
        try:
            # From the unshifted minimum, so that their difference is no hop to a neighbouring one.
            found["shifted"] = problem.refitted(first, shifted, levels, found["minimum"].couplings, progress)
        except NoResult as failure:
            warnings.warn(f"with the counterterm shifted, {failure}", PartFailed, stacklevel=2)
    return found


class Glueball(NamedTuple):
    """`M` and each of its `errors` are in units of √σ. An error that the run cannot give is NaN."""

    level: FittedLevel
    M: float
    errors: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def error(self) -> float:
        return math.hypot(*self.errors.values())


def glueball_masses(
    m2: float,
    quoted: Minimum,
    refits: Mapping[Truncation, Minimum],
    shifted: Mapping[Truncation, Minimum] | None,
    others: Sequence[Minimum],
    form: Form,
) -> list[Glueball]:
    """Each level of the minimum `quoted` at K, p → ∞, by rising mass.

    `refits` repeat that fit at other cut-offs, and `shifted` at another counterterm, if the scheme has one.
    `others` are the rest of the trajectory. Levels are matched by their index in the sector.
    """
    glueballs = []
    for level in quoted.levels:
        M2 = {truncation: _M2(minimum, level) for truncation, minimum in refits.items()}
        # With a counterterm, all that is slower than 1/K comes from a wrong one, and has its own error.
        rival = ROOT_SERIES if shifted is None else Form(1, next_order=True)
        best = extrapolate(list(M2), list(M2.values()), quoted.c, form, rival=rival, noise=REFIT_NOISE)
        errors = {"K": math.hypot(best.error_form, best.error_window), "p_max": best.error_links}
        if shifted is not None:
            shifts = {each: _M2(shifted[each], level) - M2[each] for each in M2 if each in shifted}
            errors["counterterm"] = _largest_shift(shifts, m2)
        errors["fit"] = level.error * math.sqrt(max(1, quoted.chi2 / max(quoted.dof, 1)))
        changes = [_M2(other, level) - level.M2_over_sigma for other in others]
        errors["trajectory"] = float(np.sqrt(np.mean(np.square(changes)))) if changes else math.nan
        M = math.sqrt(best.M2) if best.M2 > 0 else math.nan
        in_mass = {part: error / (2 * M) for part, error in errors.items()}
        glueballs.append(Glueball(level, M, in_mass, best.warnings))
    return sorted(glueballs, key=lambda each: (math.isnan(each.M), each.M))


def with_lattice_labels(levels: Sequence[FittedLevel], lattice: Sequence[LatticeLevel]) -> list[FittedLevel]:
    """Above the labelled levels of a sector, the others take the lattice's remaining states in order."""
    named, dimensions = {}, TWO_AXES.name if any(level.irrep for level in levels) else ONE_AXIS.name
    by_mass = sorted(lattice, key=lambda state: state.M_over_sqrt_sigma)
    members = [member for state in by_mass for member in State.named(state.label).members(dimensions)]
    for sector in {level.sector for level in levels}:
        own = sorted((each for each in levels if each.sector == sector), key=lambda each: each.level)
        taken = {each.state: each.level for each in own if each.state}
        left = [state for state in members if state.sector == sector and state.label not in taken]
        above = [each for each in own if each.level > max(taken.values(), default=-1)]
        for level, state in zip(above, left, strict=False):
            named[level] = level._replace(state=state.label, J=state.J)
    return [named.get(level, level) for level in levels]


def _largest_shift(shifts: Mapping[Truncation, float], m2: float) -> float:
    """At any cut-off, or at K → ∞ along the longest ladder of K, where a wrong Δ fades as K^−2β."""
    if not shifts:
        return math.nan
    ladder = max(([each for each in shifts if each.p_max == own.p_max] for own in shifts), key=len)
    slow = Form(max(2 * beta_from_m2(m2), POWER_RANGE[0]))
    limit = extrapolate(ladder, [shifts[each] for each in ladder], 0.0, slow).M2
    return max(map(abs, [limit, *shifts.values()]))


def _M2(minimum: Minimum, like: FittedLevel) -> float:
    place = (like.sector, like.level)
    return next(each.M2_over_sigma for each in minimum.levels if (each.sector, each.level) == place)


GLUEBALLS = Table(
    "glueballs",
    "Each glueball at K, p → ∞, with the couplings fitted afresh at each cut-off. See glueballs.md.",
    (
        Column(
            "state",
            "J, P1 (in 3+1, P), C and stars. A level with no condition takes the lattice's next state.",
        ),
        Column("status", "`fitted` if its lattice mass is a condition of the fit, or else `predicted`."),
        Column("M_over_sqrt_sigma", "The mass.", "√σ"),
        Column("error", "The next five in quadrature. Empty if the run cannot give one of them.", "√σ"),
        Column("error_K", "From the extrapolation in K.", "√σ"),
        Column("error_p_max", "From the extrapolation in link number.", "√σ"),
        Column("error_counterterm", "Shift of the limit under `counterterm_shift`; `dressed` only.", "√σ"),
        Column("error_fit", "From the fitted parameters, times √(χ²/dof) if that is above 1.", "√σ"),
        Column("error_trajectory", "The rms distance of the mass at the trajectory's other m².", "√σ"),
        Column("lattice", "The Euclidean lattice's mass, as measured.", "√σ"),
        Column("lattice_error", "Its error.", "√σ"),
        Column("c2", "Speed of light squared, at the fit's own cut-offs."),
        Column("c2_fitted", "Whether `c2` is a condition of the fit."),
        Column("J", "|J| of `state`. It is assigned, not measured."),
        *common("P1", "irrep", "C", "level", "M2_over_sigma"),
        Column("M_MeV", "In 3+1, the mass at `sqrt_sigma_MeV`.", "MeV"),
        Column("error_MeV", "Its error, without that of √σ.", "MeV"),
        *POINT_COLUMNS,
        Column("warning", "Why the extrapolation should not be taken at face value."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Glueballs(Answer):
    """Each glueball's M/√σ at K, p → ∞, with its error budget. Its table is `glueballs`."""

    masses: list[Row]
    lattice_name: str = ""

    tables = (GLUEBALLS,)
    printed = ("state", "irrep", "M_over_sqrt_sigma", "error", "status", "lattice", "warning")

    def rows(self, table: Table) -> list[Row]:
        return self.masses

    @property
    def doubts(self) -> list[str]:
        rows, doubts = self.masses, []
        compared = [row for row in rows if row["lattice"] and row["error"] > 0]
        distances = [
            abs(row["M_over_sqrt_sigma"] - row["lattice"]) / math.hypot(row["error"], row["lattice_error"])
            for row in compared
        ]
        if far := sum(distance > 2 for distance in distances):
            worst = max(abs(row["M_over_sqrt_sigma"] / row["lattice"] - 1) for row in compared)
            doubts.append(
                f"{far} of {len(compared)} masses lie over two errors from the lattice's, which they miss by "
                f"up to {100 * worst:.0f} %: the errors do not cover the terms that the potential leaves out"
            )
        speeds = [row["c2"] for row in rows if row["c2"] is not None and not row["c2_fitted"]]
        if slow := sum(abs(c2 - 1) > 0.5 for c2 in speeds):
            doubts.append(
                f"Lorentz invariance is not restored: {slow} of the {len(speeds)} speeds that were not "
                f"fitted miss c² = 1 by over 0.5, from {min(speeds):.1f} to {max(speeds):.1f}"
            )
        if unknown := sum(math.isnan(row["error"]) for row in rows):
            needs = "it takes three K at one p_max, two p_max, and two m² on the trajectory"
            doubts.append(f"{unknown} of {len(rows)} masses have no error: {needs}")
        return doubts

    def _headline(self) -> str:
        return f"masses M/√σ at m² = {self.point.m2:g}, for K, p → ∞"

    def _draw(self, panel: Axes, results: Results) -> None:
        draw_masses(panel, states(results), self.lattice_name)


def extrapolated_glueballs(
    point: Point,
    criterion: Criterion,
    along: Mapping[float, Minimum],
    refitted: Mapping[Truncation, Mapping[str, Minimum]],
    lattice: Sequence[LatticeLevel],
    form: Form,
    sqrt_sigma_MeV: float | None,
) -> Glueballs:
    """`along` is the trajectory by m², and `refitted` has what `refits_at` gave at each cut-off."""
    if not refitted:
        raise NoResult("no cut-off could be fitted")
    refits, shifted = (
        {cutoff: found[key] for cutoff, found in refitted.items() if key in found}
        for key in ("minimum", "shifted")
    )
    quoted = replace(along[point.m2], levels=tuple(with_lattice_labels(along[point.m2].levels, lattice)))
    others = [minimum for m2, minimum in along.items() if m2 != point.m2]
    has_counterterm = point.theory.counterterm is not None
    rows = []
    for each in glueball_masses(point.m2, quoted, refits, shifted if has_counterterm else None, others, form):
        row = state_cells(each.level, criterion, lattice) | {
            "M_over_sqrt_sigma": each.M,
            "M2_over_sigma": each.M**2,
            "error": each.error,
            **{f"error_{part}": each.errors.get(part) for part in ERROR_PARTS},
            "c2": each.level.c2,
            "c2_fitted": _has_speed(each.level, quoted, criterion),
            "warning": "; ".join(each.warnings),
        }
        if sqrt_sigma_MeV:
            row |= {"M_MeV": sqrt_sigma_MeV * each.M, "error_MeV": sqrt_sigma_MeV * each.error}
        rows.append(row)
    return Glueballs(point, rows)


def state_cells(level: FittedLevel, criterion: Criterion, lattice: Sequence[LatticeLevel]) -> Row:
    """Which state a level is, whether its mass was fitted, and what the lattice measures for it."""
    measured = next((state for state in lattice if state.label == level.state), None)
    return {
        **{name: getattr(level, name) for name in ("state", "J", "P1", "irrep", "C", "level")},
        "status": "fitted" if level.state in [state.label for state in criterion.masses] else "predicted",
        "lattice": measured and measured.M_over_sqrt_sigma,
        "lattice_error": measured and measured.error,
    }


def _has_speed(level: FittedLevel, minimum: Minimum, criterion: Criterion) -> bool:
    place = sum(
        each.sector.multiplicity for each in minimum.levels if each.C == level.C and each.M2 < level.M2
    )
    moving = [(each.C, each.level) for each in criterion.conditions if isinstance(each, MovingSpeed)]
    return (level.C, place) in moving or any(
        state.label == level.state for states in criterion.speed_states for state in states
    )


def all_levels(point: Point, fit: Stored, problem: Row, levels: int, progress: Progress | None) -> Row:
    first = Minimum.from_dict(fit["minimum"])
    return {
        "minimum": asdict(
            FitProblem.from_dict(problem).with_all_levels(first, point.tables, levels, progress)
        )
    }


def refit(
    point: Point,
    truncation: Truncation,
    fit: Stored,
    problem: Row,
    levels: int,
    shift: float,
    progress: Progress | None,
) -> Row:
    there, first = FitProblem.from_dict(problem).at(truncation), Minimum.from_dict(fit["minimum"])
    found = refits_at(there, first, point.tables, levels, shift, progress)
    return {key: asdict(minimum) for key, minimum in found.items()}


def tabulate(
    trajectory: Sequence[Stored],
    refitted: Sequence[Stored],
    m2: float,
    form: dict[str, Any],
    lattice: list[list[Any]],
    sqrt_sigma_MeV: float | None,
) -> Findings:
    findings, results = Findings({GLUEBALLS: []}), {result.point.m2: result for result in trajectory}
    along = {each: Minimum.from_dict(result["minimum"]) for each, result in results.items()}
    refits = {
        each.truncation: {
            key: Minimum.from_dict(each[key]) for key in ("minimum", "shifted") if each.data(key)
        }
        for each in refitted
    }
    try:
        if m2 not in along:
            hint = f": set glueballs.m2 to one of {', '.join(map(str, along))}" if along else ""
            raise NoResult(f"the trajectory has no point{hint}")
        criterion = Criterion.from_dict(results[m2].settings["problem"]["criterion"])
        measured = [LatticeLevel(*level) for level in lattice]
        found = extrapolated_glueballs(
            results[m2].point, criterion, along, refits, measured, Form(**form), sqrt_sigma_MeV
        )
    except NoResult as reason:
        findings.warn(f"no masses at m2 = {m2:g}, where {reason}", point="glueballs.csv", severity="failed")
        return findings
    findings.add(Glueballs.tables, [found])
    findings.leads += [f"Glueball {found._headline()}:", *map(_summary_line, found.masses[:HEADLINE_STATES])]
    for doubt in found.doubts:
        findings.warn(doubt, point="glueballs.csv", grave=True)
    return findings


def _summary_line(row: Row) -> str:
    error = "(no error)" if math.isnan(row["error"]) else f"± {row['error']:.2f}"
    beside = f"   lattice {row['lattice']:.2f}" if row["lattice"] else ""
    beside += f"   {row['M_MeV']:.0f} MeV" if "M_MeV" in row else ""
    state = f"{row['state']:6}" + (f" {row['irrep']:2}" if row["irrep"] else "")
    return f"    {state} {row['M_over_sqrt_sigma']:.2f} {error}   {row['status']:9}{beside}"


# Each part of the error, with its label and hatching.
PARTS = {
    "error_K": ("$K$", ""),
    "error_p_max": (r"$p_\mathrm{max}$", "//////"),
    "error_counterterm": ("counterterm", "......"),
    "error_fit": ("fit", ""),
    "error_trajectory": ("trajectory", "xxxxxx"),
}


def states(results: Results) -> pd.DataFrame:
    return (
        results.tables["glueballs"]
        .dropna(subset="M_over_sqrt_sigma")
        .assign(lattice_name=results.lattice_name)
    )


def _label(row: pd.DataFrame) -> str:
    state = row.state.iloc[0]
    if not isinstance(state, str) or not state:
        return f"{sector_label(row)}\nlevel {row.level.iloc[0]:g}"
    below = f"\n${irrep_symbol(row.irrep.iloc[0])}$" if in_four_dimensions(row) else ""
    J = state.rstrip("+-*")
    return f"{plain(J)}$^{{" + "".join(f"{{{mark}}}" for mark in state[len(J) :]) + "}$" + below


def draw_masses(axes: Axes, table: pd.DataFrame, lattice_name: str) -> None:
    """A column for each state, with its mass and the lattice's."""
    numbers = dict.fromkeys(["error", "lattice", "lattice_error"], float)
    table = table.astype(numbers).assign(place=np.arange(len(table)))
    if len(measured := table.dropna(subset="lattice")):
        axes.errorbar(
            measured.place - 0.15,
            measured.lattice,
            measured.lattice_error,
            **LATTICE,
            label=f"Euclidean lattice: {plain(lattice_name)}",
        )
    ours = table.assign(place=table.place + 0.1)
    for index, (status, fill) in enumerate({"fitted": "white", "predicted": None}.items()):
        if len(rows := ours[ours.status == status]):
            style = series(index, linestyle="none", markersize=5, markerfacecolor=fill, label=status)
            axes.errorbar(rows.place, rows.M_over_sqrt_sigma, rows.error, **style)
    axes.set(ylabel=r"$M/\sqrt{\sigma}$", xlim=(-0.5, len(table) - 0.4))
    axes.set_xticks(table.place, map(_label, groups(table, ["place"])), size=9)


def draw_glueballs(table: pd.DataFrame) -> Figure:
    figure, (masses, errors) = panels(2, columns=1, height=2.6, sharex=True, height_ratios=(5, 3))
    figure.set_figwidth(2 * figure.get_figwidth())
    numbers = dict.fromkeys(["error", *PARTS, "lattice"], float)
    table = table.astype(numbers).assign(place=np.arange(len(table)))
    draw_masses(masses, table, table.lattice_name.iloc[0])
    ours = table.assign(place=table.place + 0.1)
    for row in ours.to_dict("records"):
        notes = ["±?"] * pd.isna(row["error"]) + ["†"] * bool(pd.notna(row["warning"]) and row["warning"])
        at = (row["place"], row["M_over_sqrt_sigma"])
        masses.annotate("\n".join(notes), at, (4, 0), textcoords="offset points", size=8, va="center")
    mark_doubtful(masses, ours, "place", "M_over_sqrt_sigma")
    # The axis follows the masses, and a bar that is far longer runs off it.
    low, high = masses.get_ylim()
    masses.set_ylim(max(low, 0), min(high, 1.3 * table[["M_over_sqrt_sigma", "lattice"]].max(axis=None)))
    if in_four_dimensions(table):
        MeV = (table.M_MeV / table.M_over_sqrt_sigma).iloc[0]
        masses.tick_params(right=False)
        scale = masses.secondary_yaxis("right", (lambda M: np.multiply(M, MeV), lambda M: np.divide(M, MeV)))
        scale.set_ylabel(rf"MeV, at $\sqrt{{\sigma}}$ = {MeV:.0f} MeV")
    masses.legend(loc="lower right", title="† has a warning;  ±? has an unknown error", title_fontsize=8)

    percent = table[["error", *PARTS]].div(table.M_over_sqrt_sigma, axis=0) * 100
    for index, (name, (label, hatch)) in enumerate(PARTS.items()):
        places = table.place + 0.15 * (index - 2)
        errors.bar(places, percent[name], 0.15, color=COLOURS[index + 2], hatch=hatch, label=label)
        for place in places[percent[name].isna()]:
            errors.text(place, 0, "?", ha="center", va="bottom", size=7)
    errors.hlines(percent.error, table.place - 0.4, table.place + 0.4, color=GREY, label="total")
    errors.set(
        xlabel="$J^{PC}$ and irrep" if in_four_dimensions(table) else "$|J|^{P_1 C}$",
        ylabel="error of $M$  [%]",
    )
    # Linear up to 5 %, so that one wild state does not flatten the rest.
    if percent.max(axis=None) > 20:
        errors.set_yscale("symlog", linthresh=5)
        errors.yaxis.set_major_formatter("{x:g}")
        errors.set_yticks([tick for tick in (0, 2, 5, 10, 30, 100, 1000) if tick < errors.get_ylim()[1]])
    errors.tick_params(axis="x", labelsize=9)
    errors.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=6, columnspacing=1.2)
    for axes in (masses, errors):
        axes.tick_params(axis="x", length=0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        for place in table.place[1:]:
            axes.axvline(place - 0.5, color="#dddddd", linewidth=0.5, zorder=0)
    return figure


def _glueball_rows(rows: Iterable[TextRow]) -> tuple[list[dict[str, str]], str]:
    short = [
        {
            "state": state_name(row),
            "M/√σ": plus_minus(row["M_over_sqrt_sigma"], row["error"]) + " †" * bool(row["warning"]),
            "lattice": plus_minus(row["lattice"], row["lattice_error"]),
            "status": row["status"],
        }
        for row in rows
    ]
    return short, "From tables/glueballs.csv. † has a warning there."


FIGURE = Drawing(
    "glueballs",
    ("glueballs",),
    states,
    draw_glueballs,
    "M/√σ of each glueball, beside the Euclidean lattice's measurement. Open circles were fitted to "
    "the lattice, so only the filled squares test the theory. Below, the parts of each error and "
    "their total, in per cent of M. A question mark is a part that is unknown, which leaves the state"
    " without an error. † marks a state with a warning in glueballs.csv.",
    lambda _: "extrapolated in K and p",
    fixed=True,
    excerpt=_glueball_rows,
)
STAGE = Stage(GlueballsSection, (GLUEBALLS,), (FIGURE,), by_default=False, rank=0)
