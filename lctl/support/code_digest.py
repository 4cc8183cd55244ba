"""Digests of the bytes of code, and a check that the code which runs is the code that was hashed."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
SOURCE_SUFFIXES = (".py", ".csv", ".css", ".html", ".js")


def digest_of(contents: Mapping[str, bytes]) -> str:
    """Of files, by their names and bytes."""
    sums = sorted((name, hashlib.sha256(own).hexdigest()) for name, own in contents.items())
    return hashlib.sha256(ascii(sums).encode()).hexdigest()[:12]


@cache
def code_digest(*, without: tuple[str, ...] = ()) -> str:
    """Of lctl's source and data, but for these entries of its folder."""
    names = [file.removeprefix(f"{PACKAGE}/") for file in AS_IMPORTED]
    return digest_of({n: (PACKAGE / n).read_bytes() for n in names if n.partition("/")[0] not in without})


def watch(files: Iterable[str]) -> dict[str, int]:
    """When each file last changed. Unlike the date of modification, a revert cannot put this one back.

    It also removes older bytecode, which Python would trust after an edit of the same size and second.
    """
    dates = {file: _change_date(file) for file in files}
    for file, date in dates.items():
        if 0 < _change_date(bytecode := cache_from_source(file)) <= date:
            with suppress(OSError):
                os.unlink(bytecode)
    return dates


def edited(dates: Mapping[str, int]) -> list[str]:
    """Those of the watched files that have changed since, even if they were changed back."""
    return [file for file, date in dates.items() if _change_date(file) != date]


def named_files(script: Path, results: Path) -> dict[Path, bytes]:
    """A user's script, with what it names beside itself or in the working folder, and what those name.

    A name is a word on a line with `import`, or a whole text in quotes. It stands for a file, a module, or a
    folder with its modules and named files. Logs and files among the `results` are outputs, and don't count.
    """
    found: dict[Path, bytes] = {}
    waiting, skipped = [script.absolute()], {str(PACKAGE), os.path.abspath(results)}
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found[file] = file.read_bytes()
        text = os.fsdecode(found[file]) if file.suffix == ".py" else ""
        names = set(re.findall(r"\w+", " ".join(line for line in text.splitlines() if "import" in line)))
        names |= {f"{name}.py" for name in names}
        names |= set(re.findall(r"""(?<=["'])(?:\.\.?/)*\w[^"'\n]*(?=["'])""", text))
        for path in {os.path.abspath(base / name) for base in (script.parent, Path()) for name in names}:
            if not any(f"{path}/".startswith(f"{each}/") for each in skipped):
                inside = [f for f in _files_in(path, skipped) if f.endswith(".py") or Path(f).name in names]
                files = filter(os.path.isfile, [path, *inside])
                waiting += [Path(each) for each in files if not each.endswith(".log")]
    return found


def _files_in(folder: str, skipped: Collection[str]) -> Iterator[str]:
    """Without bytecode, venvs and hidden files, such as an editor's locks."""
    with suppress(OSError, ValueError):
        names = os.listdir(folder)
        for name in () if folder in skipped or "pyvenv.cfg" in names else names:
            if not name.startswith(".") and name != "__pycache__":
                path = f"{folder}/{name}"
                yield from _files_in(path, skipped) if os.path.isdir(path) else [path]


def _change_date(file: str) -> int:
    try:
        return os.stat(file).st_ctime_ns
    except OSError:
        return 0


# lctl imports this module before its others. Only a wheel has a template, which no job reads.
AS_IMPORTED = watch(
    f for f in _files_in(str(PACKAGE), [f"{PACKAGE}/template"]) if f.endswith(SOURCE_SUFFIXES)
)
