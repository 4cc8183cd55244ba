"""a²σ from the winding modes, for stages that turn lengths and momenta into units of √σ."""

from __future__ import annotations

from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan
from lctl.pipeline.points import Point
from lctl.pipeline.stages.string_tension import winding_job
from lctl.pipeline.stages.string_tension.tables import tension_fit
from lctl.pipeline.task import Task


def spacing_jobs(plan: Plan) -> list[Job]:
    """The winding modes of every point that has a scale, whether or not their own stage is on."""
    return [winding_job(plan, point) for point in plan.points if point.fit or point.scale is not None]


def lattice_spacings(task: Task) -> dict[Point, float]:
    """a²σ, from the input `windings`. A point whose tension is not positive has no spacing."""
    spacings = {}
    for result in task.results("windings"):
        a2_sigma = result.point.over_sigma(tension_fit(result).slope)
        if a2_sigma is not None and a2_sigma > 0:
            spacings[result.point] = a2_sigma
        else:
            task.warn("the string tension is not positive", point=result.header["label"])
    return spacings
