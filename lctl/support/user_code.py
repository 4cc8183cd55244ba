"""An object in a user's Python file, which a config names as `my_terms.py:heavier`."""

from __future__ import annotations

import ast
import hashlib
import sys
import traceback
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from lctl.errors import InputError, LctlError
from lctl.support.arguments import as_path, refusal


class StaleCode(InputError):
    """A user's file is not as it was. A job that meets this stores nothing, since it can be put right."""


@dataclass(frozen=True)
class Reference:
    """`sha256` is that of the file's bytes. A relative path starts at the working folder."""

    text: str
    sha256: str

    @classmethod
    def of(cls, text: str) -> Reference:
        """Reads the file, and runs nothing."""
        path = _parts(text)[0]
        contents = _read(path)
        _check_stands_alone(path, contents)
        return cls(text, hashlib.sha256(contents).hexdigest())

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Reference:
        return cls(record["text"], record["sha256"])

    @property
    def record(self) -> dict[str, str]:
        return asdict(self)

    def load(self) -> Any:
        """Runs the file, once in a process."""
        path, name = _parts(self.text)
        contents = _read(path, StaleCode)
        if hashlib.sha256(contents).hexdigest() != self.sha256:
            raise StaleCode(f"{path} has changed since the run began: restore it, or start the run again")
        defined = vars(_module(path, path.resolve(), contents))
        if name not in defined:
            raise InputError(f"{path} defines no {name}")
        return defined[name]


def _parts(text: str) -> tuple[Path, str]:
    file, _, name = text.rpartition(":") if isinstance(text, str) else ("", "", "")
    if not (file.endswith(".py") and name.isidentifier()):
        raise refusal("a reference", text, "a Python file and a name in it, such as my_terms.py:heavier")
    # Snakemake reads braces as wildcards, and pastes a rule's params into its report.
    if set(file) & set("{}<") or not file.isprintable():
        raise refusal("a reference", text, "one line without {, } or <")
    return as_path("the file", file), name


def _read(path: Path, problem: type[InputError] = InputError) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise problem(f"{path} cannot be read from {Path.cwd()}: {error.strerror}") from None


def _check_stands_alone(path: Path, contents: bytes) -> None:
    """An edit to a module beside it would change the results, and rerun nothing."""
    try:
        tree = ast.parse(contents)
    except (SyntaxError, ValueError) as error:
        problem = f", line {error.lineno}: {error.msg}" if isinstance(error, SyntaxError) else f": {error}"
        raise InputError(f"{path}{problem}") from None
    modules = [each.name for node in ast.walk(tree) if isinstance(node, ast.Import) for each in node.names]
    modules += ["." * n.level + (n.module or "") for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)]
    for module in modules:
        top, inside = module.partition(".")[0], module.replace(".", "/")
        files = (f"{top}.py", f"{top}/__init__.py", f"{inside}.py")
        is_beside = any((folder / file).is_file() for folder in (path.parent, Path()) for file in files)
        if not top or (is_beside and top != "lctl"):
            raise InputError(
                f"{path} imports {module} from beside it, where lctl would not notice an edit: "
                f"move that code into {path.name}"
            )


@cache
def _module(path: Path, in_full: Path, contents: bytes) -> ModuleType:
    """Runs the very bytes that were checked, and no cached bytecode."""
    module = ModuleType(f"lctl_user_{hashlib.sha256(bytes(in_full) + contents).hexdigest()[:12]}")
    module.__file__ = str(in_full)
    sys.modules[module.__name__] = module
    try:
        exec(compile(contents, in_full, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(in_full)]
        problem = str(error) if isinstance(error, LctlError) else f"{type(error).__name__}: {error}"
        line = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path}{line}: {' '.join(problem.split())}") from error
    return module
