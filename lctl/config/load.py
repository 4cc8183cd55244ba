"""From a config file, and settings given on the command line, to a validated Config."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

from pydantic import ValidationError

from lctl.config.model import Config
from lctl.config.yaml_reader import Document, read_yaml
from lctl.errors import InputError
from lctl.inputs.text import read_text
from lctl.settings.messages import describe, shown
from lctl.support.arguments import as_path


def load_config(
    path: str | os.PathLike[str], overrides: Mapping[str, object] | Sequence[str] | None = None
) -> Config:
    """The resolved config of a YAML file. Raises InputError, with one line, for anything wrong in it.

    `overrides` go on top, as a mapping or "key=value" texts. They replace a list and merge into a section.
    In a text, "fit.lambda3=100" and "fit:lambda3=100" stand for "fit={lambda3: 100}".
    """
    path = as_path("configfile", path)
    document = _read_document(path)
    if not isinstance(document.content, dict):
        found = "is empty" if document.content is None else f"holds {shown(document.content)}"
        raise InputError(f"{path} {found}: it must have lines of the form 'key: value', such as 'm2: 0.065'")
    changes = (
        dict(overrides) if isinstance(overrides, Mapping) else _parsed(overrides or (), document.content)
    )
    written = _merged(document.content, changes)
    try:
        return Config.model_validate(written)
    except ValidationError as failure:
        location, problem = describe(failure, written, list(Config.model_fields))
    if _is_changed(location, changes):
        raise InputError(f"--config: {problem}")
    line = document.lines.get(location)
    raise InputError(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}")


def _read_document(path: Path) -> Document:
    try:
        text = read_text(path)
    except InputError:
        # An editor may save the Greek of the comments in a legacy code page, which changes no setting.
        document = read_yaml(read_text(path, fallback="ascii"), str(path))
        if "\N{REPLACEMENT CHARACTER}" in str(document.content):
            raise
        return document
    return read_yaml(text, str(path))


def _parsed(assignments: Sequence[str], written: object) -> dict[str, object]:
    changes: dict[str, object] = {}
    for assignment in assignments:
        # This is how `lctl run` takes a setting through Snakemake.
        if assignment.startswith("url_quoted="):
            assignment = unquote(assignment.partition("=")[2], errors="surrogateescape")
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--config {shown(assignment)} is not allowed: write key=value")
        *sections, name = location = tuple(re.split(r"\s*[.:]\s*", key.strip()))
        _refuse_a_key_into_a_list(location, written)
        section: object = changes
        for step in sections:
            section = section.setdefault(step, {}) if isinstance(section, dict) else None
        if not isinstance(section, dict) or name in section:
            raise InputError(f"--config: the key {shown(key)} is repeated: keep one")
        is_yaml = value.lstrip().startswith(("[", "{", "!!")) or sections
        section[name] = read_yaml(value, f"--config {shown(key)}", location).content if is_yaml else value
    return changes


def _refuse_a_key_into_a_list(location: Sequence[str], written: object) -> None:
    """It reads as a change to one key, but would drop every row."""
    for depth, step in enumerate(location[:-1], 1):
        written = written.get(step) if isinstance(written, Mapping) else None
        if isinstance(written, list):
            name = ".".join(location[:depth])
            raise InputError(
                f"--config {shown('.'.join(location))} is not allowed: {name} is a list, "
                f"so give all of it, as in {name}=[...]"
            )


def _merged(base: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    merged = dict(base)
    if "m2" in changes or "beta" in changes:
        merged.pop("m2", None)
        merged.pop("beta", None)
    for key, value in changes.items():
        old = merged.get(key)
        # A range is one value, and the two forms of it have different keys.
        if isinstance(old, Mapping) and isinstance(value, Mapping) and "from" not in value:
            merged[key] = _merged(old, value)
        else:
            merged[key] = value
    return merged


def _is_changed(location: Sequence[str | int], changes: object) -> bool:
    for step in location:
        if not isinstance(changes, Mapping):
            break
        if step not in changes:
            return False
        changes = changes[step]
    return bool(location)
