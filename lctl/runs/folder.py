"""Makes a results folder ready for a run."""

from __future__ import annotations

import errno
import fcntl
import json
import os
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from lctl.errors import LctlError
from lctl.store.archive import read_header
from lctl.store.files import remove_abandoned
from lctl.store.results import PROVENANCE

RECORDS = "store/records"
REPORT, SUMMARY = "report.html", "summary.txt"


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


def header_of(record: Path) -> dict[str, Any]:
    """Empty if the record is missing or damaged, which only means that its tables are written again."""
    try:
        return read_header(record)
    except OSError:
        return {}


def log_of(folder: Path, result: str) -> str:
    return str(folder / "logs" / Path(result).relative_to(folder / "store").with_suffix(".log"))


def result_of(folder: Path, log: Path) -> Path:
    return folder / "store" / log.relative_to(folder / "logs").with_suffix(".npz")


def tidy(folder: Path, files: Mapping[str, Sequence[str]], current: Collection[str]) -> None:
    """Remove lctl's tables and figures, but for the `files` of the `current` rules, and what a kill left."""
    known = {file for own in files.values() for file in own} | set(_summarised(folder))
    records = [path for path in (folder / RECORDS).glob("*.npz") if path.stem not in current]
    known |= {file for record in records for file in header_of(record).get("checksums", ())}
    for file in known.difference(*(files[rule] for rule in current)):
        _remove(folder, file)
    for path in records:
        path.unlink(missing_ok=True)
    remove_abandoned(folder, "**/")
    # Snakemake fails a job whose input is dated in the future, as in a copy from a clock that is ahead.
    for path in [*folder.glob("store/**/*.npz"), *(folder / file for own in files.values() for file in own)]:
        with suppress(OSError):
            if path.stat().st_mtime > time.time():
                os.utime(path)


def withdraw_summary(folder: Path, file: str, checksum: str) -> None:
    """Remove what tells of another version of this file, as when its rule alone is forced to run again."""
    if _summarised(folder).get(file, checksum) != checksum:
        for each in (REPORT, SUMMARY, PROVENANCE):
            _remove(folder, each)


def _summarised(folder: Path) -> dict[str, str]:
    """The checksum of each file of the last complete run."""
    try:
        return dict(json.loads((folder / PROVENANCE).read_bytes())["checksums"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _remove(folder: Path, file: str) -> None:
    # A results folder may come from someone else, so its list is not trusted to stay inside it.
    if not Path(file).is_absolute() and ".." not in Path(file).parts:
        (folder / file).unlink(missing_ok=True)
