"""Lets a folder with its own copy of the first release's Snakefile and rules run on the installed rules."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

from lctl.errors import InputError
from lctl.runs.scan import Scan, one_line_errors
from lctl.scaffold import template_folder
from lctl.store.files import write_bytes

BACKUP = "before-upgrade"
UPGRADED = f"# lctl's rules are now the installed ones. What this file held is in {BACKUP}/.\n"
INSTALLED_RULES = """
from lctl.scaffold import template_folder

scan = session


include: template_folder() / "workflow/stages.smk"
"""
# The length and the start of the SHA-256 of each file, as released. The Snakefile includes report.smk first.
RELEASED = {
    "profiles/default/config.yaml": (652, "7db2ab5c9d03"),
    "profiles/generic/config.yaml": (1097, "cd8f6b695ad1"),
    "profiles/slurm/config.yaml": (1146, "e31e21e29a0a"),
    "workflow/rules/chi2_map.smk": (276, "17155fc70301"),
    "workflow/rules/common.smk": (2880, "d674f68983ab"),
    "workflow/rules/comparison.smk": (155, "6f85ab61e526"),
    "workflow/rules/density_of_states.smk": (335, "06569a5391dd"),
    "workflow/rules/dispersion.smk": (276, "8fd3fc5db84a"),
    "workflow/rules/distributions.smk": (341, "d766fece8fdf"),
    "workflow/rules/extrapolation.smk": (206, "744fe2d2845d"),
    "workflow/rules/figures.smk": (190, "477291977bfa"),
    "workflow/rules/fit.smk": (363, "fd95d547a1f9"),
    "workflow/rules/grid.smk": (706, "1b6aa4e5b9b1"),
    "workflow/rules/models.smk": (403, "fcccf0581b6b"),
    "workflow/rules/report.smk": (915, "0faf575772e2"),
    "workflow/rules/spin.smk": (257, "5827fb8b7693"),
    "workflow/rules/string_tension.smk": (314, "f168d1ce0deb"),
    "workflow/rules/surfaces.smk": (435, "12025fc6cf72"),
}


class Session(Scan):
    def __init__(self, config_files: Sequence[Path], overrides: Sequence[str] = ()) -> None:
        super().__init__(config_files, overrides)
        self.plan = SimpleNamespace(config=self.config)
        with one_line_errors():
            upgrade(Path(sys._getframe(1).f_code.co_filename).parent)

    def _already_done(self, *_: object) -> str:
        """That Snakefile calls these around a run, which the installed rules now see to."""
        return ""

    start = summary = failures = _already_done


def upgrade(folder: Path) -> None:
    """Replace what is as released, and keep what a user has added above or below it in a rule file."""
    new, edited = {}, []
    for name in (name for name in RELEASED if (folder / name).is_file()):
        old = (folder / name).read_bytes()
        around = _around_released(old.replace(b"\r\n", b"\n"), *RELEASED[name])
        if name.startswith("profiles/") and around == (b"", b""):
            new[name] = (template_folder() / name).read_bytes()
        elif name.startswith("profiles/"):
            if b"rerun-triggers: [mtime]" in old:
                _note(f"remove rerun-triggers from {name}, or edits to your own rules will not rerun them")
        elif around:
            stub = UPGRADED + INSTALLED_RULES * name.endswith("report.smk")
            new[name] = around[0] + stub.encode() + around[1]
        elif UPGRADED.encode().strip() not in old:
            edited.append(name)
    if edited:
        raise InputError(
            f"lctl's rules have changed, and {', '.join(edited)} cannot be upgraded, being edited. "
            "Put your own rules in a file elsewhere, move Snakefile, workflow/ and profiles/ aside, run "
            "`lctl init .`, include that file in the new Snakefile, and redo any edits to the profiles. "
            "The config and the results stay as they are."
        )
    new = {name: text for name, text in new.items() if text != (folder / name).read_bytes()}
    for name, text in new.items():
        write_bytes(folder / BACKUP / name, (folder / name).read_bytes())
        write_bytes(folder / name, text)
    if new:
        _note(f"{len(new)} files now use lctl's installed rules, and the old ones are in {BACKUP}/")


def _around_released(text: bytes, length: int, digest: str) -> tuple[bytes, bytes] | None:
    for start in range(len(text) - length + 1):
        if hashlib.sha256(text[start : start + length]).hexdigest().startswith(digest):
            return text[:start], text[start + length :]
    return None


def _note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)
