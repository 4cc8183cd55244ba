"""What a long solve keeps on disk, so that it can carry on after a kill.

A checkpoint is one vector. It only ever serves as a start, so no stale or foreign one can change a level.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from lctl.errors import InputError, StoredFileError
from lctl.store.archive import read_data, write_archive
from lctl.store.files import checksum, remove_abandoned
from lctl.support.arguments import as_path

SHORTEST_INTERVAL = 5.0
# Writing takes at most about one part in this many of a solve's time.
_WORK_PER_WRITE = 20


class Checkpoints:
    """A file in `folder` for each problem, which is named by any text that describes it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.used, self.due = folder, set[Path](), 0.0

    def load(self, problem: str, size: int) -> np.ndarray | None:
        self.due = time.monotonic() + SHORTEST_INTERVAL
        if not (path := self._path(problem)).exists():
            return None
        try:
            vector = read_data(path).get("start")
        except StoredFileError as error:
            warnings.warn(f"starting afresh, as {error}", stacklevel=2)
            return None
        if not isinstance(vector, np.ndarray) or vector.shape != (size,) or vector.dtype != np.float64:
            return None
        return vector if np.isfinite(vector).all() else None

    def offer(self, problem: str, vector: Callable[[], np.ndarray], final: bool) -> None:
        """Store it if that is due, or if it is the `final` one of a problem that has a file."""
        began = time.monotonic()
        if began >= self.due or (final and self._path(problem).exists()):
            try:
                write_archive(self._path(problem), {"problem": problem}, {"start": vector()})
            except OSError as error:
                warnings.warn(f"no checkpoint is kept in {self.folder}: {error.strerror}", stacklevel=2)
            now = time.monotonic()
            self.due = now + max(SHORTEST_INTERVAL, _WORK_PER_WRITE * (now - began))

    def _path(self, problem: str) -> Path:
        self.used.add(path := self.folder / f"checkpoint-{checksum(problem.encode())[:16]}.npz")
        return path


@contextmanager
def checkpoints_in(folder: str | Path | Checkpoints | None) -> Iterator[Checkpoints | None]:
    """The files are removed if the outermost block ends well."""
    if folder is None or isinstance(folder, Checkpoints):
        yield folder
        return
    kept = Checkpoints(as_path("checkpoint", folder))
    nearest = next(each for each in (kept.folder, *kept.folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"checkpoint = {folder} is not allowed: {nearest} is no folder that can be written")
    remove_abandoned(kept.folder, "")
    yield kept
    for path in kept.used:
        with suppress(OSError):
            path.unlink()
