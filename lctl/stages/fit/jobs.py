"""What the rules of the fit call, and what each costs. These only unpack params and pack results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from lctl.basis.open_words import Sources
from lctl.fitter.branches import Trajectory
from lctl.fitter.conditions import Moving, sector_of
from lctl.fitter.criterion import subspace_bytes
from lctl.fitter.family import Family
from lctl.fitter.minima import Fit
from lctl.fitter.problem import FEWEST_REFITTED, SCATTERED_STARTS, FitProblem, Progress
from lctl.fitter.quarks import QuarkProblem, stored_problem
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import SECTORS_AT_REST, SOURCE_KAPPAS, Sector, Theory, Truncation
from lctl.solver.cost import refinement_bytes
from lctl.stages.costs import Cost, solve_cost
from lctl.stages.stage import Stored
from lctl.tables.columns import Row
from lctl.terms import couplings_from
from lctl.vertices import VertexTables

Vertices = Callable[[float], VertexTables]

# One descent with three free couplings: for each sector, and for each element of its eigenvectors.
SECONDS_PER_SECTOR, SECONDS_PER_ELEMENT = 0.02, 1.8e-6
SECONDS_PER_DESCENT = 0.15
# What a survey of the whole region costs, in descents. With no masses to fit, it checks more minima.
SEARCH_DESCENTS, LORENTZ_DESCENTS = 4.5, 30
# The descents of one search share their subspaces, so each costs only this part of a lone one.
SHARED_DESCENT = 0.4


def local_minima(
    m2: float,
    vertices: Vertices,
    problem: Row,
    starts: list[Row],
    scattered_starts: int | None,
    search_truncation: Row | None,
    progress: Progress,
) -> Row:
    tables, couplings = vertices(m2), list(map(couplings_from, starts))
    cheaper = Truncation(**search_truncation, dimensions=tables.dimensions) if search_truncation else None
    fit = stored_problem(problem).minima(tables, couplings, scattered_starts, cheaper, progress=progress)
    return {"fit": fit.to_dict()}


def followed_branch(fits: Sequence[Stored], vertices: Vertices, problem: Row, progress: Progress) -> Row:
    found = [Fit.from_dict(each["fit"]) for each in fits]
    return {"trajectory": stored_problem(problem).trajectory(found, cache(vertices), progress).to_dict()}


def family_of(
    branch: Stored, vertices: Vertices | None = None, progress: Progress = None, lattice: Sequence[Any] = ()
) -> Family:
    """From the result of `followed_branch`, which for quarks also has the `links`."""
    problem = stored_problem(branch.settings["problem"] | branch.data("links"))
    theory = Theory.from_record(branch.settings["theory"])
    trajectory, measured = (
        Trajectory.from_dict(branch["trajectory"]),
        [LatticeLevel(*each) for each in lattice],
    )
    return Family(
        problem, theory, trajectory, measured, vertices=vertices and cache(vertices), progress=progress
    )


def trajectory_point(m2: float, branch: Stored, vertices: Vertices) -> Row:
    family = family_of(branch)
    if not (chosen := family.trajectory.points.get(m2)):
        return {"point": None}
    minimum = family.problem.with_speeds(chosen, vertices(m2))
    return {"point": {**vars(chosen.couplings), "scale": chosen.scale}, "minimum": minimum.to_dict()}


def largest_K(problem: FitProblem) -> float:
    """How far the vertex tables must reach."""
    sources = [
        max(each.K, *SOURCE_KAPPAS) for each in problem.criterion.level_counts if isinstance(each, Sources)
    ]
    return max([*(each.K for each in (*problem.truncations, *problem.criterion.windings)), *sources])


def fit_cost(problem: FitProblem, descents: float | None = None, levels: int = 0) -> Cost:
    """Of so many descents from a nearby start, or else of a survey. It lists `levels` of every sector."""
    criterion, truncations = problem.criterion, problem.truncations
    counts = {block: n for block, n in criterion.level_counts.items() if isinstance(block, Sector | Moving)}
    for sector in SECTORS_AT_REST[criterion.dimensions] if levels else ():
        counts[sector] = max(levels, counts.get(sector, 0))
    windings = [block for block in criterion.level_counts if isinstance(block, Truncation)]
    # The quarks' fit is given its winding loops.
    windings *= not isinstance(problem, QuarkProblem)
    glueballs = [(each, sector_of(block), count) for each in truncations for block, count in counts.items()]
    solved = [*glueballs, *((loop, Sector(reversal=1), 1) for loop in windings)]
    costs = [(solve_cost(each, (sector,), count), count + 1) for each, sector, count in solved]
    elements = [cost.states * count for cost, count in costs]
    # A response costs about as much as its level.
    responses = sum(elements[: len(glueballs)]) if criterion.curvature_counts else 0
    descent = SECONDS_PER_SECTOR * len(glueballs) + SECONDS_PER_ELEMENT * (sum(elements) + responses)
    descents = descents or (SEARCH_DESCENTS if criterion.masses else LORENTZ_DESCENTS)
    states = max((cost.states for cost, _ in costs), default=0)
    working = max((cost.memory + refinement_bytes(cost.states, count) for cost, count in costs), default=0)
    return Cost(
        descents * (SECONDS_PER_DESCENT + descent * (1 + len(problem.free)) / 4),
        working
        + subspace_bytes(truncations, criterion.level_counts | counts, bool(criterion.curvature_counts)),
        states,
        # Most of the work on a small basis is serial.
        threaded=states > 100_000,
    )


def minima_cost(problem: FitProblem, starts: int, scattered: int | None, cheaper: Row | None) -> Cost:
    """Of `local_minima`, by the ways in which `FitProblem.minima` searches."""
    if cheaper:
        rough = problem.at(Truncation(**cheaper, dimensions=problem.criterion.dimensions))
        return minima_cost(rough, starts, scattered, None) + minima_cost(problem, FEWEST_REFITTED, None, None)
    if starts or scattered or len(set(problem.free) - {"lambda3"}) > 2:
        return fit_cost(problem, SHARED_DESCENT * (starts or scattered or SCATTERED_STARTS))
    return fit_cost(problem)
