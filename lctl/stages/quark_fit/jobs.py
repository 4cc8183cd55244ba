"""What the rules of the quarks' fit call. These only unpack params and pack results."""

from __future__ import annotations

from collections.abc import Sequence

from lctl.fitter.problem import Progress
from lctl.point import Point
from lctl.stages.fit.jobs import Vertices, family_of, followed_branch, local_minima
from lctl.stages.stage import Stored
from lctl.tables.columns import Row


def links_record(point: Point, branch: Stored, vertices: Vertices) -> Row:
    return {"links": {repr(point.m2): family_of(branch, vertices).held_links(point.m2)}}


def quark_minima(
    point: Point,
    held: Stored,
    vertices: Vertices,
    problem: Row,
    starts: list[Row],
    scattered_starts: int,
    progress: Progress,
) -> Row:
    links = held.data("links")
    return links | local_minima(point.m2, vertices, problem | links, starts, scattered_starts, None, progress)


def quark_branch(fits: Sequence[Stored], vertices: Vertices, problem: Row, progress: Progress) -> Row:
    links = {"links": {m2: record for each in fits for m2, record in each["links"].items()}}
    return links | followed_branch(fits, vertices, problem | links, progress)
