"""The text that ends a run: headline results, where they are, and what went wrong."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from lctl.pipeline.task import SEVERITIES, Problem, Result

MOST_SHOWN = 12


def closing_summary(
    folder: Path, published: Iterable[Result], problems: Sequence[Problem], problems_file: str | None = None
) -> str:
    """Without `problems_file` to refer to, the list of problems is not cut short."""
    lines = [f"Results are in {folder}/"]
    figures = set()
    for result in published:
        files = result.header["files"]
        figures |= {Path(file).stem for file in files if file.startswith("figures/")}
        if others := [file for file in files if not file.startswith("figures/")]:
            lines += ["", ", ".join(others)]
        lines += [f"    {line}" for line in result.header["leads"] + result.header["headlines"]]
    if figures:
        lines += ["", f"figures/: {len(figures)} figure(s), each as PDF, PNG and CSV"]
    return "\n".join([*lines, "", *_problem_lines(problems, problems_file), ""])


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
        alike[re.sub(r"[-+−]?\d[\d.,]*(e[-+]\d+)?", "", each.message)].append(each)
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
