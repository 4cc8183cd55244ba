"""What the config asks to be fitted: as the params of a rule, and as the arguments that its job passes on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from lctl.parameters import Couplings, Truncation
from lctl.solver.levels import Progress
from lctl.stages.fit.branches import Trajectory, follow_trajectory
from lctl.stages.fit.criterion import Criterion
from lctl.stages.fit.fit import fit_couplings
from lctl.stages.fit.minima import Fit
from lctl.stages.fit.speeds import with_speeds, with_tension
from lctl.stages.stage import Stored
from lctl.stages.string_tension import winding_truncation
from lctl.tables.columns import Row
from lctl.vertices import VertexTables

MOST_REFITTED = 3
Vertices = Callable[[float], VertexTables]


def fit_problem(config: Any) -> dict[str, Any]:
    section = config.fit
    return {
        # The lattice's values, not its file's name: an edit to the file reruns the fit, and a move does not.
        "criterion": section.criterion(config.string_tension.loops()).to_dict(),
        "truncations": [[each.K, each.p_max] for each in config.fit_truncations],
        "free": section.free_couplings(),
        "fixed": section.fixed_couplings(),
        "max_chi2_per_dof": section.max_chi2_per_dof,
    }


def problem_at(
    problem: dict[str, Any], truncation: Truncation | None = None
) -> tuple[Criterion, Sequence[Truncation]]:
    """As configured, or at one other cut-off. The winding modes then have its K, and as many spare links."""
    criterion = Criterion.from_dict(problem["criterion"])
    if truncation is None:
        return criterion, [
            Truncation(K, p_max, dimensions=criterion.dimensions) for K, p_max in problem["truncations"]
        ]
    if criterion.needs_windings:
        spare = truncation.link_numbers[-1] - 2
        criterion.windings = [
            winding_truncation(each.winding, truncation.K, spare, False, each.dimensions, each.winding_y)
            for each in criterion.windings
        ]
    return criterion, [truncation]


def fit_arguments(
    problem: Row, tables: VertexTables, progress: Progress | None, truncation: Truncation | None = None
) -> dict[str, Any]:
    """The arguments that `fit_couplings` and `chi2_map` share."""
    criterion, truncations = problem_at(problem, truncation)
    return problem | {
        "criterion": criterion,
        "truncations": truncations,
        "m2": tables.m2,
        "tables": tables,
        "progress": progress,
    }


def local_minima(
    m2: float,
    vertices: Vertices,
    problem: Row,
    starts: list[Row],
    scattered: int | None,
    cheaper: Row | None,
    progress: Progress | None,
) -> Row:
    tables = vertices(m2)
    first = Truncation(**cheaper, dimensions=tables.dimensions) if cheaper else None
    fit = fit_couplings(
        **fit_arguments(problem, tables, progress, first),
        starts=[Couplings(**each) for each in starts],
        scattered_starts=scattered,
    )
    if cheaper and fit.minima:
        fit = fit_couplings(
            **fit_arguments(problem, tables, progress),
            starts=[each.couplings for each in fit.minima[:MOST_REFITTED]],
        )
    return {"fit": asdict(fit)}


def followed_branch(
    fits: Sequence[Stored], vertices: Vertices, problem: Row, progress: Progress | None
) -> Row:
    def descend(m2: float, start: Couplings) -> Fit:
        return fit_couplings(**fit_arguments(problem, vertices(m2), progress), starts=[start])

    return {"trajectory": asdict(follow_trajectory([Fit.from_dict(each["fit"]) for each in fits], descend))}


def trajectory_point(
    m2: float, branch: Stored, vertices: Vertices, truncation: list[Any], aP: float, windings: list[Row]
) -> Row:
    tables, trajectory = vertices(m2), Trajectory.from_dict(branch["trajectory"])
    loops = [Truncation(**loop) for loop in windings]
    found: Row = {"point": None}
    for fit in (fit for fit in trajectory.fits if fit.m2 == m2):
        minima = [with_tension(minimum, tables, loops) for minimum in fit.minima]
        if chosen := trajectory.points.get(fit.m2):
            at = fit.minima.index(chosen)
            finest = Truncation(truncation[0], truncation[1], dimensions=tables.dimensions)
            minima[at] = with_speeds(minima[at], tables, finest, aP)
            found |= {
                "point": {**vars(chosen.couplings), "scale": chosen.scale},
                "minimum": asdict(minima[at]),
            }
        found["fit"] = asdict(Fit(fit.m2, tuple(minima)))
    return found
