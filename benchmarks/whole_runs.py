"""Times whole runs of this checkout beside those of an earlier commit, and compares their tables.

python benchmarks/whole_runs.py [--against 907fda6] [--keep FOLDER] [small] [default] [converged]
"""

import argparse
import io
import json
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from lctl import load_results
from lctl.stages import all_stages
from lctl.store.archive import read_header

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = {"small": "small.yaml", "default": "config.yaml", "converged": "configs/converged.yaml"}
SMALL = {
    "m2": 0.065,
    "truncations": {"K": 10, "p_max": 6},
    "couplings": {
        "lambda1": {"from": -0.3, "to": 0, "count": 10},
        "lambda2": {"from": -0.5, "to": 0, "count": 10},
        "lambda3": 100,
    },
} | {name: False for name, stage in all_stages().items() if stage.settings and stage.by_default}
# A residual is only bounded, and a file is named by the digest of the code.
NOT_COMPARED = ["residual", "file"]


def checkout(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "small.yaml").write_text(json.dumps(SMALL))
    # Stands for the set-up, which is not timed.
    (folder / ".venv").symlink_to(sys.prefix)
    make(folder, "configs/tiny.yaml")
    return folder


def make(folder: Path, config: str) -> tuple[float, float, int]:
    """Seconds on the clock and on the processors, and the number of lines printed."""
    began, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.check_output(
        ["make", "--assume-old=.venv/installed", "run", f"CONFIG={config}"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stderr=subprocess.STDOUT,
    )
    busy = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return time.perf_counter() - began, busy, printed.count(b"\n")


def run(folder: Path, name: str) -> tuple[Path, float, float, int]:
    times = make(folder, CONFIGS[name])
    made = folder / ("results-converged" if name == "converged" else "results")
    return Path(shutil.move(made, folder / f"made-{name}")), *times


def differences(old: Path, new: Path) -> None:
    """The largest in each table, as a fraction of max(1, |value|), where it is above rounding."""
    ours = load_results(new)
    for name, theirs in load_results(old).items():
        if len(theirs) != len(ours[name]):
            print(f"    {name}: {len(theirs)} rows, and now {len(ours[name])}")
            continue
        numbers = theirs.select_dtypes("number").drop(columns=NOT_COMPARED, errors="ignore")
        now = ours[name][numbers.columns]
        apart = (
            ((numbers - now).abs() / np.maximum(1, numbers.abs()))
            .fillna(numbers.isna().ne(now.isna()).astype(float))
            .max()
        )
        if apart.max() > 1e-8:
            print(f"    {name}: {apart.max():.0e} in {apart.idxmax()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="*", default=list(CONFIGS))
    parser.add_argument("--against", default="907fda6")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = arguments.keep or Path(scratch)
        folders = checkout(arguments.against, home / "old"), checkout("HEAD", home / "new")
        for name in arguments.runs:
            (old, before, _, many), (new, now, busy, few) = (run(folder, name) for folder in folders)
            headers = [read_header(path) for path in new.glob("store/*/*/**/*.npz")]
            physics = sum(header["processor_seconds"] for header in headers)
            print(
                f"{name}: {before:.0f} s and {many} lines, now {now:.0f} s and {few} lines: "
                f"{before / now:.1f}× as fast.\n"
                f"    {len(headers)} jobs compute for {physics / busy:.0%} of {busy:.0f} processor seconds",
                flush=True,
            )
            differences(old, new)


if __name__ == "__main__":
    main()
