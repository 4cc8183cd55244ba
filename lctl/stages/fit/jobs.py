"""What the rules of the fit call, and what each costs. These only unpack params and pack results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict

from lctl.parameters import SOURCE_KAPPAS, Couplings, Sector, Truncation
from lctl.runs.costs import Cost, solve_cost
from lctl.stages.fit.branches import Trajectory
from lctl.stages.fit.conditions import sector_of
from lctl.stages.fit.criterion import FULL_SOLUTIONS, subspace_bytes
from lctl.stages.fit.minima import Fit
from lctl.stages.fit.problem import FitProblem, Progress
from lctl.stages.stage import Stored
from lctl.tables.columns import Row
from lctl.vertices import VertexTables

Vertices = Callable[[float], VertexTables]

# A search on the projected matrices of one truncation. With no masses to fit, it checks more minima.
SEARCH_SECONDS = 1.0
LORENTZ_FACTOR = 10


def local_minima(
    m2: float,
    vertices: Vertices,
    problem: Row,
    starts: list[Row],
    scattered_starts: int | None,
    search_truncation: Row | None,
    progress: Progress,
) -> Row:
    tables, couplings = vertices(m2), [Couplings(**each) for each in starts]
    cheaper = Truncation(**search_truncation, dimensions=tables.dimensions) if search_truncation else None
    fit = FitProblem.from_dict(problem).minima(
        tables, couplings, scattered_starts, cheaper, progress=progress
    )
    return {"fit": asdict(fit)}


def followed_branch(
    fits: Sequence[Stored], vertices: Vertices, problem: Row, windings: list[Row], progress: Progress
) -> Row:
    found, loops = [Fit.from_dict(each["fit"]) for each in fits], [Truncation(**loop) for loop in windings]
    tables = {fit.m2: vertices(fit.m2) for fit in found}
    return {"trajectory": asdict(FitProblem.from_dict(problem).trajectory(found, tables, loops, progress))}


def trajectory_point(m2: float, branch: Stored, vertices: Vertices, problem: Row) -> Row:
    if not (chosen := Trajectory.from_dict(branch["trajectory"]).points.get(m2)):
        return {"point": None}
    minimum = FitProblem.from_dict(problem).with_speeds(chosen, vertices(m2))
    return {"point": {**vars(chosen.couplings), "scale": chosen.scale}, "minimum": asdict(minimum)}


def largest_K(problem: FitProblem) -> float:
    """How far the vertex tables must reach."""
    sources = [max(each.K, *SOURCE_KAPPAS) for each in problem.criterion.sources]
    return max([*(each.K for each in (*problem.truncations, *problem.criterion.windings)), *sources])


def fit_cost(problem: FitProblem) -> Cost:
    criterion, truncations = problem.criterion, problem.truncations
    counts, windings = criterion.level_counts, criterion.windings if criterion.needs_windings else []
    solves = [
        solve_cost(each, (sector_of(block),), count)
        for each in truncations
        for block, count in counts.items()
    ]
    loops = [solve_cost(loop, (Sector(reversal=1),), 1) for loop in windings]
    once = sum(solves + loops, Cost(seconds=0))
    seconds = FULL_SOLUTIONS * once.seconds / 2 + SEARCH_SECONDS * len(truncations)
    return Cost(
        seconds * (1 if criterion.masses else LORENTZ_FACTOR),
        once.memory + subspace_bytes(truncations, counts, bool(criterion.curvature_counts)),
        once.states,
        # Most of the work on a small basis is serial.
        threaded=once.states > 100_000,
    )
