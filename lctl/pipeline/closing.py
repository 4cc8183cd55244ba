"""The text that ends a run: headline results, where they are, and what went wrong."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from lctl.pipeline.task import SEVERITIES, Problem, Result

MOST_SHOWN = 12


def closing_summary(
    folder: Path, published: Iterable[Result], problems: Sequence[Problem], problems_file: str | None = None
) -> str:
    """Without `problems_file` to refer to, the list of problems is not cut short."""
    lines = [f"Results are in {folder}/"]
    for result in published:
        if result.header["files"]:
            lines += ["", _file_list(result.header["files"])]
            lines += [f"    {line}" for line in result.header["headlines"]]
    return "\n".join([*lines, "", *_problem_lines(problems, problems_file), ""])


def _file_list(files: Sequence[str]) -> str:
    others = Counter(
        f"{Path(file).parent}/" for file in files if "/" in file and not file.startswith("tables/")
    )
    named = [file for file in files if f"{Path(file).parent}/" not in others]
    return ", ".join(named + [f"{count} files in {folder}" for folder, count in others.items()])


def _problem_lines(problems: Sequence[Problem], file: str | None) -> list[str]:
    if not problems:
        return ["No point failed, and there are no warnings."]
    failed, warnings, skipped = ([each for each in problems if each.severity == kind] for kind in SEVERITIES)
    lines = [
        f"{file or 'Problems'}: {len(failed)} failed, {len(skipped)} skipped, {len(warnings)} warning(s)"
    ]
    # A scan repeats one warning at many points, with other numbers in it.
    alike = defaultdict(list)
    for each in warnings:
        alike[each.rule, re.sub(r"[-+−]?\d[\d.,]*(e[-+]\d+)?", "", each.message)].append(each)
    for entries in (
        [_line(each) for each in failed],
        [_line(first) + (f" [and {len(rest)} like it]" if rest else "") for first, *rest in alike.values()],
    ):
        shown = entries[:MOST_SHOWN] if file else entries
        lines += shown + ([f"    and {len(entries) - len(shown)} more"] if shown != entries else [])
    return lines


def _line(problem: Problem) -> str:
    point = f" ({problem.point})" if problem.point else ""
    return f"    {problem.severity}: {problem.rule}{point}: {problem.message}"
