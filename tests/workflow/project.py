"""A scan's folder, in which Snakemake runs as a user would run it."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import yaml
from workflow.warm import WarmSnakemake

from lctl.config.model import Config
from lctl.scaffold import init_project
from lctl.store.results import load_results

ROOT = Path(__file__).resolve().parents[2]

# This would leave a file named `unquoted`, or break the command, if it reached a shell as it is.
OUTPUT = 'Ann\'s "best" results $(touch unquoted); λ'

STAGES = [
    name
    for name, field in Config.model_fields.items()
    if "enabled" in getattr(field.annotation, "model_fields", ())
]
GRID_ONLY = {
    "output": OUTPUT,
    "m2": [0.001],
    "truncations": [{"K": [4, 5], "p_max": 4}],
    "levels": 2,
    "couplings": [{"lambda1": -0.2, "lambda2": -0.5, "lambda3": 1, "scale": 3.5}],
    **dict.fromkeys(STAGES, False),
}
AGGREGATES = Counter(["spectrum_tables", "run_summary", "front_page", "all"])
NOTHING = "Nothing to be done"


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.results = folder / OUTPUT

    @classmethod
    def create(cls, folder, **changes):
        init_project(folder)
        return cls(folder).configure(**changes)

    def copy_to(self, folder):
        return Project(shutil.copytree(self.folder, folder))

    def configure(self, file="config.yaml", **changes):
        (self.folder / file).write_text(yaml.safe_dump(GRID_ONLY | changes))
        return self

    def start(self, *arguments, python=None, **options):
        """The run is forked warm, unless it asks for a `python` or an `env`, which act at start-up."""
        arguments = ["--cores", "2", *arguments]
        if python is None and "env" not in options:
            return WarmSnakemake(arguments, self.folder, **options)
        return subprocess.Popen(
            [python or sys.executable, "-m", "snakemake", *arguments],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        return finish(self.start(*arguments, **options), succeeds)

    def tables(self):
        return load_results(self.results)

    def table_bytes(self):
        return {path.name: path.read_bytes() for path in (self.results / "tables").iterdir()}

    def stored(self, rule):
        return sorted((self.results / "store" / rule).rglob("*.npz"))

    def append(self, file, text):
        (self.folder / file).parent.mkdir(exist_ok=True)
        with open(self.folder / file, "a", encoding="utf-8") as stream:
            stream.write(text)

    def edit(self, file, old, new):
        text = (self.folder / file).read_text(encoding="utf-8")
        assert old in text
        (self.folder / file).write_text(text.replace(old, new), encoding="utf-8")


def finish(process, succeeds=True):
    """What the run printed."""
    printed, _ = process.communicate()
    assert (process.returncode == 0) == succeeds, printed
    return printed


def jobs_run(printed):
    return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", printed))
