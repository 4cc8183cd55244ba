"""Snakemake translates lctl's rule files to Python on every run. The tests do so once in a process."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

from snakemake.parser import parse as translate
from snakemake.sourcecache import LocalSourceFile

RULE_FILES = {str(path) for path in (Path(__file__).resolve().parents[2] / "workflow").rglob("*.smk")}


@cache
def translated(file):
    """The code, the number of rules and the map of lines."""
    sources = SimpleNamespace(open=lambda _: Path(file).open(encoding="utf-8"))  # noqa: SIM115
    lines = {}
    return *translate(LocalSourceFile(file), SimpleNamespace(sourcecache=sources), lines), lines


def parse(path, workflow, linemap, rulecount):
    """In place of Snakemake's own, which still reads every file of a test's project."""
    if (file := path.get_path_or_uri(secret_free=True)) not in RULE_FILES:
        return translate(path, workflow, linemap, rulecount=rulecount)
    code, rules, lines = translated(file)
    linemap |= lines
    return code, rulecount + rules
