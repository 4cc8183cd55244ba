"""Times a dry run of a large scan against Snakemake's own time for as many trivial jobs.

python benchmarks/dry_run.py [--side 100] [--repeats 3]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

TRIVIAL = """
rule all:
    input:
        expand("out/{{point}}.txt", point=range({points})),

rule point:
    output:
        "out/{{point}}.txt",
    shell:
        "touch {{output}}"
"""

SCAN = """
m2: 0.065
truncations: {{K: 10, p_max: 6}}
couplings:
  - lambda1: {{from: -0.3, to: 0.3, count: {side}}}
    lambda2: {{from: -0.6, to: 0.6, count: {side}}}
    lambda3: 100
"""
# These would add jobs of their own at each point, which the trivial workflow does not have.
OTHER_STAGES = ("fit", "string_tension", "density_of_states", "dispersion", "distributions", "spin")


def dry_run_seconds(folder: Path) -> tuple[float, float]:
    """On the clock, and of processor time."""
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--cores", "2"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return time.perf_counter() - start, sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100, help="values of each of λ1 and λ2")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, of which the fastest counts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        trivial, scan = Path(temporary, "trivial"), Path(temporary, "scan")
        for folder in (trivial, scan):
            shutil.copytree(ROOT / "profiles/default", folder / "profiles/default")
        (trivial / "Snakefile").write_text(TRIVIAL.format(points=arguments.side**2))
        shutil.copy(ROOT / "Snakefile", scan)
        shutil.copytree(ROOT / "workflow", scan / "workflow")
        switches = "".join(f"{stage}: false\n" for stage in OTHER_STAGES)
        (scan / "config.yaml").write_text(SCAN.format(side=arguments.side) + switches)
        runs = [(dry_run_seconds(trivial), dry_run_seconds(scan)) for _ in range(arguments.repeats)]
    print(f"{arguments.side**2:,} grid points")
    for index, clock in enumerate(("wall clock", "processor")):
        theirs, ours = (min(run[which][index] for run in runs) for which in (0, 1))
        print(f"{clock:>10}: trivial jobs {theirs:.1f} s, lctl {ours:.1f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
