"""Makes a results folder ready for a run."""

from __future__ import annotations

import errno
import fcntl
import json
import os
from pathlib import Path

from lctl.errors import LctlError
from lctl.pipeline.job_list import listed_jobs, write_job_list
from lctl.pipeline.plan import Plan
from lctl.store.files import PARTIAL_FILES

# Written after a run, by `snakemake --report`, from the tables and figures of that run.
REPORT = "report.html"


def lock(folder: Path) -> int:
    """Keep other runs out until this process ends, however it ends. Returns the descriptor that does so."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise LctlError(
            f"another run is writing to {folder}: wait for it, or give this one its own `output`"
        ) from None
    except OSError as problem:
        # Some cluster file systems have no locks.
        if problem.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    return descriptor


def adopt(folder: Path, plan: Plan) -> None:
    """Replace the folder's previous plan with this one, and remove what only that one vouched for."""
    for path, description in listed_jobs(folder):
        if path not in plan.jobs and (files := _published_files(description)):
            # The record goes too: without it, the job runs again if the config is changed back.
            for file in (path, *files, REPORT):
                _remove(folder, file)
    # The list is a hidden file, which a copy of the folder may lack.
    for job in (job for jobs in plan.published.values() for job in jobs):
        for record in (folder / job.path).parent.glob("*.npz"):
            if record != folder / job.path:
                record.unlink()
    for part in ("", "tables/", "figures/", "store/*/"):
        for partial in folder.glob(part + PARTIAL_FILES):
            partial.unlink(missing_ok=True)
    write_job_list(folder, {path: job.description for path, job in plan.jobs.items()})


def _published_files(description: str) -> list[str]:
    try:
        return json.loads(description)["files"]
    except (ValueError, KeyError):
        return []


def _remove(folder: Path, file: str) -> None:
    # A results folder may come from someone else, so its list is not trusted to stay inside it.
    if not Path(file).is_absolute() and ".." not in Path(file).parts:
        (folder / file).unlink(missing_ok=True)
