"""What a run sets up for its cluster jobs, which inherit its environment."""

from __future__ import annotations

import os
import shlex
import shutil
import time
from pathlib import Path

from lctl.errors import InputError
from lctl.store.files import write_bytes

BEGAN = "LCTL_RUN_BEGAN"
# Snakemake's Slurm plugin waits for ever on `CANCELLED by 1000`, on PREEMPTED, and where accounting is off.
# Its query ends with the name of the run's jobs.
SACCT = """#!/bin/sh
case "$*" in *JobIdRaw,State*--name*) ;; *) exec {sacct} "$@" ;; esac
for name; do :; done
states=$({sacct} "$@" || squeue --noheader --states all --format '%i|%T' --name "$name") || exit
printf '%s\\n' "$states" | sed -e 's/|CANCELLED .*/|CANCELLED/' -e 's/|PREEMPTED$/|CANCELLED/'
"""


def prepare_submissions(scratch: Path) -> None:
    """Note when the run began, and put a `sacct` on its PATH whose answers the plugin understands."""
    os.environ[BEGAN] = str(time.time())
    if sacct := shutil.which("sacct"):
        wrapper = scratch.absolute() / "bin" / "sacct"
        if os.pathsep in str(wrapper):
            raise InputError(f"{wrapper.parent} cannot go on the PATH: submit from a path without a colon")
        write_bytes(wrapper, SACCT.format(sacct=shlex.quote(sacct)).encode())
        wrapper.chmod(0o755)
        os.environ["PATH"] = f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"


def made_meanwhile(result: Path) -> bool:
    """Whether another submission has stored this since the run began. An older result is being forced."""
    return result.exists() and result.stat().st_mtime > float(os.environ.get(BEGAN, "inf"))
