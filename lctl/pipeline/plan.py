"""The jobs that a config asks for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

from lctl.pipeline.job import Job
from lctl.pipeline.points import PlannedPoint
from lctl.pipeline.resources import Cost

if TYPE_CHECKING:
    from lctl.config.model import Config
    from lctl.store.tables import Table

Inputs = Mapping[str, Job | Sequence[Job]]
Planner = TypeVar("Planner", bound=Callable[..., Any])


class Plan:
    """Filled by each stage in turn. A job that is added twice is kept once."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.points = [
            PlannedPoint(point.source, config.theory, point.m2, point.couplings, point.scale)
            for point in config.coupling_points()
        ]
        self.notices = config.notices()
        self.jobs: dict[str, Job] = {}
        self.published: dict[str, list[Job]] = defaultdict(list)
        self.stage = ""
        self.memo: dict[Hashable, Any] = {}

    def compute(
        self,
        rule: str,
        function: Callable[..., Mapping[str, Any]],
        *,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
        inputs: Inputs | None = None,
        point: PlannedPoint | None = None,
        cost: Cost | None = None,
    ) -> Job:
        """Add a job that stores what `function(task, **settings)` returns, if a table needs it."""
        label = ", ".join(filter(None, [point.label if point else "", label]))
        job = Job(rule, label, function, settings or {}, inputs or {}, point, cost or Cost())
        return self.jobs.setdefault(job.path, job)

    def publish(
        self,
        rule: str,
        function: Callable[..., None],
        *,
        tables: Iterable[Table] = (),
        files: Iterable[str] = (),
        settings: Mapping[str, Any] | None = None,
        inputs: Inputs | None = None,
        stage: str | None = None,
    ) -> Job:
        """Add the one job of `rule`, in which `function(task, **settings)` writes tables and other files.

        It belongs to the target of the stage being planned, unless `stage` names another.
        """
        files = (*(table.file for table in tables), *files)
        job = Job(rule, "", function, settings or {}, inputs or {}, files=files)
        self.jobs[job.path] = job
        self.published[stage or self.stage].append(job)
        return job

    def add_fitted_point(self, m2: float, fit: Job) -> PlannedPoint:
        """Have later stages solve at the couplings that `fit` finds.

        Its result holds `"point": {"lambda1", "lambda2", "lambda3", "scale"}`, or None if it found none.
        """
        self.points.append(PlannedPoint("fit", self.config.theory, m2, fit=fit))
        return self.points[-1]

    def enabled(self, stage: str) -> bool:
        """Whether a run with no named target includes this stage. One with no config section always runs."""
        return getattr(getattr(self.config, stage, None), "enabled", True)

    def publishers(self) -> list[Job]:
        """The publishing jobs of the enabled stages, so far."""
        return [job for stage, jobs in self.published.items() if self.enabled(stage) for job in jobs]

    def table_jobs(self, stage: str | None = None) -> dict[str, Job]:
        """The job behind each table so far, by its name: of the enabled stages, or of `stage` alone."""
        jobs = self.published.get(stage, []) if stage else self.publishers()
        return {
            file.removeprefix("tables/").removesuffix(".csv"): job
            for job in jobs
            for file in job.files
            if file.startswith("tables/")
        }


def planned_once(planner: Planner) -> Planner:
    """Remembers `planner(plan, *arguments)`, which a large scan asks for thousands of times."""

    @wraps(planner)
    def remembered(plan: Plan, *arguments: Hashable) -> Any:
        key = (planner, *arguments)
        if key not in plan.memo:
            plan.memo[key] = planner(plan, *arguments)
        return plan.memo[key]

    return cast(Planner, remembered)
