"""What every kind of stored file shares."""

from __future__ import annotations

import hashlib
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from lctl.errors import StoredFileError

FORMAT_VERSION = 2
# The name says which process writes it, and where.
PARTIAL_FILES = ".lctl-*.partial"
HOST = hashlib.sha256(platform.node().encode()).hexdigest()[:8]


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
