"""The file in which a run tells its jobs what to do, so that no setting passes through a shell.

After a line with the format version, each line holds the path of a result, a tab, and its job's description.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lctl.errors import StoredFileError
from lctl.store.files import FORMAT_VERSION, write_bytes

JOB_LIST = ".jobs"


def write_job_list(folder: Path, descriptions: Mapping[str, str]) -> None:
    lines = {"format_version": str(FORMAT_VERSION), **descriptions}
    write_bytes(folder / JOB_LIST, "".join(f"{path}\t{text}\n" for path, text in lines.items()).encode())


def listed_jobs(folder: Path) -> Iterator[tuple[str, str]]:
    """The path and the description of each job of the latest run, if there was one."""
    if (folder / JOB_LIST).exists():
        with open(folder / JOB_LIST, encoding="ascii", errors="replace") as lines:
            for line in lines:
                path, _, description = line.partition("\t")
                if path.startswith("store/"):
                    yield path, description


def read_description(folder: Path, path: str) -> dict[str, Any]:
    for listed, description in listed_jobs(folder):
        if listed == path:
            return json.loads(description)
    raise StoredFileError(
        f"{folder / JOB_LIST} does not list {path}: run snakemake again, without --no-hooks"
    )
