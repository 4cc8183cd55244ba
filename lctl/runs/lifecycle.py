"""What happens around a run's jobs: the lock and the checks before them, and the summary after them.

It wraps the one call in which Snakemake runs jobs, so none can start before the lock is held. `onstart`,
`onsuccess` and `onerror` are left to the user, since Snakemake keeps only the last of each.
"""

from __future__ import annotations

import json
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lctl.errors import TooLargeError
from lctl.runs import folder, workers
from lctl.runs.cluster import prepare_submissions
from lctl.runs.cluster_names import check_cluster_names
from lctl.runs.command import MARK, WATCHED, say, stop_signals
from lctl.runs.job import Result
from lctl.runs.plan import TABULATING, Planned, check_memory, cost_table, jobs_to_do
from lctl.runs.scan import SCRATCH, Scan, one_line_errors
from lctl.runs.summary import SUMMARY, summary_text

FAILURES_SHOWN = 10
# Jobs, and seconds.
DEFAULT_JOB_RATE = (100, 1)
KILLED = "it was interrupted or killed, as happens when memory runs out"


class Lifecycle:
    """The workflow, the class of its scheduler and the logger are Snakemake's."""

    def __init__(self, scan: Scan, workflow: Any, scheduler_class: Any, logger: logging.Logger) -> None:
        self.scan, self.workflow, self._logger = scan, workflow, logger
        self._before: dict[Path, int] = {}
        # Taken out, so that a Snakemake which one of the jobs starts keeps quiet.
        self._watched = bool(os.environ.pop(WATCHED, None))
        self._tell(folder=str(scan.folder))
        schedule = scheduler_class.schedule
        scheduler_class.schedule = lambda scheduler: self._around(schedule, scheduler)

    @property
    def executes(self) -> bool:
        """Whether jobs are to be run or listed, which they are not for a report or a graph."""
        return self.workflow.executor_plugin is not None

    def _around(self, schedule: Callable[[Any], bool], scheduler: Any) -> bool:
        """`schedule` runs every job, and says whether all went well."""
        workflow = self.workflow
        if scheduler.workflow is not workflow or not workflow.is_main_process:
            return schedule(scheduler)
        if workflow.dryrun:
            return self._tell_plan() if self._watched else schedule(scheduler)
        if workflow.touch:
            note = "note: --touch leaves lctl's results as they are: dates do not decide what it reruns"
            say(note, sys.stderr)
            return schedule(scheduler)
        self._start(list(jobs_to_do(self.scan, workflow.dag).values()))
        if self._watched:
            self._logger.addHandler(Progress(self.scan, workflow.dag, self._tell))
            for number in stop_signals():
                signal.signal(number, _end_jobs)
        if succeeded := schedule(scheduler):
            self._summarise()
        else:
            self._report_failures(list(scheduler.failed))
        return succeeded

    def _tell(self, **news: Any) -> None:
        """To `lctl run`, if it is there."""
        if self._watched:
            sys.stderr.write(f"{MARK}{json.dumps(news)}\n")
            sys.stderr.flush()

    def _tell_plan(self) -> bool:
        if jobs := list(jobs_to_do(self.scan, self.workflow.dag).values()):
            more = "\nA checkpoint may add jobs." * any(self.workflow.dag.checkpoint_jobs)
            self._tell(plan=cost_table(jobs, list(self.scan.stages.values())) + more)
        try:
            check_memory(jobs)
        except TooLargeError as problem:
            self._tell(too_large=f"This machine would refuse the run: {problem}")
        return True

    def _start(self, jobs: list[Planned]) -> None:
        """Refuses what cannot be done, and removes the tables that are out of date."""
        scan, local = self.scan, self.workflow.local_exec
        with one_line_errors():
            if local:
                check_memory(jobs)
            else:
                check_cluster_names([scan.folder, *scan.arguments])
                prepare_submissions(SCRATCH)
            folder.lock(scan.folder)
            scan.tidy()
            self._before = self._dates()
        if local:
            bands = [int(job.wildcards["K"]) for job in jobs if job.rule == "vertices"]
            expanded_K = min(bands, default=0) if scan.config.scheme == "paper" else 0
            workers.start(expanded_K, draws=scan.enabled("figures"))
            self._lift_default_job_rate()
        for notice in scan.config.reminders() + scan.notices:
            say(f"note: {notice}", sys.stderr)

    def _lift_default_job_rate(self) -> None:
        """It spares a cluster's scheduler. Its timers multiply, and double Snakemake's time in a scan."""
        with suppress(AttributeError):
            limit = self.workflow.scheduler.job_rate_limiter
            if (limit.max_jobs, limit.timespan) == DEFAULT_JOB_RATE:
                self.workflow.scheduler.job_rate_limiter = None

    def _summarise(self) -> None:
        """The summary of the whole run if it is complete, or else of what the named targets made."""
        scan, changed = self.scan, self._changed()
        with one_line_errors():
            made = [Result(path) for rule in scan.published if (path := Path(scan.record(rule))) in changed]
            if any(SUMMARY in result.header["checksums"] for result in made):
                summary = (scan.folder / SUMMARY).read_text(encoding="utf-8")
            else:
                problems = list(dict.fromkeys(problem for result in made for problem in result.problems))
                summary = summary_text(scan.folder, made, problems) if made else ""
        say(f"\n{summary}", sys.stdout)
        self._tell(summary=summary, done=1, stage="finished", jobs_left=0)

    def _report_failures(self, failed: list[Any]) -> None:
        """Each job that started and did not finish, with the last line of its log."""
        logs = [path for path in self._changed() if path.suffix == ".log"]
        stopped = [log for log in logs if not folder.result_of(self.scan.folder, log).exists()]
        count = f"{len(stopped)} job(s) stopped" if stopped else "The run stopped outside lctl's own jobs"
        lines = [f"{count}. The rest is kept, and the same command carries on from it."]
        for log in stopped[:FAILURES_SHOWN]:
            last = "".join(log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:])
            # A job that fails by itself ends its log with the cause. Any other line starts with the time.
            cause = KILLED if not last or last.startswith("[") else last
            lines += [f"see {log}", f"    {cause}"]
        say("\n".join(["", *lines, ""]), sys.stderr)
        own = {*self.scan.stored, *self.scan.published}
        plain = [job for job in failed if not job.is_group() and job.name not in own]
        culprit = next((job.jobid for job in plain or failed), None)
        self._tell(failures="\n".join(lines), explained=bool(stopped and not plain), culprit=culprit)

    def _dates(self) -> dict[Path, int]:
        files = [*self.scan.folder.glob("logs/**/*.log"), *self.scan.folder.glob(f"{folder.RECORDS}/*.npz")]
        return {path: path.stat().st_mtime_ns for path in files}

    def _changed(self) -> list[Path]:
        return [path for path, date in self._dates().items() if self._before.get(path) != date]


def _end_jobs(*_: object) -> None:
    """Snakemake waits for local jobs, and a second signal would cut short its cancelling of a cluster's."""
    import psutil

    for number in stop_signals():
        signal.signal(number, lambda *_: None)
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.terminate()
    raise KeyboardInterrupt


class Progress(logging.Handler):
    """Tells how much of the work is done, by cost. Only the display rests on these events of Snakemake's."""

    def __init__(self, scan: Scan, dag: Any, tell: Callable[..., None]) -> None:
        super().__init__()
        self.scan, self.dag, self.tell = scan, dag, tell
        self.running: dict[int, str] = {}
        self.done = 0.0
        self._count()

    def _count(self) -> None:
        self.size, self.jobs = len(self.dag), jobs_to_do(self.scan, self.dag)
        self.total = self.done + sum((job.cost or TABULATING).seconds for job in self.jobs.values())

    def emit(self, record: logging.LogRecord) -> None:
        details = vars(record)
        event, number = details.get("event"), details.get("jobid", details.get("job_id", -1))
        if event == "job_info":
            # A checkpoint has added jobs.
            if len(self.dag) != self.size:
                self._count()
            self.tell(started=number)
            if number in self.jobs:
                self.running[number] = self.jobs[number].stage
        elif event == "job_error":
            self.tell(failed=number)
            self.running.pop(number, None)
        elif event == "job_finished" and number in self.jobs:
            self.done += (self.jobs.pop(number).cost or TABULATING).seconds
            self.running.pop(number, None)
        else:
            return
        # Only the end of the run is 100 %. The job that has run longest names the stage.
        done, stage = min(self.done / max(self.total, 1e-9), 0.99), next(iter(self.running.values()), None)
        self.tell(done=done, jobs_left=len(self.jobs), stage=stage)
