"""Repeats the fit of configs/lorentz.yaml at other cut-offs and with other weights.

    python studies/lorentz_variants.py [CASE ...]

Each case is a run of the workflow, into results-lorentz/variants/CASE. lorentz_tables.py compares them.
"""

import json
import subprocess
import sys

from lctl.config.load import load_config

CONFIG = "configs/lorentz.yaml"
WEIGHTS = [row.model_dump() for row in load_config(CONFIG).fit.weights]
SMALL = {"truncations": {"K": 10, "p_max": 6}, "string_tension": {"K": 10}}
TWO_MASSES = {"m2": [0.065, 0.153]}


def reweighted(weights: list[dict]) -> dict:
    return SMALL | TWO_MASSES | {"fit": {"weights": weights}}


def started(lambda1: float, lambda2: float, lambda3: float) -> dict:
    return {"m2": 0.065, "fit": {"starts": [{"lambda1": lambda1, "lambda2": lambda2, "lambda3": lambda3}]}}


CASES = {
    "K10_p6": SMALL,
    "K10_p8": TWO_MASSES
    | {"truncations": {"K": 10, "p_max": 8}, "string_tension": {"K": 10, "extra_links": 6}},
    "equal": reweighted([row | {"speed": 50, "doublet": row["doublet"] and 50} for row in WEIGHTS]),
    "doublets_x4": reweighted([row | {"doublet": 4 * row["doublet"]} for row in WEIGHTS]),
    "doublets_quarter": reweighted([row | {"doublet": row["doublet"] / 4} for row in WEIGHTS]),
    "four_lightest": reweighted([{"state": row["state"]} if row["speed"] < 25 else row for row in WEIGHTS]),
    # Single descents into the two kinds of spurious minimum, which a full search drops.
    "to_pole": started(1.26, -1.1, 13),
    "to_tachyon": started(-0.36, 1.02, 200),
}


def main(cases: list[str]) -> None:
    if unknown := set(cases) - set(CASES):
        sys.exit(f"there is no case {min(unknown)}: choose from {', '.join(CASES)}")
    for case in cases or CASES:
        overrides = [f"{key}={json.dumps(value)}" for key, value in CASES[case].items()]
        overrides += [f"output=results-lorentz/variants/{case}", "figures=false"]
        command = [sys.executable, "-m", "snakemake", "--cores", "1", "--configfile", CONFIG]
        subprocess.run([*command, "--config", *overrides, "--", "fit"], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
