"""The variational bounds of sections 4.1 and 5.1, at each coupling point of the scan."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lctl import analytic
from lctl.pipeline.columns import POINT_COLUMNS, common
from lctl.pipeline.points import Point
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

WINDINGS = range(2, 9)

TACHYON_BOUNDS = Table(
    "tachyon_bounds",
    "The transverse-only model at each coupling point. A negative exact margin proves a tachyon.",
    (
        *POINT_COLUMNS,
        Column("two_link_M2", "⟨M²⟩ of the two-link shape, below Eq. (tro).", "g²N/a"),
        Column("two_link_margin", "2λ1 + λ2 + λ3 less the threshold of Eq. (bounds), exact in β.", "g²N"),
        Column("many_link_margin", "The smaller of 2λ1 and λ2, less that threshold.", "g²N"),
        Column("many_link_margin_linear", "The same with the paper's threshold, −(1 + 8β).", "g²N"),
        Column("m2_bound", "The m² below which these couplings give a many-link tachyon.", "g²N/a"),
        Column("c", "Rate of convergence in link number, Eq. (cp)."),
    ),
)
WINDING_MATRIX = Table(
    "winding_matrix",
    "The 2 × 2 matrix of Eq. (mass), exact in β, at each coupling point.",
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


def write_tables(task: Task, *, points: list[dict[str, Any]]) -> None:
    known = list(_known_points(task, points))
    task.write_table(TACHYON_BOUNDS, map(_bounds, known))
    task.write_table(WINDING_MATRIX, (_matrix(point, n) for point in known for n in WINDINGS))


def _known_points(task: Task, points: list[dict[str, Any]]) -> Iterator[Point]:
    """The given points, and those for which the fit found couplings."""
    fitted = {fit.path: fit["point"] for fit in task.results("fits")}
    for point in points:
        if "fit" not in point:
            yield Point.from_columns(point)
        elif couplings := fitted.get(task.folder / point["fit"]):
            yield Point.from_columns({**couplings, **point})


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
