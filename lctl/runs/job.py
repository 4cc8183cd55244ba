"""What a rule's script is given: its point and its inputs, and ways to store a result and to report."""

from __future__ import annotations

import atexit
import gc
import json
import os
import sys
import time
import traceback
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, redirect_stderr, redirect_stdout
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from numpy.linalg import LinAlgError

from lctl.errors import ConvergenceError, Doubt, InputError, LctlError, NoResult, PartFailed, PhysicsWarning
from lctl.parameters import Truncation
from lctl.point import Point
from lctl.runs.cluster import made_meanwhile
from lctl.runs.folder import log_of, withdraw_summary
from lctl.runs.points import Label, as_number, couplings_values, label, truncation_of
from lctl.store.archive import read_data, read_header, write_archive
from lctl.store.csv_tables import Table, csv_bytes, read_table
from lctl.store.files import checksum, write_bytes
from lctl.support.code_digest import AS_IMPORTED, code_digest, edited
from lctl.support.user_code import StaleCode
from lctl.tables.columns import with_own_columns
from lctl.terms import Term
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    import pandas as pd

Entered = TypeVar("Entered")

SEVERITIES = ("failed", "warning", "skipped")
LIBRARIES = ("numpy", "scipy", "numba", "mpmath")
# The variable in which a run lists the user's files that each rule can read, with their dates.
WATCHED_FILES = "LCTL_WATCHED_FILES"


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


class Skipped(NoResult):
    """A job that needs the answer of one that had none."""


class Problem(NamedTuple):
    """A row of problems.csv. `severity` is one of SEVERITIES."""

    severity: str
    rule: str
    point: str
    message: str
    grave: bool = False

    @property
    def doubt(self) -> Doubt:
        return Doubt.of(self.message)

    @property
    def place(self) -> Mapping[str, str]:
        """The values that `point` names, if it is a job's label."""
        return self.point.values if isinstance(self.point, Label) else {}

    @property
    def details(self) -> dict[str, Any]:
        """What its texts carry, which JSON would drop."""
        return {"advice": self.doubt.advice, "kind": self.doubt.kind, "place": self.place}

    def restored(self, advice: str = "", kind: str = "", place: Mapping[str, str] | None = None) -> Problem:
        point = Label.of(place) if place else self.point
        return self._replace(point=point, message=Doubt(self.message, advice, kind))


class Result:
    """A stored result. `result["M2"]` reads one entry of what its job saved."""

    def __init__(self, path: Path, terms: Sequence[Term] = ()) -> None:
        self.path, self._terms = path, terms
        self.header = read_header(path)
        self.ok: bool = self.header["status"] == "ok"
        # The job's params, and those of its wildcards that are numbers.
        self.settings: dict[str, Any] = self.header["settings"]

    @cached_property
    def point(self) -> Point:
        return Point.from_columns(self.header["point"], self._terms)

    @property
    def label(self) -> str:
        return Label.of(self.header["place"]) if "place" in self.header else self.header["label"]

    @property
    def truncation(self) -> Truncation:
        return Truncation(self.settings["K"], self.settings["p_max"], dimensions=self.point.theory.dimensions)

    @property
    def file(self) -> str:
        """Its path inside the results folder."""
        parts = self.path.parts
        return "/".join(parts[parts.index(self.header["digest"]) - 2 :])

    @property
    def problems(self) -> list[Problem]:
        """Its own, and those of every job before it."""
        rows = self.header["problems"]
        # A released result has only the texts.
        details = self.header.get("problem_details", [{}] * len(rows))
        return [Problem(*row).restored(**own) for row, own in zip(rows, details, strict=True)]

    def data(self, *keys: str) -> dict[str, Any]:
        """The entries named, or all of them."""
        return read_data(self.path, *keys)

    def __getitem__(self, key: str) -> Any:
        return self.data(key)[key]


class Job:
    """`with Job(snakemake) as job:` logs what the block prints, and stores its outcome when it ends.

    A failure that would only happen again is an outcome too. Any other stops the job, so that it is retried.
    """

    def __init__(self, snakemake: Any) -> None:
        self.rule: str = snakemake.rule
        self.threads: int = snakemake.threads
        self.params: dict[str, Any] = json.loads(json.dumps(dict(snakemake.params.items())))
        self.wildcards: dict[str, str] = dict(snakemake.wildcards.items())
        self.label = label(self.wildcards)
        self.folder = Path(snakemake.config["output"])
        self.problems: list[Problem] = []
        self.leads: list[str] = []
        self.headlines: list[str] = []
        self.checksums: dict[str, str] = {}
        self._snakemake = snakemake
        self._saved: dict[str, Any] = {}
        # The stored result comes last, after any tables and figures.
        *self._files, self._path = (
            Path(file).relative_to(self.folder).as_posix() for file in snakemake.output
        )
        # The released name of the input `marker` is `stamp`.
        self._digest = (
            self.wildcards.get("digest") or Path(snakemake.input.get("marker") or snakemake.input.stamp).name
        )
        self._log = Path(snakemake.log[0] if snakemake.log else log_of(self.folder, snakemake.output[-1]))
        self._started = time.monotonic()
        self._watched: dict[str, int] = json.loads(os.environ.get(WATCHED_FILES, "{}")).get(self.rule, {})
        if self._watched:
            sys.addaudithook(self._unwatch_outputs)

    def __enter__(self) -> Job:
        if made_meanwhile(self.folder / self._path):
            write_bytes(self._log, b"kept: another submission has made this result\n")
            sys.exit(0)
        # Collecting garbage during imports, and again at exit, takes a quarter of a short job's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        # Snakemake limits the threads of BLAS, but not those of numba.
        os.environ["NUMBA_NUM_THREADS"] = str(self.threads)
        if "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()
        self._stack, self._contexts = ExitStack(), ExitStack()
        self._log.parent.mkdir(parents=True, exist_ok=True)
        log = self._stack.enter_context(self._log.open("w", 1, encoding="utf-8"))
        self._stack.enter_context(redirect_stdout(log))
        self._stack.enter_context(redirect_stderr(log))
        self._warnings = self._stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always", PhysicsWarning)
        self.log(f"{self.rule} {self.label}: starts with {self.threads} thread(s)")
        return self

    def __exit__(self, kind: object, problem: BaseException | None, trace: TracebackType | None) -> bool:
        with self._stack:
            try:
                self._contexts.__exit__(type(problem) if problem else None, problem, trace)
                self._finish(problem)
                return True
            except LctlError as error:
                print(f"error: {error}")
            except OSError as error:
                print(f"error: {error}, while making {self._path}: put that right and run the same command")
            except Exception:
                traceback.print_exc()
        sys.exit(f"{self.rule} stopped: see {self._log}")

    def entered(self, context: AbstractContextManager[Entered]) -> Entered:
        """A context that ends with the job."""
        return self._contexts.enter_context(context)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Its params, and those of its wildcards that are numbers."""
        named = ("digest", "source", "couplings")
        return self.params | {
            name: as_number(text) for name, text in self.wildcards.items() if name not in named
        }

    def is_single(self, name: str) -> bool:
        """Whether the input of this name is one file, and not a list."""
        return isinstance(self._snakemake.input[name], str)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The user's own, which each job loads for itself."""
        if not (records := self._snakemake.config.get("terms")):
            return ()
        from lctl.settings.own_terms import terms_of_a_run

        return terms_of_a_run(records)

    @cached_property
    def inputs(self) -> dict[str, list[Result]]:
        """The stored results under each name of the rule's `input`, whether or not their jobs failed."""
        listed = {
            name: [files] if isinstance(files, str) else files
            for name, files in self._snakemake.input.items()
        }
        return {
            name: [Result(Path(f), self.terms) for f in files if f.endswith(".npz")]
            for name, files in listed.items()
        }

    @cached_property
    def point(self) -> Point:
        """The job's couplings, whether they were given or fitted."""
        if self.wildcards["source"] != "fit":
            values = couplings_values(self.wildcards["couplings"])
        elif not (fit := self.inputs["fit"][0]).ok or not (values := fit["point"]):
            raise Skipped("the fit found no couplings at this m2")
        place = {"source": self.wildcards["source"], "m2": float(self.wildcards["m2"])}
        return Point.from_columns(self._snakemake.config | values | place, self.terms)

    @property
    def truncation(self) -> Truncation:
        return truncation_of(self.wildcards, self._snakemake.config["dimensions"])

    def vertices(self, m2: float | None = None) -> VertexTables:
        """The tables in the input `vertices`, at this m² or at the job's own."""
        m2 = float(self.wildcards["m2"]) if m2 is None else m2
        parts = [part for part in self.all_results("vertices") if part.settings["m2"] == m2]
        known = {key: table for part in parts for key, table in part.data().items()}
        return VertexTables(m2, known=known, **parts[0].settings["theory"]).with_terms(self.terms)

    def result(self, name: str) -> Result:
        """The result of a single input. If that job failed, this one is skipped."""
        (result,) = self.all_results(name)
        return result

    def all_results(self, name: str) -> list[Result]:
        """The results of a list of inputs. If any of those jobs failed, this one is skipped."""
        for result in self.inputs[name]:
            if not result.ok:
                reason = f"it needs {result.header['rule']}"
                raise Skipped(Doubt(f"{reason} ({result.label})", kind=reason))
        return self.inputs[name]

    def results(self, name: str) -> list[Result]:
        """The results of a list of inputs, in order, without those that failed."""
        return [result for result in self.inputs.get(name, ()) if result.ok]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables in the input `tables`, by name."""
        sums = {file: own for each in self.inputs["tables"] for file, own in each.header["checksums"].items()}
        paths = [Path(file) for file in self._snakemake.input["tables"] if file.endswith(".csv")]
        return {path.stem: read_table(path, sums[f"tables/{path.name}"]) for path in paths}

    def save(self, **data: Any) -> None:
        """Keep arrays, and whatever JSON can hold, as the job's result."""
        self._saved |= data

    def write_table(self, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
        """A table with the built-in couplings gets the own ones too."""
        own = [term.name for term in self.terms]
        columns = with_own_columns(table, own).column_names
        if own and "terms" in columns:
            rows = ({"terms": " ".join(own), **row} for row in rows)
        self.write_file(table.file, csv_bytes(columns, rows))

    def write_file(self, file: str, contents: bytes) -> None:
        """Write one of the rule's outputs, whole or not at all."""
        if file not in self._files:
            raise KeyError(f"{file} is not among the outputs of rule {self.rule}")
        withdraw_summary(self.folder, file, checksum(contents))
        write_bytes(self.folder / file, contents)
        self.checksums[file] = checksum(contents)

    def log(self, message: str) -> None:
        """A line in the job's log."""
        print(f"[{time.monotonic() - self._started:8.1f} s] {message}", flush=True)

    def headline(self, line: str, *, lead: bool = False) -> None:
        """A line of the closing summary, from a table's job. The summary opens with those that `lead`."""
        (self.leads if lead else self.headlines).append(line)

    def warn(
        self, message: str, *, point: str | None = None, severity: str = "warning", grave: bool = False
    ) -> None:
        """A row of problems.csv, under the job's own label unless `point` names another.

        It is `grave` if the run's results should not be quoted without it. The summary adds the advice of a
        `message` that is an `lctl.errors.Doubt`.
        """
        self.log(f"{severity}: {message}")
        where = self.label if point is None else point
        text = " ".join(message.split())
        doubt = message.reworded(text) if isinstance(message, Doubt) else text
        self.problems.append(Problem(severity, self.rule, where, doubt, grave))

    def all_problems(self) -> list[Problem]:
        inherited = [problem for results in self.inputs.values() for r in results for problem in r.problems]
        return list(dict.fromkeys(inherited + self.problems))

    def made_with(self) -> list[dict[str, Any]]:
        """Each set of library versions, with the results that it made, of this one and those before it."""
        entries = [entry for each in self.inputs.values() for r in each for entry in r.header["made_with"]]
        entries.append(library_versions() | {"results": [self._path]})
        results: dict[tuple[str, ...], set[str]] = {}
        for entry in entries:
            results.setdefault(tuple(entry[name] for name in LIBRARIES), set()).update(entry["results"])
        return [dict(zip(LIBRARIES, key, strict=True), results=sorted(own)) for key, own in results.items()]

    def _unwatch_outputs(self, event: str, details: tuple[Any, ...]) -> None:
        """A data file that the script writes itself is no input, and its change must not stop the job."""
        if event == "open" and not isinstance(details[0], int) and details[2] & (os.O_WRONLY | os.O_RDWR):
            file = os.path.abspath(os.fsdecode(details[0]))
            if not file.endswith(".py"):
                self._watched.pop(file, None)

    def _check_code(self) -> None:
        """Any module may have been imported late, so none may have changed, even for a moment."""
        changed = edited(self._watched)
        # A user's script runs from a copy, in a folder that is named by its digest.
        script = Path(getattr(self._snakemake, "scriptdir", "")).name
        if changed or edited(AS_IMPORTED) or not self._digest.endswith(script + code_digest()):
            what = changed[0] if changed else "the script or lctl's source" if script else "lctl's source"
            raise LctlError(f"{what} has changed since this run began: run the same command again")

    def _finish(self, problem: BaseException | None) -> None:
        self._check_code()
        is_outcome = isinstance(problem, NoResult | ConvergenceError | InputError | LinAlgError)
        if problem and (self._files or not is_outcome or isinstance(problem, StaleCode)):
            raise problem
        status = "skipped" if isinstance(problem, Skipped) else "failed" if problem else "ok"
        if problem:
            self.warn(Doubt.of(problem), severity=status)
        for category, message in dict.fromkeys(
            (each.category, Doubt.of(each.message)) for each in self._warnings
        ):
            if issubclass(category, PhysicsWarning):
                self.warn(message, severity="failed" if category is PartFailed else "warning")
            else:
                self.log(message)
        if unwritten := set(self._files) - set(self.checksums):
            raise RuntimeError(f"the job did not write {', '.join(sorted(unwritten))}")
        problems = self.all_problems()
        header = {
            "rule": self.rule,
            "label": self.label,
            "place": label(self.wildcards).values,
            "digest": self._digest,
            "settings": self.settings,
            "status": status,
            "terms": [term.record for term in self.terms],
            "point": self.point.record if "source" in self.wildcards and not problem else None,
            "problems": problems,
            "problem_details": [each.details for each in problems],
            "leads": self.leads,
            "headlines": self.headlines,
            "checksums": self.checksums,
            "made_with": self.made_with(),
            "processor_seconds": time.process_time(),
        }
        write_archive(self.folder / self._path, header, {} if problem else self._saved)
        self.log(status)
