"""potential_levels.csv, potential.csv and potential_tensions.csv."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lctl.display import with_error
from lctl.runs.closing import grouped
from lctl.runs.job import Job
from lctl.runs.points import Point
from lctl.stages.potential import Limit, Sources, limit
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common
from lctl.tables.headlines import by_source, middle
from lctl.tables.string_tension_csv import lattice_spacings

Row = dict[str, Any]
UNIT, UNEQUAL = "√(g²N/a)", 0.2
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
        Column("ratio", "`longitudinal` / `transverse`, which rotational symmetry makes 1."),
        Column("ratio_error", "Its error from the two slopes. That of `scale` is not included."),
    ),
)
TABLES = (LEVELS, POTENTIAL, TENSIONS)


class _Solved:
    """The levels of one coupling point."""

    def __init__(self, levels: Mapping[Sources, Sequence[float]], settings: Mapping[str, Any]) -> None:
        self.levels, self.settings = levels, settings

    def limit(self, level: int, *terms: tuple[float, int, float]) -> Limit | None:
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

    def slope(self, *ends: tuple[int, float]) -> Limit | None:
        if len(ends) < 2:
            return None
        weight = 1 / math.dist(*ends)
        return self.limit(0, (-weight, *ends[0]), (weight, *ends[1]))


def write_tables(job: Job) -> None:
    levels: list[Row] = []
    limits: list[Row] = []
    tensions: list[Row] = []
    spacings = lattice_spacings(job)
    for results in grouped(job.results("levels"), lambda result: result.point):
        point = results[0].point
        found = {Sources(*(each.settings[name] for name in Sources._fields)): each["V"] for each in results}
        levels += [
            point.columns | sources._asdict() | {"level": level, "V": V}
            for sources, own in found.items()
            for level, V in enumerate(own)
        ]
        solved = _Solved(found, job.params["settings"])
        limits += _limit_rows(point, solved, spacings.get(point))
        tensions.append(_tension_row(point, solved, spacings.get(point)))
    for table, rows in zip(TABLES, (levels, limits, tensions), strict=True):
        job.write_table(table, rows)
    for of_source in by_source(row for row in tensions if "ratio" in row):
        row, where = middle(of_source)
        ratio = with_error(row["ratio"], row["ratio_error"])
        job.headline(
            f"between static sources, the longitudinal tension is {ratio} times the transverse, and gives a "
            f"scale of {row['scale_from_sources']:.2f} beside {row['scale']:.2f} ({where})"
        )
        if abs(row["ratio"] - 1) > UNEQUAL:
            message = f"the potential is not round: its two tensions are in the ratio {ratio} ({where})"
            job.warn(message, point=TENSIONS.name + ".csv", grave=True)


def _limit_rows(point: Point, solved: _Solved, a2_sigma: float | None) -> Iterator[Row]:
    own = solved.settings
    for n, L, level in ((n, L, at) for n in own["n"] for L in own["L"] for at in range(own["levels"])):
        if V := solved.limit(level, (1, n, L)):
            row = point.columns | {"n": n, "L": L, "level": level, "error": V.error} | V._asdict()
            row["V"] = row.pop("value")
            if a2_sigma and point.scale:
                row["r_sqrt_sigma"] = math.sqrt(a2_sigma * n**2 + L**2 / point.scale)
                row["V_over_sqrt_sigma"] = V.value * math.sqrt(point.scale)
                row["error_over_sqrt_sigma"] = V.error * math.sqrt(point.scale)
            yield row


def _tension_row(point: Point, solved: _Solved, a2_sigma: float | None) -> Row:
    ns, Ls, row = solved.settings["n"], solved.settings["L"], point.columns
    along = solved.slope(*((0, L) for L in Ls[-2:]))
    across = solved.slope(*((n, Ls[0]) for n in ns[-2:]))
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
