"""A digest of the code that a module can reach, so that an edit reruns the jobs it could affect."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

# A pattern rather than `ast`: it is thirty times faster, and every cluster job plans afresh.
IMPORT = re.compile(r"^\s*(?:from (lctl[\w.]*) import (\([^)]*\)|.*)|import (lctl[\w.]*))", re.MULTILINE)
DATA_FOLDER = re.compile(r"""/ "dat[a]"|"lctl\.dat[a]"|"dat[a]/""")  # Bracketed so as not to match itself.


@cache
def code_digest(module: str) -> str:
    digest = hashlib.sha256()
    for path in reachable_files(module):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + _file_digest(path))
    return digest.hexdigest()


def reachable_files(module: str) -> list[Path]:
    """The module's source, all of lctl that it imports at any depth, and the shipped data if that is read."""
    found: set[Path] = set()
    waiting = set(_sources(module))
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
