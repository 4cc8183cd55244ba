"""A digest of the code that a file can reach, so that an edit reruns the jobs it could affect."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent

# A pattern rather than `ast`: it is thirty times faster, and every job works this out afresh.
IMPORT = re.compile(r"^\s*(?:from (lctl[\w.]*) import (\([^)]*\)|.*)|import (lctl[\w.]*))", re.MULTILINE)
DATA_FOLDER = re.compile(r"""/ "dat[a]"|"lctl\.dat[a]"|"dat[a]/""")  # Bracketed so as not to match itself.


def code_digest(source: Path) -> str:
    """Of a file, or of a folder of them, with all of lctl that it can import."""
    contents = sorted(map(_file_digest, reachable_files(source)))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:12]


def module_file(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def reachable_files(source: Path) -> list[Path]:
    """The source, all of lctl that it imports at any depth, and the shipped data if that is read."""
    found: set[Path] = set()
    waiting = set(source.rglob("*.py")) if source.is_dir() else {source}
    while waiting:
        found |= waiting
        waiting = {file for path in waiting for file in _dependencies(path)} - found
    return sorted(found)


@cache
def _sources(module: str) -> tuple[Path, ...]:
    """A package stands for all of its files, since it may import them lazily."""
    path = PACKAGE.joinpath(*module.split(".")[1:])
    if path.is_dir():
        return tuple(path.rglob("*.py"))
    return (path.with_suffix(".py"),) if path.with_suffix(".py").exists() else ()


@cache
def _dependencies(path: Path) -> tuple[Path, ...]:
    if path.suffix != ".py":
        return ()
    source = path.read_text(encoding="utf-8")
    files = list(PACKAGE.rglob("*.csv")) if DATA_FOLDER.search(source) else []
    for parent, names, module in IMPORT.findall(source):
        # What the config decides reaches a job through its settings, which are digested themselves.
        if (parent or module).startswith("lctl.config"):
            continue
        files += _sources(module) if module else ()
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub("#.*", "", names)):
            files += _sources(f"{parent}.{name}") or _sources(parent)
    return tuple(files)


@cache
def _file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()
