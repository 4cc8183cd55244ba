"""The potential between static sources: at each distance and cut-off, its limit, and its two tensions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from lctl.basis.open_words import OpenTruncation, Sources
from lctl.errors import Doubt, InputError, LctlError
from lctl.parameters import MAX_LINKS
from lctl.plots.captions import cut_offs
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    Results,
    by_point,
    example_points,
    groups,
    point_columns,
    point_title,
)
from lctl.plots.style import GREY, panels, series
from lctl.point import Point
from lctl.settings.fields import (
    Axis,
    Count,
    MassSquared,
    NonNegative,
    Number,
    Section,
    Whole,
    far_from_scanned,
    nearest,
)
from lctl.solver.levels import Progress
from lctl.solver.potential import levels_between
from lctl.stages.stage import Answer, Findings, Stage, Stored, table_rows
from lctl.stages.string_tension import lattice_spacings
from lctl.store.csv_tables import Column, Table
from lctl.support.display import with_error
from lctl.support.latex import Quoted
from lctl.tables.columns import POINT_COLUMNS, Row, common
from lctl.tables.grouping import grouped
from lctl.tables.headlines import by_source, middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# V = V∞ + a δ^q + b / k_max^r. The first of each is used, and the others give the error.
DELTA_POWERS, K_MAX_POWERS = (1, 0.7, 1.5), (2, 1, 4)
MOST_SOURCE_SOLVES = 10_000
Distance = Annotated[NonNegative, Field(le=1000)]
Momentum = Annotated[Number, Field(ge=0.01, le=1000)]
ExtraLinks = Annotated[Whole, Field(ge=0, le=MAX_LINKS, multiple_of=2)]
# The fractions by which the sources' tension may miss σ, and a point of a round potential its line.
UNEQUAL, NOT_ROUND = 0.2, 0.1


class PotentialSection(Section):
    """The [potential between static sources](sources.md), and its two tensions."""

    flat_because = "the sources' words have one transverse axis"

    m2: MassSquared | None = Field(
        None, description="It is solved at the scanned m² nearest to this. Left out: the middle one."
    )
    n: Axis[Annotated[Whole, Field(ge=0, le=MAX_LINKS)]] = Field(
        (0, 1, 2), description="Transverse distances."
    )
    L: Axis[Distance] = Field((0, 2, 3.5, 5), description="Longitudinal distances, in 1/√(g²N/a).")
    delta: Axis[Momentum] = Field(
        (0.2, 0.27, 0.36), description="Steps δ = k_max/K of momentum, in √(g²N/a)."
    )
    k_max: Axis[Momentum] = Field(
        (2, 4), description="Cut-offs at n = 0, in √(g²N/a). Each step in n adds 2."
    )
    extra_links: ExtraLinks = Field(
        2, description="Words have up to n + extra_links links, and two more at the coarsest cut-off."
    )
    levels: Annotated[Count, Field(le=20)] = Field(1, description="Levels at each distance.")

    def quoted(self, scanned: tuple[float, ...]) -> float:
        return nearest(scanned, self.m2)

    def notices(self, config: Any) -> list[str]:
        return far_from_scanned("potential.m2", config.m2, self.m2)

    def solves(self) -> list[Sources]:
        """L runs fastest, since its solves share their tables."""
        cuts = [(delta, k_max, self.extra_links) for delta in self.delta for k_max in self.k_max]
        cuts.append((max(self.delta), min(self.k_max), self.extra_links + 2))
        return list(dict.fromkeys(Sources.at(n, L, *cut) for n in self.n for cut in cuts for L in self.L))

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if math.prod(map(len, (self.n, self.L, self.delta, self.k_max))) > MOST_SOURCE_SOLVES:
            raise InputError(f"n × L × delta × k_max is above the limit of {MOST_SOURCE_SOLVES:,} solves")
        for each in self.solves() if self.enabled else ():
            try:
                _ = each.truncation
            except LctlError as error:
                raise InputError(f"{error}. At n = {each.n}, K is (k_max + 2n) / delta") from None
        return self


def levels_at(
    point: Point,
    n: int,
    distances: Sequence[float],
    k_max: float,
    K: float,
    p_max: int,
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None = None,
) -> dict[str, list[list[float]]]:
    """`V[L, level]` at one cut-off."""
    truncation, rest = OpenTruncation(n, K, p_max), (k_max, point.tables, point.couplings, levels, tolerance)
    return {"V": [levels_between(truncation, L, *rest, threads, progress).V.tolist() for L in distances]}


class Limit(NamedTuple):
    """An error that the cut-offs cannot give is NaN."""

    value: float
    error_K: float
    error_k_max: float
    error_links: float

    @property
    def error(self) -> float:
        return math.hypot(*self[1:])


def limit(
    deltas: Sequence[float], k_maxes: Sequence[float], values: Sequence[float], more_links: float
) -> Limit:
    """At δ → 0 and k_max → ∞. `more_links` is the shift that two more links make at the coarsest cut-off."""
    variables, V = np.array([deltas, 1 / np.asarray(k_maxes)]), np.asarray(values)
    varied = [len(np.unique(each.round(9))) > 1 for each in variables]

    def fitted(*powers: float) -> tuple[float, float]:
        design = np.column_stack([np.ones(len(V)), *(variables ** np.array(powers)[:, None])[varied]])
        solution = np.linalg.lstsq(design, V)[0]
        return solution[0], np.abs(design @ solution - V).max()

    (q, *other_q), (r, *other_r) = DELTA_POWERS, K_MAX_POWERS
    value, misfit = fitted(q, r)
    errors = [
        max(misfit, *(abs(fitted(*powers)[0] - value) for powers in others)) if known else math.nan
        for known, others in zip(varied, (product(other_q, [r]), product([q], other_r)), strict=True)
    ]
    return Limit(float(value + np.nan_to_num(more_links)), errors[0], errors[1], abs(more_links))


UNIT = "√(g²N/a)"
DISTANCE = (Column("n", "Transverse distance, in sites."), Column("L", "Longitudinal distance.", f"1/{UNIT}"))

LEVELS = Table(
    "potential_levels",
    "The levels between two static sources, at each cut-off.",
    (
        *POINT_COLUMNS,
        *DISTANCE,
        Column("k_max", "Most momentum that the links carry in all.", UNIT),
        *common("K", "p_max", "level"),
        Column("V", "Energy.", UNIT),
    ),
)
POTENTIAL = Table(
    "potential",
    "The same levels at K, k_max → ∞. A column in σ needs a scale and a positive winding tension.",
    (
        *POINT_COLUMNS,
        *DISTANCE,
        *common("level"),
        Column("V", "Energy, with the shift of `error_links` added.", UNIT),
        Column("error", "The next three in quadrature.", UNIT),
        Column("error_K", "Largest shift under another power of δ = k_max/K, or the worst residual.", UNIT),
        Column("error_k_max", "The same for the power of 1/k_max.", UNIT),
        Column("error_links", "The shift that two more links make at the coarsest cut-off.", UNIT),
        Column("r_sqrt_sigma", "Distance √(a²n² + L²), with a²σ from the winding modes.", "1/√σ"),
        Column("V_over_sqrt_sigma", "Energy.", "√σ"),
        Column("error_over_sqrt_sigma", "Its error.", "√σ"),
        Column(
            "r_sources", "Distance, with the `spacing` of potential_tensions.csv for a.", f"1/{UNIT}", since=2
        ),
        Column("V_round", "For the lowest level at n ≥ 1: `dV_dL` × `r_sources` + `offset`.", UNIT, since=2),
    ),
)
TENSIONS = Table(
    "potential_tensions",
    "Slopes of the lowest level: between the two largest L at n = 0, and the two largest n at the least L.",
    (
        *POINT_COLUMNS,
        Column("dV_dL", "Longitudinal tension.", "g²N/a"),
        Column("dV_dL_error", "Its error.", "g²N/a"),
        Column("dV_dn", "a times the transverse tension.", UNIT),
        Column("dV_dn_error", "Its error.", UNIT),
        Column("winding_dV_dn", "The same from the winding modes: the root of their `slope`.", UNIT),
        Column("scale_from_sources", "g²N/(aσ) with no glueball: 1 / `dV_dL`."),
        Column("longitudinal", "`dV_dL` in the σ of `scale`.", "σ"),
        Column("transverse", "`dV_dn` / a in that σ.", "σ"),
        Column(
            "ratio", "`longitudinal` / `transverse`. It is 1 if the sources' scale is that of the glueballs."
        ),
        Column("ratio_error", "Its error from the two slopes. That of `scale` is not included."),
        Column("spacing", "The sources' own lattice spacing, `dV_dn` / `dV_dL`.", f"1/{UNIT}", since=2),
        Column("offset", "The mean of V − `dV_dL` × `r_sources` at n ≥ 1.", UNIT, since=2),
        Column(
            "offset_in_line", "The same at n = 0 and L > 0, where no link joins the sources.", UNIT, since=2
        ),
        Column(
            "shape_deviation",
            "The largest |V / `V_round` − 1|. It needs more points than the slopes use.",
            since=2,
        ),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class StaticPotential(Answer):
    """V(n, L) between a static quark and antiquark, extrapolated in its cut-offs. `plot` shows its shape.

    Its tables are `potential`, `potential_tensions` and `potential_levels`.
    """

    levels: Mapping[Sources, Sequence[float]]
    settings: Mapping[str, Any]
    a2_sigma: float | None

    tables = (POTENTIAL, TENSIONS, LEVELS)
    printed = ("n", "L", "level", "V", "error", "r_sqrt_sigma", "V_over_sqrt_sigma")
    quoted: ClassVar = {
        POTENTIAL: (
            Quoted("n", "$n$"),
            Quoted("L", "$L$"),
            Quoted("level", "level"),
            Quoted("V", "$V$", "error"),
            Quoted("r_sqrt_sigma", r"$r\sqrt{\sigma}$"),
            Quoted("V_over_sqrt_sigma", r"$V/\sqrt{\sigma}$", "error_over_sqrt_sigma"),
        ),
        TENSIONS: (
            Quoted("dV_dL", "$dV/dL$", "dV_dL_error"),
            Quoted("dV_dn", "$dV/dn$", "dV_dn_error"),
            Quoted("ratio", r"$\sigma_L/\sigma_T$", "ratio_error"),
        ),
    }

    @property
    def doubts(self) -> list[str]:
        return list(_doubts(self._tension_row()))

    def rows(self, table: Table) -> Iterable[Row]:
        if table is LEVELS:
            return (
                sources._asdict() | {"level": level, "V": V}
                for sources, own in sorted(self.levels.items(), key=lambda each: each[0][:2])
                for level, V in enumerate(own)
            )
        return self._shape()[0] if table is POTENTIAL else [self._tension_row()]

    def _limit(self, level: int, *terms: tuple[float, int, float]) -> Limit | None:
        """Of Σ weight × V(n, L), so that shared errors drop out. None if a level is missing."""
        own = self.settings
        grid = [(delta, k_max, own["extra_links"]) for delta in own["delta"] for k_max in own["k_max"]]
        coarsest = (max(own["delta"]), min(own["k_max"]))

        def value(*cut: Any) -> float:
            found = [(weight, self.levels.get(Sources.at(n, L, *cut), ())) for weight, n, L in terms]
            return sum(weight * V[level] if len(V) > level else math.nan for weight, V in found)

        if any(map(math.isnan, values := [value(*cut) for cut in grid])):
            return None
        more = value(*coarsest, own["extra_links"] + 2) - value(*coarsest, own["extra_links"])
        return limit([cut[0] for cut in grid], [cut[1] for cut in grid], values, more)

    def _slope(self, *ends: tuple[int, float]) -> Limit | None:
        if len(ends) < 2:
            return None
        weight = 1 / math.dist(*ends)
        return self._limit(0, (-weight, *ends[0]), (weight, *ends[1]))

    def _limit_rows(self) -> Iterator[Row]:
        own, point, a2_sigma = self.settings, self.point, self.a2_sigma
        for n, L, level in ((n, L, at) for n in own["n"] for L in own["L"] for at in range(own["levels"])):
            if V := self._limit(level, (1, n, L)):
                row = {"n": n, "L": L, "level": level, "error": V.error} | V._asdict()
                row["V"] = row.pop("value")
                if a2_sigma and point.scale:
                    row["r_sqrt_sigma"] = math.sqrt(a2_sigma * n**2 + L**2 / point.scale)
                    row["V_over_sqrt_sigma"] = V.value * math.sqrt(point.scale)
                    row["error_over_sqrt_sigma"] = V.error * math.sqrt(point.scale)
                yield row

    def _shape(self) -> tuple[list[Row], Row]:
        """The limits with their distances in the sources' own spacing, and how near they lie to one line."""
        rows, slopes = list(self._limit_rows()), self._slopes()
        if not min(tension := slopes.get("dV_dL", 0), slopes.get("dV_dn", 0)) > 0:
            return rows, {}
        shape = {"spacing": slopes["dV_dn"] / tension}
        for row in rows:
            row["r_sources"] = math.hypot(shape["spacing"] * row["n"], row["L"])
        lowest = [row for row in rows if not row["level"] and row["r_sources"]]
        aside, in_line = ([row for row in lowest if bool(row["n"]) == linked] for linked in (True, False))
        for name, own in (("offset", aside), ("offset_in_line", in_line)):
            shape |= {name: fmean(row["V"] - tension * row["r_sources"] for row in own)} if own else {}
        for row in aside:
            row["V_round"] = tension * row["r_sources"] + shape["offset"]
        # Two of the points define the spacing, and so lie on one line whatever the shape.
        if len(aside) > 2:
            shape["shape_deviation"] = max(abs(row["V"] / row["V_round"] - 1) for row in aside)
        return rows, shape

    def _tension_row(self) -> Row:
        return self._slopes() | self._shape()[1]

    def _slopes(self) -> Row:
        ns, Ls, point, a2_sigma = self.settings["n"], self.settings["L"], self.point, self.a2_sigma
        row: Row = {}
        along = self._slope(*((0, L) for L in Ls[-2:]))
        across = self._slope(*((n, Ls[0]) for n in ns[-2:]))
        for name, slope in (("dV_dL", along), ("dV_dn", across)):
            row |= {name: slope.value, f"{name}_error": slope.error} if slope else {}
        if along and along.value > 0:
            row["scale_from_sources"] = 1 / along.value
        if a2_sigma and point.scale:
            row["winding_dV_dn"] = math.sqrt(a2_sigma / point.scale)
            if along and across and min(along.value, across.value) > 0:
                row["longitudinal"] = point.scale * along.value
                row["transverse"] = across.value / row["winding_dV_dn"]
                row["ratio"] = row["longitudinal"] / row["transverse"]
                row["ratio_error"] = row["ratio"] * math.hypot(*(s.error / s.value for s in (along, across)))
        return row

    def _headline(self) -> str:
        return f"V in {UNIT}, at n sites across and a distance L along"

    def _draw(self, panel: Axes, results: Results) -> None:
        _draw_shape(panel, potential_levels(results))


def _doubts(tensions: Mapping[str, Any]) -> Iterator[Doubt]:
    if (deviation := tensions.get("shape_deviation", 0)) > NOT_ROUND:
        yield Doubt(
            "the potential is not round: with the sources' own lattice spacing, "
            f"a point misses the line by {100 * deviation:.0f} %",
            "Rotational symmetry is broken by that much. Quote V for each n separately.",
        )
    if abs(tensions.get("longitudinal", 1) - 1) > UNEQUAL:
        tension = with_error(
            tensions["longitudinal"], tensions["longitudinal"] * tensions["dV_dL_error"] / tensions["dV_dL"]
        )
        yield Doubt(
            "the sources' scale disagrees with the glueballs': "
            f"their longitudinal tension is {tension} σ, and should be σ",
            "This is a limit of the truncated potential, and larger cut-offs do not mend it. Say which of "
            "the two scales you use.",
        )


def tabulate(levels: Sequence[Stored], windings: Sequence[Stored], settings: Mapping[str, Any]) -> Findings:
    findings, answers = Findings(), []
    spacings = lattice_spacings(windings, findings)
    for own in grouped(levels, lambda stored: stored.point):
        found = {
            Sources(each.settings["n"], L, *(each.settings[name] for name in ("k_max", "K", "p_max"))): V
            for each in own
            for L, V in zip(each.settings["distances"], each["V"], strict=True)
        }
        answers.append(StaticPotential(own[0].point, found, settings, spacings.get(own[0].point)))
    findings.add(StaticPotential.tables, answers)
    for of_source in by_source(table_rows(TENSIONS, answers)):
        row, where = middle(of_source)
        if "shape_deviation" in row:
            findings.headlines.append(
                f"the shape of the static potential: with the sources' own lattice spacing, "
                f"the points at n ≥ 1 lie on one line to {100 * row['shape_deviation']:.1f} % ({where})"
            )
        if "longitudinal" in row:
            findings.headlines.append(
                f"the scale of the static potential: the sources give {row['scale_from_sources']:.2f}, "
                f"and the glueballs {row['scale']:.2f} ({where})"
            )
        for doubt in _doubts(row):
            findings.warn(doubt.reworded(f"{doubt} ({where})"), TENSIONS.name + ".csv", grave=True)
    return findings


def potential_levels(results: Results) -> pd.DataFrame:
    """`string` is σr − π/(24r), plus the constant that suits the points beyond 1/√σ."""
    table = example_points(results.tables["potential"].query("level == 0"), results.m2).copy()
    r = table.r_sqrt_sigma.astype(float)
    bare = r - np.pi / 24 / r.where(r > 0)
    offsets = table.assign(offset=(table.V_over_sqrt_sigma.astype(float) - bare).where(r > 1))
    return table.assign(
        string=bare + offsets.groupby(point_columns(table), dropna=False).offset.transform("mean")
    )


def _draw_by_n(panel: Axes, rows: pd.DataFrame, *columns: str) -> None:
    for index, own in enumerate(groups(rows, ["n"])):
        style = series(index, linestyle="none", label=f"$n = {own.n.iloc[0]}$")
        panel.errorbar(*(own[name].astype(float) for name in columns), **style)


def _draw_shape(panel: Axes, rows: pd.DataFrame) -> None:
    """Against L alone, if the sources give no lattice spacing."""
    has_spacing = rows.r_sources.notna().all()
    _draw_by_n(panel, rows, "r_sources" if has_spacing else "L", "V", "error")
    if len(line := rows.dropna(subset="V_round").sort_values("r_sources")):
        panel.plot(line.r_sources, line.V_round, color=GREY, zorder=1, label="one line for $n \\geq 1$")
    distance = r"$\sqrt{a^2n^2 + L^2}$, with the sources' $a$" if has_spacing else "$L$"
    panel.set(xlabel=distance + r"  [$1/\sqrt{g^2N/a}$]", ylabel=r"$V$  [$\sqrt{g^2N/a}$]")
    panel.legend()


def _draw_scale(panel: Axes, rows: pd.DataFrame) -> None:
    _draw_by_n(panel, rows, "r_sqrt_sigma", "V_over_sqrt_sigma", "error_over_sqrt_sigma")
    if len(known := rows.dropna(subset="string")):
        r, first = np.linspace(0.3, rows.r_sqrt_sigma.max()), known.iloc[0]
        line = first.string + r - first.r_sqrt_sigma - np.pi / 24 * (1 / r - 1 / first.r_sqrt_sigma)
        panel.plot(r, line, color=GREY, zorder=1, label=r"$\sigma r - \pi/24r$ + constant")
    panel.set(
        xlabel=r"$\sqrt{a^2n^2 + L^2}\ \sqrt{\sigma}$, with the glueballs' $\sigma$",
        ylabel=r"$V/\sqrt{\sigma}$",
    )
    panel.legend()


def _draw_potential(table: pd.DataFrame) -> Figure:
    views = [
        (rows, title, draw)
        for rows in by_point(table)
        for title, draw in (("shape", _draw_shape), ("scale", _draw_scale))[
            : 1 + rows.r_sqrt_sigma.notna().all()
        ]
    ]
    figure, axes = panels(len(views), height=3.2)
    for panel, (rows, title, draw) in zip(axes, views, strict=True):
        draw(panel, rows)
        panel.set_title(", ".join(filter(None, [title, point_title(rows, table.source.nunique())])))
    return figure


def _sources(results: Results) -> str:
    solved = results.tables.get("potential_levels", pd.DataFrame())
    return f"extrapolated from {cut_offs(solved)}" if len(solved) else ""


FIGURE = Drawing(
    "potential",
    ("potential", "potential_levels"),
    potential_levels,
    _draw_potential,
    "The lowest level between two static sources against their distance, for each number n of transverse "
    "steps. The shape: the lattice spacing is the ratio of the sources' own two slopes, and a round "
    "potential puts all points on one curve. The scale: the lattice spacing and σ are those of the "
    "glueballs and the winding modes, and the line is a string of that tension, with its constant fitted "
    "beyond 1/√σ.",
    _sources,
)
STAGE = Stage(PotentialSection, StaticPotential.tables, (FIGURE,), by_default=False)
