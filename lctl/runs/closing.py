"""The text that ends a run: its result, the gravest caveats, the rest, and where the files are."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lctl.runs.job import SEVERITIES, Problem, Result

Item = TypeVar("Item")

SUMMARY = "summary.txt"
MOST_SHOWN = 12
MOST_MASSES = 6
# A cell with more would pass the length that spreadsheets can read.
MOST_POINTS = 200
LEADING_FILES = ("tables/glueballs.csv", "tables/trajectory.csv")
# A doubt about the masses themselves comes before one about the couplings.
GRAVEST_RULES = ("glueball", "extrapolation")
# A value, and not part of a name such as lambda3, 2++ or C = +1.
_NUMBER = re.compile(r"(?<![\w.+])((?>(?:(?<!\^)-)?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?))(?![\w+−-])")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    found: dict[Hashable, list[Item]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return list(found.values())


def kind(message: str) -> tuple[str, ...]:
    """A message without its values."""
    return tuple(_NUMBER.split(message)[::2])


def merged(messages: Iterable[str]) -> str:
    """Messages of one kind as one, with `[least … greatest]` for a value in which they differ."""
    return "".join(
        parts[0] if len(set(parts)) == 1 else f"[{min(parts, key=_value)} … {max(parts, key=_value)}]"
        for parts in zip(*map(_NUMBER.split, messages), strict=True)
    )


def _value(number: str) -> float:
    return float(number.replace(",", ""))


def closing_summary(
    folder: Path, published: Iterable[Result], problems: Sequence[Problem], problems_file: str | None = None
) -> str:
    """Without `problems_file` to refer to, the list of problems is not cut short."""
    headers = sorted(
        (result.header for result in published),
        key=lambda header: [file not in header["checksums"] for file in LEADING_FILES],
    )
    leads, others = ([line for header in headers for line in header[key]] for key in ("leads", "headlines"))
    failed, warnings, skipped = ([each for each in problems if each.severity == name] for name in SEVERITIES)
    kinds = _kinds(warnings)

    def cut(lines: list[str]) -> list[str]:
        if problems_file and len(lines) > MOST_SHOWN:
            return [*lines[:MOST_SHOWN], f"and {len(lines) - MOST_SHOWN} more"]
        return lines

    counts = f"{len(failed)} failed, {len(skipped)} skipped, {len(kinds)} kind(s) of warning"
    sections = {
        "Result": leads or others,
        "Before you quote it": [_line(alike) for alike in kinds if alike[0].grave]
        + cut([f"failed: {each.rule} ({each.point}): {each.message}".replace(" ():", ":") for each in failed])
        + cut([_skipped(alike) for alike in grouped(skipped, lambda each: each.message.split(" (")[0])]),
        "Other results": others if leads else [],
        "Other warnings": [_line(alike) for alike in kinds if not alike[0].grave],
    }
    blocks = ["\n    ".join([title, *lines]) for title, lines in sections.items() if lines]
    ending = (
        f"{problems_file or 'Problems'}: {counts}"
        if problems
        else "No point failed, and there are no warnings."
    )
    return "\n\n".join([*blocks, f"{ending}\n{_files(folder, headers)}\n"])


def problem_rows(problems: Sequence[Problem]) -> Iterator[dict[str, Any]]:
    """The rows of problems.csv: each failure, each kind of warning, and each skipped job."""
    failed, warnings, skipped = ([each for each in problems if each.severity == name] for name in SEVERITIES)
    for alike in (*([each] for each in failed), *_kinds(warnings), *([each] for each in skipped)):
        points = grouped(alike, lambda each: each.point)
        for start in range(0, len(points), MOST_POINTS):
            part = [each for point in points[start : start + MOST_POINTS] for each in point]
            listed = " | ".join(dict.fromkeys(each.point for each in part))
            yield _as_one(part)._asdict() | {"count": len(part), "points": listed}


def _kinds(warnings: Sequence[Problem]) -> list[list[Problem]]:
    ranked = sorted(
        warnings,
        key=lambda each: [not (each.grave and each.rule.startswith(rule)) for rule in (*GRAVEST_RULES, "")],
    )
    return grouped(ranked, lambda each: kind(each.message))


def _as_one(alike: Sequence[Problem]) -> Problem:
    return alike[0]._replace(
        rule=", ".join(dict.fromkeys(each.rule for each in alike)),
        point=_where(alike),
        message=merged(each.message for each in alike),
    )


def _where(problems: Sequence[Problem]) -> str:
    """For each source, the values of m² and whatever else its points share."""
    places = []
    for labels in grouped((each.point for each in problems), lambda label: label.partition(" = ")[0]):
        parts = [label.split(", ") for label in labels]
        masses = list(dict.fromkeys(part[5:] for each in parts for part in each if part.startswith("m2 = ")))
        listed = ", ".join(masses) if len(masses) <= MOST_MASSES else merged(masses)
        shared = [
            f"m2 = {listed}" if part.startswith("m2 = ") else part
            for part in parts[0]
            if part.startswith("m2 = ") or all(part in each for each in parts)
        ]
        places.append(", ".join(shared))
    return "; ".join(filter(None, places))


def _line(alike: Sequence[Problem]) -> str:
    one = _as_one(alike)
    where = ": ".join(filter(None, [f"{len(alike):,} times" * (len(alike) > 1), one.point]))
    return f"{one.message} ({where or one.rule})"


def _skipped(alike: Sequence[Problem]) -> str:
    reason = alike[0].message.split(" (")[0]
    return f"{len(alike):,} job(s) were skipped and have no rows in the tables: {reason} ({_where(alike)})"


def _files(folder: Path, headers: Sequence[dict[str, Any]]) -> str:
    files = [file for header in headers for file in header["checksums"]]
    tables = [file for file in files if file.startswith("tables/")]
    figures = {Path(file).stem for file in files if file.startswith("figures/")}
    named = [", ".join(tables[:3]) + f" and {len(tables) - 3} more table(s)" * (len(tables) > 3)]
    named.append(f"{len(figures)} figure(s) in figures/, each as PDF, PNG and CSV" * bool(figures))
    return f"Results are in {folder}/" + "".join(f"\n    {line}" for line in named if line)
