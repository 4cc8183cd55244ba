"""What a job's function is given: its point, its inputs, and ways to report."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lctl.errors import LctlError
from lctl.pipeline.points import Point
from lctl.store.archive import read_data, read_header
from lctl.store.files import checksum, write_bytes
from lctl.store.tables import Table, csv_bytes, read_table

if TYPE_CHECKING:
    import pandas as pd


SEVERITIES = ("failed", "warning", "skipped")


class NoResult(LctlError):
    """Raised by a job that has no answer. The reason is stored, and the rest of the scan goes on."""


class Skipped(NoResult):
    """A job that needs the answer of one that had none."""


class Problem(NamedTuple):
    """A row of problems.csv. `severity` is one of SEVERITIES."""

    severity: str
    rule: str
    point: str
    message: str
    grave: bool = False


class Result:
    """A stored result. `result["M2"]` reads one entry of what the job's function returned."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header = read_header(path)

    @property
    def ok(self) -> bool:
        return self.header["status"] == "ok"

    @property
    def settings(self) -> dict[str, Any]:
        return self.header["settings"]

    @cached_property
    def point(self) -> Point:
        return Point.from_columns(self.header["point"])

    @property
    def problems(self) -> list[Problem]:
        """Its own, and those of every job before it."""
        return [Problem(*problem) for problem in self.header["problems"]]

    def data(self, *keys: str) -> dict[str, Any]:
        """The entries named, or all of them."""
        return read_data(self.path, *keys)

    def __getitem__(self, key: str) -> Any:
        return self.data(key)[key]


class Task:
    """One running job. Its function may use `threads` threads."""

    def __init__(self, folder: Path, description: Mapping[str, Any], threads: int = 1) -> None:
        self.folder = folder
        self.threads = threads
        self.description = description
        self.problems: list[Problem] = []
        self.leads: list[str] = []
        self.headlines: list[str] = []
        self.checksums: dict[str, str] = {}
        self.started = time.monotonic()
        self.inputs = {
            name: [Result(folder / path) for path in ([paths] if isinstance(paths, str) else paths)]
            for name, paths in description["inputs"].items()
        }
        if fit := (description["point"] or {}).get("fit"):
            self.inputs["point"] = [Result(folder / fit)]

    @cached_property
    def point(self) -> Point:
        """The job's couplings, whether they were given or fitted."""
        columns = self.description["point"]
        if "fit" in columns:
            (fit,) = self.inputs["point"]
            if not fit.ok or fit["point"] is None:
                raise Skipped("the fit found no couplings at this m2")
            columns = {**fit["point"], **columns}
        return Point.from_columns(columns)

    def result(self, name: str) -> Result:
        """The result of a single input. If that job failed, this one is skipped."""
        (result,) = self.all_results(name)
        return result

    def all_results(self, name: str) -> list[Result]:
        """The results of a list of inputs. If any of those jobs failed, this one is skipped."""
        for result in self.inputs[name]:
            if not result.ok:
                raise Skipped(f"it needs {result.header['rule']} ({result.header['label']})")
        return self.inputs[name]

    def results(self, name: str) -> list[Result]:
        """The results of a list of inputs, in order, without those that failed."""
        return [result for result in self.inputs[name] if result.ok]

    def table(self, name: str) -> pd.DataFrame:
        """A table that one of the inputs wrote."""
        file = f"tables/{name}.csv"
        for results in self.inputs.values():
            for result in results:
                if file in result.header["checksums"]:
                    return read_table(self.folder / file, result.header["checksums"][file])
        raise KeyError(f"no input of this job writes {file}")

    def write_table(self, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
        self.write_file(table.file, csv_bytes(table.column_names, rows))

    def write_file(self, file: str, contents: bytes) -> None:
        """Write one of the planned files, whole or not at all."""
        if file not in self.description["files"]:
            raise KeyError(f"{file} is not among the files planned for this job")
        write_bytes(self.folder / file, contents)
        self.checksums[file] = checksum(contents)

    def log(self, message: str) -> None:
        """A line in the job's log."""
        print(f"[{time.monotonic() - self.started:8.1f} s] {message}", flush=True)

    def headline(self, line: str, *, lead: bool = False) -> None:
        """A line of the closing summary, from a publishing job. The summary opens with those that `lead`."""
        (self.leads if lead else self.headlines).append(line)

    def warn(
        self, message: str, *, point: str | None = None, severity: str = "warning", grave: bool = False
    ) -> None:
        """A row of problems.csv, under the job's own label unless `point` names another.

        It is `grave` if the run's results should not be quoted without it.
        """
        self.log(f"{severity}: {message}")
        label = self.description["label"] if point is None else point
        message = " ".join(message.split())
        self.problems.append(Problem(severity, self.description["rule"], label, message, grave))

    def all_problems(self) -> list[Problem]:
        inherited = [problem for results in self.inputs.values() for r in results for problem in r.problems]
        return list(dict.fromkeys(inherited + self.problems))
