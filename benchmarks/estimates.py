"""Compares the processor time that `lctl run --dry-run` expects with what a finished run has taken.

python benchmarks/estimates.py CONFIG RESULTS [--rules]

RESULTS must hold one run of CONFIG and nothing older. Exits with 1 if a stage that matters is off by more
than a factor of two.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.io import glob_wildcards
from snakemake.iocontainers import Wildcards
from snakemake.settings.types import ConfigSettings, OutputSettings, ResourceSettings

from lctl.runs.plan import TABULATING
from lctl.store.archive import read_header

ROOT = Path(__file__).resolve().parent.parent
# A stage matters if it has this share of the run and lasts this long, as expected or as measured.
SHARE, SECONDS = 0.05, 5


def scan_of(config: Path):
    settings = ConfigSettings(config_args=[f"configfile={config.resolve()}"])
    with tempfile.TemporaryDirectory() as empty, SnakemakeApi(OutputSettings()) as api:
        workflow = api.workflow(
            ResourceSettings(cores=1), settings, snakefile=ROOT / "Snakefile", workdir=Path(empty)
        )
        return workflow._workflow.globals["_lctl_scan"]


def jobs_of(scan, results: Path):
    """The rule of each job, with its expected and measured seconds."""
    for rule, (pattern, cost) in scan.stored.items():
        pattern = str(results / Path(pattern).relative_to(scan.folder))
        found = glob_wildcards(pattern)._asdict()
        for values in zip(*found.values(), strict=True):
            job = dict(zip(found, values, strict=True))
            header = read_header(Path(pattern.format_map(job)))
            yield rule, cost(Wildcards(fromdict=job)).seconds, header["processor_seconds"]
    for record in results.glob("store/records/*.npz"):
        yield record.stem, TABULATING.seconds, read_header(record)["processor_seconds"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--rules", action="store_true", help="a row for each rule, in place of each stage")
    arguments = parser.parse_args()
    scan, rows = scan_of(arguments.config), defaultdict(list)
    for rule, *seconds in jobs_of(scan, arguments.results.resolve()):
        rows[rule if arguments.rules else scan.stages.get(rule, rule)].append(seconds)
    rows["total"] = [job for own in rows.values() for job in own]
    sums = {name: [sum(column) for column in zip(*own, strict=True)] for name, own in rows.items()}
    print(f"{'':22}{'jobs':>6}{'expected/s':>12}{'measured/s':>12}{'ratio':>7}")
    off = False
    for name, (expected, measured) in sums.items():
        matters = any(
            own > max(SHARE * whole, SECONDS) for own, whole in zip(sums[name], sums["total"], strict=True)
        )
        verdict = "" if not matters else "  ok" if 0.5 <= expected / measured <= 2 else "  off"
        off |= "off" in verdict
        print(
            f"{name:22}{len(rows[name]):6}{expected:12.1f}{measured:12.1f}{expected / measured:7.2f}{verdict}"
        )
    return int(off)


if __name__ == "__main__":
    sys.exit(main())
