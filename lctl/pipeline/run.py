"""Runs one planned job: `python -m lctl.pipeline.run RESULT THREADS`."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lctl.errors import ConvergenceError, InputError, LctlError, PhysicsWarning
from lctl.pipeline.code_digest import code_digest
from lctl.pipeline.job_list import read_description

if TYPE_CHECKING:
    from lctl.pipeline.task import Task

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def run_job(folder: Path, path: str, description: Mapping[str, Any], threads: int = 1) -> None:
    """Call the job's function, and store the outcome at `path` in the results folder."""
    # NumPy is imported only now, after `main` has limited its threads.
    from lctl.pipeline.task import Task
    from lctl.store.archive import write_archive

    task = Task(folder, description, threads)
    task.log(f"{description['rule']} {description['label']}: starts with {threads} thread(s)")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PhysicsWarning)
        status, data = _outcome(task)
    for category, message in dict.fromkeys((warning.category, str(warning.message)) for warning in caught):
        (task.warn if issubclass(category, PhysicsWarning) else task.log)(message)
    if unwritten := set(description["files"]) - set(task.checksums):
        raise RuntimeError(f"the job did not write {', '.join(sorted(unwritten))}")
    header = {
        **description,
        "status": status,
        "point": task.point.columns if description["point"] and status == "ok" else description["point"],
        "problems": task.all_problems(),
        "leads": task.leads,
        "headlines": task.headlines,
        "checksums": task.checksums,
        "processor_seconds": time.process_time(),
    }
    write_archive(folder / path, header, data)
    task.log(status)


def _outcome(task: Task) -> tuple[str, Mapping[str, Any]]:
    """A failure that would only happen again is a result. Any other stops the job, so that it is retried."""
    from numpy.linalg import LinAlgError

    from lctl.pipeline.task import NoResult, Skipped

    module, _, name = task.description["function"].partition(":")
    if code_digest(module) != task.description["code"]:
        raise LctlError("lctl's source is not what this run was planned with: run the same command again")
    function = getattr(importlib.import_module(module), name)
    try:
        if task.description["point"]:
            task.log(f"at {task.point.couplings}")
        return "ok", function(task, **task.description["settings"]) or {}
    except (NoResult, ConvergenceError, InputError, LinAlgError) as problem:
        if task.description["files"]:
            raise
        status = "skipped" if isinstance(problem, Skipped) else "failed"
        task.warn(str(problem), severity=status)
        return status, {}


def main(result: str, threads: str) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, threads))
    # Collecting garbage during imports, and again at exit, takes a quarter of a short job's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    folder = Path(result).parents[2]
    path = Path(result).relative_to(folder).as_posix()
    try:
        run_job(folder, path, read_description(folder, path), int(threads))
    except LctlError as problem:
        sys.exit(f"error: {problem}")
    except OSError as problem:
        sys.exit(f"error: {problem}, while making {result}: put that right and run the same command again")


if __name__ == "__main__":
    main(*sys.argv[1:])
