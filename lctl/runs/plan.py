"""The jobs that a run has still to do, and what they are expected to cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from lctl.runs.points import label
from lctl.runs.scan import Scan, Wildcards
from lctl.solver.cost import INTERPRETER_BYTES
from lctl.stages.costs import Cost
from lctl.support.memory import require_memory

# Of a job that writes tables or figures.
TABULATING = Cost(seconds=0.7)


class Planned(NamedTuple):
    """A plain rule of the user's is a stage by itself, and has no cost that lctl knows."""

    stage: str
    rule: str
    wildcards: Wildcards
    cost: Cost | None

    @property
    def name(self) -> str:
        return f"{self.rule} ({place})" if (place := str(label(self.wildcards))) else self.rule

    @property
    def memory(self) -> float:
        return max(self.cost.memory, INTERPRETER_BYTES) if self.cost else 0


def jobs_to_do(scan: Scan, dag: Any) -> dict[int, Planned]:
    """By their numbers in Snakemake's graph. A rule that only names a target is no job."""

    def planned(rule: str, wildcards: Wildcards) -> Planned:
        cost = TABULATING if rule in scan.published else None
        cost = scan.stored[rule].cost(wildcards) if rule in scan.stored else cost
        return Planned(scan.stages.get(rule, rule), rule, wildcards, cost)

    return {job.jobid: planned(job.name, job.wildcards) for job in dag.needrun_jobs() if not job.is_norun}


def check_memory(jobs: Sequence[Planned]) -> None:
    if jobs and (job := max(jobs, key=lambda each: each.memory)).cost:
        require_memory(int(job.cost.memory), job.cost.states, job.name)


def cost_table(jobs: Sequence[Planned], order: Sequence[str]) -> str:
    """A row for each stage, in this order, and then the job that needs most."""

    def row(name: str, own: Sequence[Planned]) -> tuple[str, str, str, str]:
        if not (seconds := [job.cost.seconds for job in own if job.cost]):
            return name, f"{len(own):,}", "?", "?"
        return name, f"{len(own):,}", _hours(sum(seconds)), _gigabytes(max(job.memory for job in own))

    stages = {stage: list[Planned]() for stage in order}
    for job in jobs:
        stages.setdefault(job.stage, []).append(job)
    rows = [("stage", "jobs", "core-hours", "largest memory")]
    rows += [*(row(stage, own) for stage, own in stages.items() if own), row("total", jobs)]
    width = max(len(each[0]) for each in rows)
    lines = [f"{name:{width}}{count:>9}{hours:>13}{memory:>17}" for name, count, hours, memory in rows]
    if costed := [(job, job.cost) for job in jobs if job.cost]:
        job, cost = max(costed, key=lambda each: each[1].memory)
        asked = _gigabytes(1e6 * cost.mem_mb())
        lines += ["", f"Most memory: {job.name}, {_gigabytes(job.memory)}; it asks a cluster for {asked}"]
        job, cost = max(costed, key=lambda each: each[1].seconds)
        lines += [f"Most time: {job.name}, {_hours(cost.seconds)} core-hours"]
    return "\n".join(lines)


def _hours(seconds: float) -> str:
    hours = seconds / 3600
    return f"{hours:,.1f}" if hours >= 1 else f"{hours:.4f}"


def _gigabytes(memory: float) -> str:
    return f"{memory / 1e9:,.1f} GB"
