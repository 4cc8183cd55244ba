"""A digest of what a piece of code does, so that an edit reruns the jobs that it could affect and no others.

It follows names from one top-level definition to the next, through lctl's imports. Comments, layout,
docstrings, the annotations of functions and the code that only displays a result do not count.
"""

from __future__ import annotations

import ast
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

PACKAGE = Path(__file__).parent.parent
DISPLAY_MODULES = ("lctl.support.docstrings",)
DISPLAY_METHODS = ("plot", "_draw", "_parts", "_headline", "__repr__", "_repr_html_")
# Stands for the statements of a module that define nothing, which run whatever is imported from it.
ON_IMPORT = "<import>"
# Names in a definition's `uses` that stand for the shipped data, and for code that is found at run time.
DATA, ANY_CODE = "<data>", "<any>"
# Bracketed so as not to match itself.
DATA_FOLDER = re.compile(r"/ 'dat[a]'|'lctl\.dat[a]'")


class Outline(NamedTuple):
    """A file's definitions, each with its digest and the dotted names that it uses, and its imports."""

    definitions: dict[str, tuple[str, list[str]]]
    imports: dict[str, list[str]]


def code_digest(*sources: str | Path) -> str:
    """Of dotted names in lctl and of scripts, with all of lctl that they can reach."""
    digests = {digest for source in sources for digest in reachable(source).values()}
    return _digest(" ".join(sorted(digests)).encode())[:12]


def reachable(source: str | Path) -> dict[str, str]:
    """The digest of each definition and data file, by its dotted name."""
    found: dict[str, str] = {}
    waiting, seen = {source} if isinstance(source, str) else set(), set[str]()
    if isinstance(source, Path):
        script = _outline(source, keep=False)
        for name, (digest, uses) in script.definitions.items():
            found[name] = digest
            waiting.update(_in_full(uses, script, ""))
    while waiting:
        seen.add(name := waiting.pop())
        digests, uses = _look_up(name)
        found |= digests
        waiting |= set(uses) - seen
    return found


@cache
def _look_up(dotted: str) -> tuple[dict[str, str], list[str]]:
    """The digests of what a name stands for, and the names that this uses in turn."""
    if dotted == DATA:
        return {f"data.{path.name}": _digest(path.read_bytes()) for path in PACKAGE.rglob("*.csv")}, []
    if dotted == ANY_CODE:
        files = (path.relative_to(PACKAGE).with_suffix("") for path in PACKAGE.rglob("*.py"))
        return {}, [".".join(["lctl", *file.parts]).removesuffix(".__init__") for file in files]
    module, _, rest = dotted.partition(".")
    name, _, rest = rest.partition(".")
    # A package may give a function the name of the module that it comes from.
    while name and _file_of(f"{module}.{name}") and (rest or not _binds(module, name)):
        module, (name, _, rest) = f"{module}.{name}", rest.partition(".")
    if module in DISPLAY_MODULES:
        return {}, []
    outline = _outline_of(module)
    if not name:
        return {}, [f"{module}.{each}" for each in (*outline.definitions, *outline.imports)]
    if not _binds(module, name):
        # A released name that has moved, or a submodule that was imported under its own name.
        return {}, [] if name == ON_IMPORT or name.startswith("__") else [ANY_CODE]
    digest, uses = outline.definitions.get(name, (None, []))
    imported = [f"{each}.{rest}".rstrip(".") for each in outline.imports.get(name, ())]
    own = {f"{module}.{name}": digest} if digest else {}
    return own, [*_in_full(uses, outline, module), *imported, f"{module}.{ON_IMPORT}"]


def _in_full(uses: Iterable[str], outline: Outline, module: str) -> Iterator[str]:
    """Those of a definition's names that lead into lctl."""
    for dotted in uses:
        name, dot, rest = dotted.partition(".")
        yield from (each + dot + rest for each in outline.imports.get(name, ()))
        if name in (DATA, ANY_CODE):
            yield name
        elif module and name in outline.definitions:
            yield f"{module}.{name}"


def _binds(module: str, name: str) -> bool:
    outline = _outline_of(module)
    return name in outline.definitions or outline.imports.get(name, [f"{module}.{name}"]) != [
        f"{module}.{name}"
    ]


@cache
def _file_of(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _outline_of(module: str) -> Outline:
    return _outline(_file_of(module) or PACKAGE, keep=True)


def _outline(file: Path, keep: bool) -> Outline:
    """Parsing all of lctl takes a second, so each outline is kept beside the file's bytecode."""
    source, kept = file.read_bytes(), file.parent / "__pycache__" / f"{file.stem}.outline.json"
    identity = _digest(source + _own_source())
    with suppress(OSError, ValueError, KeyError):
        return Outline(*json.loads(kept.read_bytes())[identity])
    outline = _parsed(source)
    with suppress(OSError):
        if keep:
            kept.parent.mkdir(exist_ok=True)
            (partial := kept.with_suffix(f".{os.getpid()}")).write_text(json.dumps({identity: outline}))
            partial.replace(kept)
    return outline


@cache
def _own_source() -> bytes:
    return Path(__file__).read_bytes()


def _parsed(source: bytes) -> Outline:
    stripper = _Stripper()
    statements: dict[str, list[ast.stmt]] = {}
    for statement in stripper.visit(ast.parse(source)).body:
        for name in _defined_by(statement) or [ON_IMPORT]:
            statements.setdefault(name, []).append(statement)
    definitions = {
        name: (
            _digest("\n".join(map(ast.unparse, own)).encode()),
            sorted({use for each in own for use in _uses(each)}),
        )
        for name, own in statements.items()
    }
    return Outline(definitions, stripper.imports)


class _Stripper(ast.NodeTransformer):
    """Takes out what does not count, and collects the imports of lctl from wherever they stand."""

    def __init__(self) -> None:
        self.imports: dict[str, list[str]] = {}

    def visit_Import(self, node: Any) -> ast.AST | None:
        parent = getattr(node, "module", None)
        if (parent or node.names[0].name).partition(".")[0] != "lctl":
            return node
        for each in node.names:
            if each.name == "*":
                return ast.Expr(ast.Name(ANY_CODE))
            target = f"{parent}.{each.name}" if parent else each.name if each.asname else "lctl"
            self.imports.setdefault(each.asname or each.name.partition(".")[0], []).append(target)
        return None

    visit_ImportFrom = visit_Import

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.body = [each for each in node.body if getattr(each, "name", "") not in DISPLAY_METHODS]
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)


def _defined_by(statement: ast.AST) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [each.asname or each.name.partition(".")[0] for each in statement.names]
    if isinstance(statement, ast.If):
        return [name for each in statement.body + statement.orelse for name in _defined_by(each)]
    targets = (
        [statement.target] if isinstance(statement, ast.AnnAssign) else getattr(statement, "targets", [])
    )
    return [node.id for each in targets for node in ast.walk(each) if isinstance(node, ast.Name)]


def _uses(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name | ast.Attribute) and re.fullmatch(r"[\w.<>]+", dotted := ast.unparse(node)):
        yield ANY_CODE if dotted.endswith("import_module") else dotted
        return
    if isinstance(node, ast.BinOp | ast.Constant) and DATA_FOLDER.search(ast.unparse(node)):
        yield DATA
    for child in ast.iter_child_nodes(node):
        yield from _uses(child)


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:24]
