"""One invocation of the workflow: its config, and a name for each result that changes when the result would.

A rule's *digest* covers its params, its inputs' digests, and the bytes of lctl and of the user's own code.
Stored results lie in a folder of that name, so they are never out of date. Tables have fixed names, so
their job leaves a *record* with the digest, and a *marker* among its inputs is new whenever that is stale.
"""

from __future__ import annotations

import json
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lctl.config.load import load_config
from lctl.errors import InputError, LctlError
from lctl.inputs.text import tolerate_any_encoding
from lctl.runs import folder
from lctl.runs.job import WATCHED_FILES
from lctl.runs.points import as_text, couplings_text
from lctl.stages import all_drawings, all_stages
from lctl.stages.costs import Cost
from lctl.store.files import checksum, write_bytes
from lctl.support.code_digest import PACKAGE, code_digest, digest_of, named_files, watch

Wildcards = Mapping[str, str]

ON_REQUEST = [name for name, stage in all_stages().items() if stage.on_request]
SCRATCH = Path(".snakemake", "lctl")
# Older than any result, and yet a date that a zip file can hold: early in 1980.
LONG_AGO = 315_800_000
# Modules and data, whose change stops a job. A file of another kind may be a note that the job writes itself.
WATCHED_SUFFIXES = (".py", ".csv", ".tsv", ".dat", ".json", ".yaml", ".yml", ".toml", ".npy", ".npz")


class Stored(NamedTuple):
    pattern: str
    cost: Callable[[Wildcards], Cost]


class Published(NamedTuple):
    stage: str
    files: list[str]


@contextmanager
def one_line_errors() -> Iterator[None]:
    """Exits, since Snakemake would print a traceback for any exception."""
    try:
        yield
    except (LctlError, OSError) as problem:
        sys.exit(f"error: {problem}")


class Scan:
    """The rules fill in `stored` and `published`, and `definition` gives a rule's params and input files.

    Only `tidy` changes the results, because dry runs and cluster jobs read the rules too.
    """

    definition: Callable[[str], tuple[dict[str, Any], list[str]]]

    def __init__(self, config_files: Sequence[Path], overrides: Sequence[str] = ()) -> None:
        tolerate_any_encoding()
        # Unlike --configfile, this names a file without Snakemake parsing it first.
        named = [text for text in overrides if text.startswith("configfile=")]
        files: list[str | Path] = [*config_files, *(text.partition("=")[2] for text in named)]
        overrides = [text for text in overrides if text not in named]
        with one_line_errors():
            if len(files) > 1:
                raise InputError("--configfile takes one file, which stands alone: add changes with --config")
            self.config = load_config(files[0] if files else "config.yaml", overrides)
        self.folder = Path(self.config.output)
        self.notices = self.config.notices()
        self.stored: dict[str, Stored] = {}
        self.published: dict[str, Published] = {}
        self.stages: dict[str, str] = {}
        self._prefix = f"{self.folder}/"
        self.arguments = [*files, *overrides]
        self._scripts: dict[str, str] = {}
        self._watched: dict[str, dict[str, int]] = {}
        self._digests: dict[str, str] = {}
        self._rules_by_digest: dict[str, str] = {}
        self._current: dict[str, bool] = {}
        self._params: dict[str, dict[str, Any]] = {}
        _let_scripts_run_this_lctl()

    def path(self, file: str) -> str:
        return self._prefix + file

    def enabled(self, stage: str) -> bool:
        """Whether a run with no named target includes this stage. One with no config section always runs."""
        return getattr(getattr(self.config, stage, None), "enabled", True)

    @cached_property
    def points(self) -> list[Wildcards]:
        """The wildcards of each coupling point: those given, then those fitted."""
        given = [
            {"m2": as_text(m2), "source": source, "couplings": couplings_text(couplings, scale)}
            for source, m2, couplings, scale in self.config.coupling_points()
        ]
        return given + self.fitted_points

    @cached_property
    def fitted_points(self) -> list[Wildcards]:
        masses = self.config.m2 if "fit_point" in self.stored else ()
        return [{"m2": as_text(m2), "source": "fit", "couplings": self.digest("fit_point")} for m2 in masses]

    def script(self, source: Path) -> str:
        """A copy of a rule's script, with the files that it names beside it."""
        files = self._own_code(source.stem, source)
        self._scripts[source.stem] = digest_of(files)
        copies = SCRATCH / self._scripts[source.stem]
        for name, contents in files.items():
            copy = copies / name
            if not name.startswith("../") and not (copy.exists() and copy.read_bytes() == contents):
                write_bytes(copy, contents)
        # Older than any result, since Snakemake goes by its date.
        if (copy := copies / source.name).stat().st_mtime != LONG_AGO:
            os.utime(copy, (LONG_AGO, LONG_AGO))
        return str(copy.absolute())

    def caption(self, figure: str) -> str | None:
        """A file with the caption of one of lctl's figures, since Snakemake's report takes no text."""
        if not (drawing := all_drawings().get(figure)):
            return None
        file = SCRATCH / "captions" / f"{checksum(drawing.caption.encode())[:12]}.rst"
        if not file.exists():
            write_bytes(file, drawing.caption.encode())
        return str(file.absolute())

    def digest(self, rule: str) -> str:
        if rule not in self._digests:
            params, inputs = self.definition(rule)
            owners = self._owners(inputs)
            names = [self.digest(owners[f]) if f in owners else f.removeprefix(self._prefix) for f in inputs]
            if rule not in self._scripts and "call" not in params:
                sys.exit(f'error: rule {rule} needs a script of its own name: tracked("scripts/{rule}.py")')
            self._params[rule] = params
            # Any rule may reach the own terms, through its point.
            terms = [term.record for term in self.config.terms]
            text = json.dumps([rule, params, names, *terms], sort_keys=True)
            # Terms and conditions are given as `file.py:name`.
            for quoted in sorted(set(re.findall(r'"([^"]+\.py):\w+"', text))):
                if os.path.isfile(file := json.loads(f'"{quoted}"')):
                    text += digest_of(self._own_code(rule, Path(file)))
            code = self._scripts.get(rule, "") + code_digest()
            self._digests[rule] = checksum(text.encode())[:12] + code
        return self._digests[rule]

    def pattern(self, rule: str) -> str:
        """The path of a rule's results, with its wildcards left open."""
        return self.stored[rule].pattern.replace("{digest}", self.digest(rule))

    def results(self, rule: str, jobs: Sequence[Wildcards]) -> list[str]:
        """The paths of these jobs of a rule."""
        return list(map(self.pattern(rule).format_map, jobs))

    def rule_of(self, wildcards: Wildcards) -> str:
        """The rule whose results have this digest."""
        # A cluster job reads the config again, and must not store other settings under the same name.
        if wildcards["digest"] not in self._rules_by_digest:
            self._rules_by_digest |= {self.digest(rule): rule for rule in self.stored}
        if wildcards["digest"] not in self._rules_by_digest:
            sys.exit(
                "error: the config, a file of terms or the code of a rule has changed since this run began"
            )
        return self._rules_by_digest[wildcards["digest"]]

    def cost(self, wildcards: Wildcards) -> Cost:
        return self.stored[self.rule_of(wildcards)].cost(wildcards)

    def record(self, rule: str) -> str:
        return self.path(f"{folder.RECORDS}/{rule}.npz")

    def outputs(self, rule: str) -> list[str]:
        return [*map(self.path, self.published[rule].files), self.record(rule)]

    def table_rules(self, stage: str | None = None) -> dict[str, str]:
        """The rule behind each table so far, by its name: of the enabled stages, and of `stage`."""
        return {
            Path(file).stem: rule
            for rule, (own, files) in self.published.items()
            for file in files
            if file.startswith("tables/") and (self.enabled(own) or own == stage)
        }

    def target(self, stage: str | None = None) -> list[str]:
        """The files of one stage, or of all so far that are enabled."""
        if stage in self.config.meaningless_stages:
            sys.exit(f"error: {self.config.meaningless_stages[stage]}")
        if stage and not self.enabled(stage) and stage not in ON_REQUEST:
            sys.exit(
                f"error: {stage} is switched off in the config: switch it on, or add --config {stage}=true"
            )
        rules = [
            r for r, (own, _) in self.published.items() if (own == stage if stage else self.enabled(own))
        ]
        return [file for rule in rules for file in self.outputs(rule)]

    def is_current(self, rule: str) -> bool:
        """Whether a rule's tables are those of this config and code, and their inputs are in place."""
        if rule not in self._current:
            header, inputs = folder.header_of(Path(self.record(rule))), self.definition(rule)[1]
            self._current[rule] = (
                header.get("digest") == self.digest(rule)
                and all(map(os.path.exists, [*inputs, *self.outputs(rule)]))
                and all(map(self.is_current, self._owners(inputs).values()))
                and not any(map(self._is_edited, set(self._owners(inputs).values())))
                and not (folder.REPORT in self.published[rule].files and self._is_edited(rule))
            )
        return self._current[rule]

    def marker(self, rule: str) -> str:
        """A file named by the rule's digest. Unless its tables are current, it is newer than they are."""
        marker = SCRATCH / self.digest(rule)
        if not (self.is_current(rule) and marker.exists()):
            write_bytes(marker, str(time.time_ns()).encode())
        for file in () if self.is_current(rule) else self.outputs(rule):
            # A copy may be dated in the future, or at zero, which Snakemake takes for no date at all.
            with suppress(OSError):
                if not 0 < os.path.getmtime(file) < marker.stat().st_mtime:
                    os.utime(file, (LONG_AGO + 1, LONG_AGO + 1))
        return str(marker)

    def tidy(self) -> None:
        """Removes the tables and figures that are out of date, or no longer planned."""
        planned = [
            r for r, (stage, _) in self.published.items() if self.enabled(stage) or stage in ON_REQUEST
        ]
        kept = {rule for rule in planned if os.path.exists(self.record(rule)) and self.is_current(rule)}
        folder.tidy(self.folder, {rule: own.files for rule, own in self.published.items()}, kept)

    def request(
        self, wildcards: Wildcards, inputs: Mapping[str, Any], outputs: list[str], threads: int
    ) -> str:
        """What `lctl.runs.calls.run` needs to run a job."""
        rule = self.rule_of(wildcards) if "digest" in wildcards else Path(outputs[-1]).stem
        config = {"output": self.config.output, **self.config.theory.record}
        job = {"rule": rule, "wildcards": wildcards, "input": inputs, "output": outputs, "threads": threads}
        return json.dumps(job | {"params": self._params[rule], "config": config})

    def _own_code(self, rule: str, source: Path) -> dict[str, bytes]:
        """A user's file and those that it names, by their paths from it. The rule's jobs watch them."""
        with one_line_errors():
            _, *named = files = named_files(source, self.folder)
        if dates := watch(str(file) for file in named if file.suffix in WATCHED_SUFFIXES):
            self._watched[rule] = dates | self._watched.get(rule, {})
            os.environ[WATCHED_FILES] = json.dumps(self._watched)
        return {os.path.relpath(file, source.parent): contents for file, contents in files.items()}

    def _owners(self, files: Iterable[str]) -> dict[str, str]:
        owners = {file: rule for rule in self.published for file in self.outputs(rule)}
        return {file: owners[file] for file in files if file in owners}

    def _is_edited(self, rule: str) -> bool:
        sums = folder.header_of(Path(self.record(rule)))["checksums"]
        return any(checksum((self.folder / file).read_bytes()) != sums[file] for file in sums)


def _let_scripts_run_this_lctl() -> None:
    # `python -m snakemake` finds a package in the working folder, which a script would not.
    if PACKAGE.parent == Path.cwd():
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getcwd(), os.environ.get("PYTHONPATH")]))
    # Snakemake gives Python's path to the shell unquoted.
    python = Path(sys.executable)
    if shlex.quote(sys.executable) != sys.executable and python.is_relative_to(sys.prefix):
        link = SCRATCH / f"python-{checksum(os.fsencode(sys.prefix))[:8]}"
        SCRATCH.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(sys.prefix)
        sys.executable = str(link / python.relative_to(sys.prefix))
