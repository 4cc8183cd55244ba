"""Rules `minima`, `branch` and `fit_point`: the minima at each m², the trajectory, and its point at each."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from lctl.analysis.trajectory import Criterion, Fit, fit_couplings, follow_trajectory
from lctl.parameters import Couplings, Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def find_minima(task: Task, *, problem: dict[str, Any], starts: list[dict[str, float]]) -> dict[str, Any]:
    fit = fit_couplings(**fit_arguments(task, problem), starts=[Couplings(**start) for start in starts])
    return {"fit": asdict(fit)}


def follow_branch(task: Task, *, problem: dict[str, Any], masses: list[float]) -> dict[str, Any]:
    def descend(m2: float, start: Couplings) -> Fit:
        return fit_couplings(**fit_arguments(task, problem, f"vertices_{masses.index(m2)}"), starts=[start])

    found = follow_trajectory([Fit.from_dict(result["fit"]) for result in task.results("fits")], descend)
    return {"trajectory": asdict(found)}


def describe_point(task: Task, *, problem: dict[str, Any], windings: list[dict[str, Any]]) -> dict[str, Any]:
    """The minima at one m² with their tensions, and the trajectory's point among them with its speeds."""
    from lctl.analysis.trajectory import Trajectory
    from lctl.analysis.trajectory.speeds import with_speeds, with_tension

    tables, trajectory = stored_vertices(task), Trajectory.from_dict(task.result("branch")["trajectory"])
    index = next((i for i, fit in enumerate(trajectory.fits) if fit.m2 == tables.m2), None)
    if index is None:
        return {"point": None}
    fit, chosen = trajectory.fits[index], trajectory.points.get(tables.m2)
    loops = [Truncation(**loop) for loop in windings]
    minima = [with_tension(minimum, tables, loops) for minimum in fit.minima]
    found: dict[str, Any] = {"point": None}
    if chosen:
        at = fit.minima.index(chosen)
        minima[at] = with_speeds(minima[at], tables, Truncation(*problem["truncations"][-1]))
        found = {"point": {**vars(chosen.couplings), "scale": chosen.scale}, "minimum": asdict(minima[at])}
    return found | {"fit": asdict(replace(fit, minima=tuple(minima)))}


def fit_arguments(task: Task, problem: dict[str, Any], vertices: str = "vertices") -> dict[str, Any]:
    """The arguments that `fit_couplings` and `chi2_map` share, from what `fit_problem` planned."""
    tables = stored_vertices(task, vertices)
    return problem | {
        "criterion": Criterion.from_dict(problem["criterion"]),
        "m2": tables.m2,
        "tables": tables,
        "truncations": [Truncation(*truncation) for truncation in problem["truncations"]],
        "progress": task.log,
    }
