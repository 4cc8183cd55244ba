"""One invocation of the workflow: all that the Snakefile needs, without Snakemake."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lctl.config.cluster_names import check_cluster_names
from lctl.config.load import load_config
from lctl.errors import InputError, LctlError
from lctl.pipeline import folder
from lctl.pipeline.closing import closing_summary
from lctl.pipeline.job import Job
from lctl.pipeline.planning import OPT_IN, make_plan
from lctl.pipeline.stages.summary import SUMMARY
from lctl.pipeline.task import Result
from lctl.solver.cost import require_memory

FAILURES_SHOWN = 10


@contextmanager
def one_line_errors() -> Iterator[None]:
    """Exits, since Snakemake would print a traceback for any exception."""
    try:
        yield
    except (LctlError, OSError) as problem:
        sys.exit(f"error: {problem}")


class Session:
    """Only `start` writes to the results folder, because dry runs and cluster jobs plan too."""

    def __init__(self, config_files: Sequence[Path], overrides: Sequence[str] = ()) -> None:
        with one_line_errors():
            if len(config_files) > 1:
                raise InputError("--configfile takes one file, which stands alone: add changes with --config")
            self.plan = make_plan(load_config(config_files[0] if config_files else "config.yaml", overrides))
        self.folder = Path(self.plan.config.output).expanduser()
        self._prefix = f"{self.folder}/"
        self._by_key = {job.key: job for job in self.plan.jobs.values()}
        self._arguments = [*config_files, *overrides]
        self._pending: list[Job] = []

    def path(self, file: str) -> str:
        return self._prefix + file

    def job(self, key: str) -> Job:
        try:
            return self._by_key[key]
        except KeyError:
            sys.exit(f"error: {key} is not a job of this config and this code. Has either changed since?")

    def inputs(self, job: Job) -> list[str]:
        return [file for need in job.needs for file in self.outputs(need)]

    def outputs(self, job: Job) -> list[str]:
        return [self._prefix + file for file in (*job.files, job.path)]

    def target(self, stage: str | None = None) -> list[str]:
        """The files of one stage, or of all that are enabled."""
        if stage and not self.plan.enabled(stage) and stage not in OPT_IN:
            sys.exit(
                f"error: {stage} is switched off in the config: switch it on, or add --config {stage}=true"
            )
        jobs = self.plan.published.get(stage, []) if stage else self.plan.publishers()
        return [file for job in jobs for file in self.outputs(job)]

    def start(self, to_make: Iterable[str], local: bool) -> None:
        """Before the first job. `to_make` are the files that this run will write."""
        wanted = set(to_make)
        self._pending = [job for job in self.plan.jobs.values() if self.path(job.path) in wanted]
        with one_line_errors():
            if not local:
                check_cluster_names([self.folder, *self._arguments])
            elif self._pending:
                largest = max(self._pending, key=lambda job: job.cost.memory)
                what = f"{largest.rule} ({largest.label})"
                require_memory(int(largest.cost.memory), largest.cost.states, what)
            folder.lock(self.folder)
            folder.adopt(self.folder, self.plan)
        for job in self._pending:
            (self.folder / job.log).unlink(missing_ok=True)
        for notice in self.plan.notices:
            print(f"note: {notice}", file=sys.stderr)

    def summary(self) -> str:
        """Of the whole run if it is complete, or else of what the named targets made."""
        made = [job for job in self._pending if job.files]
        with one_line_errors():
            if any(SUMMARY in job.files for job in made):
                return (self.folder / SUMMARY).read_text(encoding="utf-8")
            results = [Result(self.folder / job.path) for job in made if (self.folder / job.path).exists()]
        problems = list(dict.fromkeys(problem for result in results for problem in result.problems))
        return closing_summary(self.folder, results, problems)

    def failures(self) -> str:
        """Each job that started and did not finish, with the last line of its log."""
        stopped = [
            job
            for job in self._pending
            if (self.folder / job.log).exists() and not (self.folder / job.path).exists()
        ]
        lines = [f"{len(stopped)} job(s) stopped. The rest is kept, and the same command carries on from it."]
        for job in stopped[:FAILURES_SHOWN]:
            log = self.folder / job.log
            last = log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:]
            lines += [f"{job.rule} {job.label}".strip(), *(f"    {line}" for line in last), f"    see {log}"]
        return "\n".join(lines)
