"""YAML as mappings, lists and text.

YAML's own typing reads 1e-3 as text, 010 as 8, 1:30 as 90 and no as false, and lets a repeated key win in
silence. Here every scalar stays as it was written, and the field that receives it decides what it means.
"""

from __future__ import annotations

import itertools
import re
from contextlib import suppress
from dataclasses import dataclass, field

import yaml

from lctl.config.yaml_tags import untagged
from lctl.errors import InputError
from lctl.settings import numbers
from lctl.settings.messages import Location

MAX_ENTRIES = 200_000
MAX_DEPTH = 20


_NULL = ("", "~", "null", "Null", "NULL")
# Word processors and web pages put these where a space or nothing was meant.
_SPACES = str.maketrans({"\xa0": " ", "\u2009": " ", "\u202f": " ", "\u3000": " ", "\u200b": ""})
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    """`lines` gives the line, counted from 1, of each key and list entry."""

    name: str
    content: object = None
    lines: dict[Location, int] = field(default_factory=dict)


def read_yaml(text: str, name: str, location: Location = ()) -> Document:
    """Parses the text of the file called `name`, or of the part of a config at `location`."""
    text = text.translate(_SPACES)
    try:
        _check_depth(text, name)
        roots = [root for root in yaml.compose_all(text, _Parser) if root.value != ""]
    except yaml.YAMLError as problem:
        raise InputError(_syntax_message(problem, text, name)) from None
    if len(roots) > 1:
        raise InputError(
            f"{name}, line {roots[1].start_mark.line + 1}: a second document starts: remove '---'"
        )
    reader = _Reader(name)
    return Document(name, reader.read(roots[0], location) if roots else None, reader.lines)


def _typed(text: str) -> object:
    """No field stands behind the users' own section, so there the spelling decides."""
    for kind in (numbers.flag, int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _check_depth(text: str, name: str) -> None:
    """The composer recurses, so deep nesting has to be found before it runs."""
    depth = 0
    for event in yaml.parse(text, _Parser):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{name} is nested more than {MAX_DEPTH} deep: check its brackets")


def _syntax_message(problem: yaml.YAMLError, text: str, name: str) -> str:
    if not isinstance(problem, yaml.MarkedYAMLError) or problem.problem_mark is None:
        return f"{name} is not YAML: {str(problem).splitlines()[0]}"
    unclosed = re.search("flow|quoted|simple key", problem.context or "") and problem.context_mark
    number = (unclosed or problem.problem_mark).line
    line = "".join(text.split("\n")[number : number + 1])
    if "\t" in line.partition("#")[0].rstrip():
        fix = "replace its tabs with spaces"
    elif line.startswith("```"):
        fix = "remove the lines of backticks"
    elif "escape" in str(problem.problem) or "hexdecimal" in str(problem.problem):
        fix = "put text with a backslash in single quotes"
    else:
        fix = "check the indentation, brackets and quotes, and the space after each colon"
    return f"{name}, line {number + 1}: {line.strip()[:60]!r} is not YAML ({problem.problem}): {fix}"


class _Reader:
    """Counts entries as it goes, since a few aliases can stand for billions of them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[Location, int] = {}
        self.entries = 0

    def read(self, node: yaml.Node, location: Location, depth: int = 0) -> object:
        self.entries += 1
        if self.entries > MAX_ENTRIES or depth > MAX_DEPTH:
            raise self._refusal(
                node, f"the file expands past {MAX_ENTRIES:,} entries: use ranges, not aliases"
            )
        node = self._untagged(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node)
            self.lines.update(
                {(*location, i): entry.start_mark.line + 1 for i, entry in enumerate(node.value)}
            )
            return [self.read(entry, (*location, i), depth + 1) for i, entry in enumerate(node.value)]
        if location[:1] == ("user",) and not getattr(node, "style", None) and node.value not in _NULL:
            return _typed(node.value)
        return None if node.value in _NULL and not getattr(node, "style", None) else node.value

    def _untagged(self, node: yaml.Node) -> yaml.Node:
        try:
            return untagged(node)
        except ValueError as problem:
            raise self._refusal(node, str(problem)) from None

    def _mapping(self, node: yaml.MappingNode, location: Location, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        first_lines: dict[str, int] = {}
        for tagged_key, value_node in node.value:
            key_node = self._untagged(tagged_key)
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._refusal(key_node, "a key must be a name: check the brackets")
            key = key_node.value.strip()
            if key in own:
                raise self._refusal(
                    key_node,
                    f"the key {key[:40]!r} is repeated from line {first_lines[key]}: "
                    "keep one, and give several values as a list",
                )
            if node.flow_style and key.isdecimal():
                raise self._refusal(
                    key_node, f"{key[:40]} follows a comma alone: write decimals with a point"
                )
            first_lines[key] = self.lines[(*location, key)] = key_node.start_mark.line + 1
            own[key] = self.read(value_node, (*location, key), depth)
        merged = own.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise self._refusal(node, "'<<' must be followed by a mapping or its alias")
            own = inherited | own
        return own

    def _check_commas(self, node: yaml.SequenceNode) -> None:
        """[0,065] and [0,1, 0,2] are valid YAML for whole numbers that nobody meant."""
        if not node.flow_style:
            return
        pairs = list(itertools.pairwise(node.value))
        touching = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for a, b in touching:
            joined = f"{a.value},{b.value}" if isinstance(a.value, str) and isinstance(b.value, str) else ""
            mixed = len(touching) < len(pairs) or re.search(",0[0-9]|^[-−]0,", joined)
            if mixed and re.fullmatch(r"[-+−]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?", joined):
                raise self._refusal(
                    a,
                    f"{joined[:40]} is ambiguous: write decimals with a point, and a space after each comma",
                )

    def _refusal(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(f"{self.name}, line {node.start_mark.line + 1}: {problem}")
