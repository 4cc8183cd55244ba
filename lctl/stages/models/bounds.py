"""The closed forms of the transverse-only model, at each coupling point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lctl import analytic
from lctl.point import Point
from lctl.stages.stage import Findings, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, Row, common
from lctl.terms import beyond_the_paper

WINDINGS = range(2, 9)

TACHYON_BOUNDS = Table(
    "tachyon_bounds",
    "The transverse-only model at each coupling point. A negative exact margin proves a tachyon.",
    (
        *POINT_COLUMNS,
        Column("two_link_M2", "⟨M²⟩ of the two-link shape, below Eq. (46).", "g²N/a"),
        Column("two_link_margin", "2λ1 + λ2 + λ3 less the threshold of Eq. (50), exact in β.", "g²N"),
        Column("many_link_margin", "The smaller of 2λ1 and λ2, less that threshold.", "g²N"),
        Column("many_link_margin_linear", "The same with the paper's threshold, −(1 + 8β).", "g²N"),
        Column("m2_bound", "The m² below which these couplings give a many-link tachyon.", "g²N/a"),
        Column("c", "Rate of convergence in link number, Eq. (94)."),
    ),
)
WINDING_MATRIX = Table(
    "winding_matrix",
    "The 2 × 2 matrix of Eq. (55), exact in β, at each coupling point.",
    (
        *POINT_COLUMNS,
        *common("winding"),
        Column("straight", "Diagonal element of the loop of n links.", "g²N/a"),
        Column("folded", "Diagonal element of the loop of n + 2 links.", "g²N/a"),
        Column("mixing", "The element between them.", "g²N/a"),
        Column("M2", "The lower eigenvalue, an upper bound on the lowest winding level.", "g²N/a"),
    ),
)
TABLES = (TACHYON_BOUNDS, WINDING_MATRIX)


def tabulate(fits: Sequence[Stored], theory: Row, given: list[Row]) -> Findings:
    """At each given or fitted point that has only the paper's terms."""
    fitted = [{"source": "fit", "m2": fit.settings["m2"], **fit["point"]} for fit in fits if fit["point"]]
    scanned = (Point.from_columns(theory | each) for each in given + fitted)
    points = [point for point in scanned if not beyond_the_paper(point.couplings)]
    matrices = (_matrix(point, n) for point in points for n in WINDINGS)
    return Findings({TACHYON_BOUNDS: map(_bounds, points), WINDING_MATRIX: matrices})


def _bounds(point: Point) -> dict[str, Any]:
    m2, couplings = point.m2, point.couplings
    return {
        **point.columns,
        "two_link_M2": analytic.two_link_M2(m2, couplings),
        "two_link_margin": analytic.two_link_margin(m2, couplings),
        "many_link_margin": analytic.many_link_margin(m2, couplings),
        "many_link_margin_linear": analytic.many_link_margin(m2, couplings, linear=True),
        "m2_bound": analytic.tachyon_m2(couplings),
        "c": analytic.convergence_rate(m2, couplings),
    }


def _matrix(point: Point, winding: int) -> dict[str, Any]:
    (straight, mixing), (_, folded) = analytic.winding_matrix(point.m2, point.couplings, winding)
    M2 = analytic.winding_M2(point.m2, point.couplings, winding)
    return {
        **point.columns,
        "winding": winding,
        "straight": straight,
        "folded": folded,
        "mixing": mixing,
        "M2": M2,
    }
