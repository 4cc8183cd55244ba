"""What every kind of stored file shares."""

from __future__ import annotations

import hashlib
import os
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from lctl.errors import StoredFileError

FORMAT_VERSION = 3
# The name says which process writes it, and where.
PARTIAL_FILES = ".lctl-*.partial"
HOST = hashlib.sha256(platform.node().encode()).hexdigest()[:8]
# A partial file of another machine counts as abandoned after this long.
ABANDONED_SECONDS = 24 * 3600


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A stream whose contents take the name `path` only once all of them are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(PARTIAL_FILES.replace("*", f"{os.urandom(8).hex()}-{os.getpid()}-{HOST}"))
    try:
        with open(partial, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def remove_abandoned(folder: Path, depth: str) -> None:
    """The partial files that a kill has left. `depth` is the start of a glob."""
    for path in list(filter(_is_abandoned, folder.glob(depth + PARTIAL_FILES))):
        path.unlink(missing_ok=True)


def _is_abandoned(partial: Path) -> bool:
    """Cluster jobs outlive a Snakemake that is killed, and may still be writing."""
    import psutil

    match partial.stem.split("-"):
        case [_, _, process, host] if host == HOST and process.isdecimal():
            return not psutil.pid_exists(int(process))
        case [_, _, _, _]:
            return partial.exists() and time.time() - partial.stat().st_mtime > ABANDONED_SECONDS
    return True


def write_bytes(path: Path, contents: bytes) -> None:
    with atomic_writer(path) as stream:
        stream.write(contents)


def checksum(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def damaged(path: Path, reason: object) -> StoredFileError:
    return StoredFileError(f"{path} is damaged ({reason}): delete it and run the command that made it again")


def check_format_version(path: Path, version: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise StoredFileError(
            f"{path} has format version {version}, and this lctl reads versions 1 to {FORMAT_VERSION}: "
            "use the release that wrote it, or delete it and run the command that made it again"
        )
