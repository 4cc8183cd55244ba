"""Times whole runs of this checkout beside those of a release, on its configs, and compares their tables.

python benchmarks/whole_runs.py [--against COMMIT] [--keep FOLDER] [default] [converged] [3+1]
"""

import argparse
import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import yaml

from lctl import load_results
from lctl.store.archive import read_header

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "dd4ec7e"
CONFIGS = {
    "default": "config.yaml",
    "converged": "configs/converged.yaml",
    "3+1": "configs/four_dimensions.yaml",
}
# A residual is only bounded, and a file is named by the digest of the code.
NOT_COMPARED = ["residual", "file"]


def extracted(commit: str, folder: Path, *paths: str) -> Path:
    archive = subprocess.check_output(["git", "archive", commit, *paths], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def checkout(commit: str, configs_of: str, folder: Path) -> Path:
    extracted(configs_of, extracted(commit, folder), *CONFIGS.values())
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
    made = folder / yaml.safe_load((folder / CONFIGS[name]).read_text(encoding="utf-8")).get(
        "output", "results"
    )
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


def largest_parts(results: Path) -> str:
    seconds: Counter[str] = Counter()
    for path in results.glob("store/*/*/**/*.npz"):
        seconds[path.relative_to(results).parts[1]] += read_header(path)["processor_seconds"]
    return (
        ", ".join(f"{kind} {each:.0f}" for kind, each in seconds.most_common(8))
        + f", of {seconds.total():.0f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="*", default=list(CONFIGS))
    parser.add_argument("--against", default=RELEASE)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = arguments.keep or Path(scratch)
        folders = [
            checkout(commit, arguments.against, home / name)
            for name, commit in (("old", arguments.against), ("new", "HEAD"))
        ]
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
            for folder in (old, new):
                print("   ", largest_parts(folder))
            differences(old, new)


if __name__ == "__main__":
    main()
