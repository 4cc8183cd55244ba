"""The text that ends a run: headline results, where they are, and what went wrong."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from lctl.pipeline.task import SEVERITIES, Problem, Result

SHOWN = {"failed": 20, "warning": 5, "skipped": 0}


def closing_summary(
    folder: Path, published: Iterable[Result], problems: Sequence[Problem], problems_file: str | None = None
) -> str:
    """Without `problems_file` to refer to, every problem is listed."""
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
    groups = {severity: [each for each in problems if each.severity == severity] for severity in SEVERITIES}
    counts = ", ".join(f"{len(group)} {severity}" for severity, group in groups.items() if group)
    lines = [f"{file or 'Problems'}: {counts}"]
    for severity, group in groups.items():
        shown = group[: SHOWN[severity]] if file else group
        for each in shown:
            lines.append(f"    {severity}: {each.rule}{each.point and f' ({each.point})'}: {each.message}")
        if shown and len(group) > len(shown):
            lines.append(f"    and {len(group) - len(shown)} more")
    return lines
