"""`lctl init`: a folder in which `lctl run` runs the workflow."""

from __future__ import annotations

import os
from pathlib import Path

from lctl.errors import InputError
from lctl.support.arguments import as_path

COPIED = ("config.yaml", "configs", "docs", "profiles")
SNAKEFILE = """# The rules are those of the installed lctl, so an upgrade brings its own.

from lctl.scaffold import template_folder


include: template_folder() / "workflow/main.smk"


# Every stage that the config switches on. Add your own files here to make them in every run.
rule all:
    default_target: True
    input:
        target(),
    message:
        "all"


# Your own rules go here. `config` is the validated config, with your settings in `config["user"]`.
"""


def init_project(folder: str | Path) -> None:
    """Writes a Snakefile, the configs, profiles and manual into `folder`, which is created if need be.

    Nothing is overwritten: if a file there differs from the one that would be written, nothing is written.
    """
    folder, template = as_path("folder", folder), template_folder()
    contents = {folder / path.relative_to(template): path.read_bytes() for path in _files(template)}
    contents[folder / "Snakefile"] = SNAKEFILE.encode()
    if (folder / "config.yaml").is_file() and not os.path.lexists(folder / "Snakefile"):
        # A scan that lacks only its Snakefile keeps its own configs and profiles.
        contents = {target: content for target, content in contents.items() if not target.is_file()}
    try:
        missing = [target for target, content in contents.items() if not _holds(target, content)]
        if taken := sorted({str(obstacle) for target in missing if (obstacle := _obstacle(target))}):
            others = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
            raise InputError(f"{taken[0]}{others} is in the way: move it, or choose a new folder")
        for target in missing:
            _write_new(target, contents[target])
    except OSError as problem:
        raise InputError(f"{problem.filename or folder} cannot be written: {problem.strerror}") from None


def template_folder() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at the top level."""
    package = Path(__file__).parent
    return package / "template" if (package / "template").is_dir() else package.parent


def _files(template: Path) -> list[Path]:
    paths = [path for name in COPIED for path in (template / name, *(template / name).rglob("*"))]
    return [
        path for path in paths if path.is_file() and "__pycache__" not in path.relative_to(template).parts
    ]


def _holds(target: Path, content: bytes) -> bool:
    return target.is_file() and target.read_bytes() == content


def _obstacle(target: Path) -> Path | None:
    if os.path.lexists(target):
        return target
    return next(
        (parent for parent in target.parents if os.path.lexists(parent) and not parent.is_dir()), None
    )


def _write_new(target: Path, content: bytes) -> None:
    # Bytes only: the permissions of a read-only installation must not come along.
    target.parent.mkdir(parents=True, exist_ok=True)
    file = target.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        target.unlink()
        raise
