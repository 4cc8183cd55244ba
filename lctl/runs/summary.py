"""What a finished run says about itself: its result, its caveats, where its files are, and what made them."""

from __future__ import annotations

import json
import math
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lctl.runs.folder import SUMMARY
from lctl.runs.job import SEVERITIES, Job, Problem, Result
from lctl.runs.points import Label
from lctl.stages import all_stages
from lctl.stages.stage import Findings, Stage
from lctl.store.csv_tables import Column, Table
from lctl.store.files import FORMAT_VERSION, checksum, damaged
from lctl.store.results import PROVENANCE
from lctl.support.code_digest import code_digest
from lctl.tables.grouping import grouped, merged, wording
from lctl.version import __version__

MOST_SHOWN = 12
MOST_LISTED = 6
# A cell with more would pass the length that spreadsheets can read.
MOST_POINTS = 200


LIBRARIES = ("numpy", "scipy", "numba", "mpmath", "pandas", "matplotlib", "snakemake")

PROBLEMS = Table(
    "problems",
    "A row for each job without a result, and for each kind of warning. It has no rows if there are none.",
    (
        Column("severity", "`failed`, `warning`, or `skipped` for a job that needs one that failed."),
        Column("rule", "The rule of the job, or of each job."),
        Column("point", "Its couplings and truncation. For several points, their m² and what they share."),
        Column(
            "message", "What happened. A value that differs between points is given as `[least … greatest]`."
        ),
        Column("grave", "Whether the run's results should not be quoted without it.", since=2),
        Column("count", "How many times it was reported.", since=2),
        Column(
            "points", "Every point in full. Beyond 200 points, a warning goes on in another row.", since=2
        ),
    ),
)


def declared_tables() -> list[tuple[str, Table]]:
    """Each table that a run can write, with its stage."""
    return [
        *((name, table) for name, stage in all_stages().items() for table in stage.tables),
        ("summary", PROBLEMS),
    ]


def published_files(job: Job) -> Iterator[tuple[str, bytes]]:
    """The path and contents of each file in the input `published`, which must be as its job wrote it."""
    for result in job.results("published"):
        for file, expected in result.header["checksums"].items():
            if checksum(contents := (job.folder / file).read_bytes()) != expected:
                raise damaged(job.folder / file, "it has changed since it was written")
            yield file, contents


def summarise(job: Job, config: dict[str, Any], notices: list[str]) -> Findings:
    """problems.csv, provenance.json and summary.txt."""
    published = job.results("published")
    for notice in notices:
        job.warn(notice, point="config")
    problems = job.all_problems()
    job.write_table(PROBLEMS, problem_rows(problems, published))
    checksums = {file: checksum(contents) for file, contents in published_files(job)}
    provenance = {
        "format_version": FORMAT_VERSION,
        "lctl_version": __version__,
        "code_digest": code_digest(),
        "python": platform.python_version(),
        "libraries": {library: version(library) for library in LIBRARIES},
        "made_with": job.made_with(),
        "config": config,
        "checksums": checksums | job.checksums,
    }
    text = summary_text(job.folder, published, problems, PROBLEMS.file)
    return Findings(
        files={PROVENANCE: (json.dumps(provenance, indent=2) + "\n").encode(), SUMMARY: text.encode()}
    )


def summary_text(
    folder: Path, published: Iterable[Result], problems: Sequence[Problem], problems_file: str | None = None
) -> str:
    """Without `problems_file` to refer to, the list of problems is not cut short."""
    headers = [result.header for result in published]
    ranks = _ranks(headers)
    ranked = sorted(headers, key=lambda header: ranks[header["rule"]])
    leads, others = ([line for header in ranked for line in header[key]] for key in ("leads", "headlines"))
    failed, warnings, skipped = ([each for each in problems if each.severity == name] for name in SEVERITIES)
    kinds = _kinds(warnings, ranks)

    def cut(lines: list[str]) -> list[str]:
        if problems_file and len(lines) > MOST_SHOWN:
            return [*lines[:MOST_SHOWN], f"and {len(lines) - MOST_SHOWN} more"]
        return lines

    counts = f"{len(failed)} failed, {len(skipped)} skipped, {len(kinds)} kind(s) of warning"
    sections = {
        "Result": leads or others,
        "Before you quote it": [_line(alike) for alike in kinds if alike[0].grave]
        + cut(list(map(_failure, failed)))
        + [f"    {advice}" for advice in dict.fromkeys(each.doubt.advice for each in failed) if advice]
        + cut([_skipped(alike) for alike in grouped(skipped, lambda each: each.doubt.kind)]),
        "Other results": others if leads else [],
        "Other warnings": [_line(alike) for alike in kinds if not alike[0].grave],
    }
    blocks = ["\n    ".join([title, *lines]) for title, lines in sections.items() if lines]
    ending = (
        f"{problems_file or 'Problems'}: {counts}"
        if problems
        else "No point failed, and there are no warnings."
    )
    return "\n\n".join([*blocks, f"{ending}\n{_files(folder, ranked)}\n"])


def problem_rows(problems: Sequence[Problem], published: Iterable[Result] = ()) -> Iterator[dict[str, Any]]:
    """The rows of problems.csv: each failure, each kind of warning, and each skipped job."""
    failed, warnings, skipped = ([each for each in problems if each.severity == name] for name in SEVERITIES)
    kinds = _kinds(warnings, _ranks(result.header for result in published))
    for alike in (*([each] for each in failed), *kinds, *([each] for each in skipped)):
        points = grouped(alike, lambda each: each.point)
        for start in range(0, len(points), MOST_POINTS):
            part = [each for point in points[start : start + MOST_POINTS] for each in point]
            listed = " | ".join(dict.fromkeys(each.point for each in part))
            yield _as_one(part)._asdict() | {"count": len(part), "points": listed}


def _ranks(headers: Iterable[dict[str, Any]]) -> dict[str, int]:
    """That of each rule's stage. A user's own stage has the rank of most."""
    of_file = {table.file: stage.rank for stage in all_stages().values() for table in stage.tables}
    return {
        header["rule"]: min(
            (of_file.get(file, Stage.rank) for file in header["checksums"]), default=Stage.rank
        )
        for header in headers
    }


def _kinds(warnings: Sequence[Problem], ranks: Mapping[str, int]) -> list[list[Problem]]:
    ranked = sorted(warnings, key=lambda each: ranks.get(each.rule, Stage.rank) if each.grave else math.inf)
    return grouped(ranked, lambda each: wording(each.message))


def _as_one(alike: Sequence[Problem]) -> Problem:
    return alike[0]._replace(
        rule=", ".join(dict.fromkeys(each.rule for each in alike)),
        point=_where(alike),
        message=merged(each.message for each in alike),
    )


def _where(problems: Sequence[Problem]) -> str:
    """For each source, the values of m² and whatever else its jobs share. Then any places in other words."""
    names = []
    places = (each.place for each in problems if each.place)
    for alike in grouped(places, lambda place: (place.get("source"), "m2" in place)):
        masses = list(dict.fromkeys(place["m2"] for place in alike if "m2" in place))
        shared = {
            name: value
            for name, value in alike[0].items()
            if name == "m2" or all(place.get(name) == value for place in alike)
        }
        if masses:
            shared["m2"] = ", ".join(masses) if len(masses) <= MOST_LISTED else merged(masses)
        names.append(Label.of(shared))
    others = list(dict.fromkeys(each.point for each in problems if not each.place))
    more = [f"and {len(others) - MOST_LISTED:,} more"] * (len(others) > MOST_LISTED)
    return "; ".join(filter(None, [*names, *others[:MOST_LISTED], *more]))


def _line(alike: Sequence[Problem]) -> str:
    one, advice = _as_one(alike), alike[0].doubt.advice
    where = ": ".join(filter(None, [f"{len(alike):,} times" * (len(alike) > 1), one.point]))
    return f"{one.message} ({where or one.rule})" + f"\n        {advice}" * bool(advice)


def _failure(problem: Problem) -> str:
    return f"failed: {problem.rule}" + f" ({problem.point})" * bool(problem.point) + f": {problem.message}"


def _skipped(alike: Sequence[Problem]) -> str:
    reason = alike[0].doubt.kind
    return f"{len(alike):,} job(s) were skipped and have no rows in the tables: {reason} ({_where(alike)})"


def _files(folder: Path, headers: Sequence[dict[str, Any]]) -> str:
    files = [file for header in headers for file in header["checksums"]]
    tables = [file for file in files if file.startswith("tables/")]
    figures = {Path(file).stem for file in files if file.startswith("figures/")}
    named = [", ".join(tables[:3]) + f" and {len(tables) - 3} more table(s)" * (len(tables) > 3)]
    named.append(f"{len(figures)} figure(s) in figures/, each with its caption and its data" * bool(figures))
    return f"Results are in {folder}/" + "".join(f"\n    {line}" for line in named if line)
