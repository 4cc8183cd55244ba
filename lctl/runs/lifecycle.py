"""What happens around a run's jobs: the lock and the checks before them, and the summary after them.

It follows the events of Snakemake's logger. `onstart`, `onsuccess` and `onerror` are left to the user, since
Snakemake keeps only the last of each.
"""

from __future__ import annotations

import atexit
import logging
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lctl.runs import folder, workers
from lctl.runs.cluster import prepare_submissions
from lctl.runs.cluster_names import check_cluster_names
from lctl.runs.command import WATCHED, tell
from lctl.runs.job import Result
from lctl.runs.scan import SCRATCH, Scan, Wildcards, one_line_errors
from lctl.runs.summary import SUMMARY, summary_text
from lctl.stages.costs import Cost

FAILURES_SHOWN = 10
# Jobs, and seconds.
DEFAULT_JOB_RATE = (100, 1)
KILLED = "it was interrupted or killed, as happens when memory runs out"


class Lifecycle(logging.Handler):
    """`workflow` is Snakemake's."""

    def __init__(self, scan: Scan, workflow: Any) -> None:
        super().__init__()
        self.scan, self.workflow = scan, workflow
        # Whether jobs are to be run or listed, which they are not for a report or a graph.
        self.executes = False
        self._local: bool | None = None
        self._before: dict[Path, int] | None = None
        # Taken out, so that a Snakemake which one of the jobs starts keeps quiet.
        self._progress = Progress(scan) if os.environ.pop(WATCHED, None) else None

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if event == "workflow_started":
            self.executes = True
        elif event == "resources_info" and self._local is None:
            # A dry run reports no resources, and a run on a cluster reports nodes in place of cores.
            self._local = not hasattr(record, "nodes")
        elif event == "run_info" and self._local is not None:
            self._start(self._local)
        elif (
            event == "progress" and self._before is not None and vars(record)["done"] == vars(record)["total"]
        ):
            self._finish()
        if self._progress:
            self._progress.follow(event, vars(record))

    def _start(self, local: bool) -> None:
        """Refuses what cannot be done, and removes the tables that are out of date."""
        scan = self.scan
        if self.workflow.touch:
            print(
                "note: --touch leaves lctl's results as they are: dates do not decide what it reruns",
                file=sys.stderr,
            )
            return
        with one_line_errors():
            if local:
                scan.check_memory()
            else:
                check_cluster_names([scan.folder, *scan.arguments])
                prepare_submissions(SCRATCH)
            folder.lock(scan.folder)
            scan.tidy()
            self._before = self._dates()
        atexit.register(self._report_failures)
        if local:
            bands = [int(job["K"]) for rule, job in scan.planned.values() if rule == "vertices"]
            expanded_K = min(bands, default=0) if scan.config.scheme == "paper" else 0
            workers.start(expanded_K, draws=scan.enabled("figures"))
            self._lift_default_job_rate()
        for notice in scan.config.reminders() + scan.notices:
            print(f"note: {notice}", file=sys.stderr)

    def _lift_default_job_rate(self) -> None:
        """It spares a cluster's scheduler. Its timers multiply, and double Snakemake's time in a scan."""
        with suppress(AttributeError):
            limit = self.workflow.scheduler.job_rate_limiter
            if (limit.max_jobs, limit.timespan) == DEFAULT_JOB_RATE:
                self.workflow.scheduler.job_rate_limiter = None

    def _finish(self) -> None:
        """The summary of the whole run if it is complete, or else of what the named targets made."""
        scan, changed = self.scan, self._changed()
        atexit.unregister(self._report_failures)
        with one_line_errors():
            made = [Result(path) for rule in scan.published if (path := Path(scan.record(rule))) in changed]
            if any(SUMMARY in result.header["checksums"] for result in made):
                summary = (scan.folder / SUMMARY).read_text(encoding="utf-8")
            else:
                problems = list(dict.fromkeys(problem for result in made for problem in result.problems))
                summary = summary_text(scan.folder, made, problems) if made else ""
        print(f"\n{summary}", flush=True)
        if self._progress:
            tell(summary=summary)

    def _report_failures(self) -> None:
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
        print("", *lines, "", sep="\n", file=sys.stderr)
        if self._progress:
            tell(failures="\n".join(lines), explained=bool(stopped))

    def _dates(self) -> dict[Path, int]:
        files = [*self.scan.folder.glob("logs/**/*.log"), *self.scan.folder.glob(f"{folder.RECORDS}/*.npz")]
        return {path: path.stat().st_mtime_ns for path in files}

    def _changed(self) -> list[Path]:
        return [path for path, date in self._dates().items() if (self._before or {}).get(path) != date]


class Progress:
    """Tells `lctl run` how much of the work is done, with each job weighed by its cost."""

    def __init__(self, scan: Scan) -> None:
        self.scan, self.total, self.done, self.jobs = scan, 0.0, 0.0, 0
        self.running: dict[int, tuple[str, float]] = {}
        tell(folder=str(scan.folder))

    def follow(self, event: str | None, details: Mapping[str, Any]) -> None:
        if event == "run_info":
            counts = {rule: count for rule, count in details["stats"].items() if rule != "total"}
            self.total, self.jobs = sum(map(self._of_rule, counts, counts.values())), sum(counts.values())
        elif event == "job_info":
            rule = details["rule_name"]
            self.running[details["jobid"]] = rule, self._of_job(rule, details["wildcards"])
        elif event == "job_finished":
            self.done += self.running.pop(details["job_id"], ("", 0))[1]
            self.jobs -= 1
        else:
            return
        # The job that has run longest names the stage.
        rule = next((rule for rule, _ in self.running.values()), None)
        stage = rule and self.scan.stages.get(rule, rule)
        tell(done=self.done / max(self.total, self.done, 1e-9), jobs_left=self.jobs, stage=stage)

    def _of_job(self, rule: str, wildcards: Wildcards) -> float:
        return self.scan.stored[rule].cost(wildcards).seconds if rule in self.scan.stored else Cost().seconds

    def _of_rule(self, rule: str, count: int) -> float:
        costs = [self._of_job(rule, job) for own, job in self.scan.planned.values() if own == rule]
        return count * (sum(costs) / len(costs) if costs else Cost().seconds)
