"""The rows of check_values.csv, gathered into one case for each eigenvalue problem."""

import csv
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from lctl.parameters import Couplings


class Case(NamedTuple):
    K: float
    p_max: int
    winding: int
    P1: int | None
    C: int | None
    aP: float
    m2: float
    couplings: Couplings
    scheme: str
    M2: tuple[float, ...] = ()

    @property
    def tolerance(self):
        return {"exact": 1e-5, "paper": 5e-4}[self.scheme]

    def __str__(self):
        return "-".join(str(value) for value in (*self[:7], self.scheme))


def _case(row):
    integers = [int(row[name]) if row[name] else None for name in ("p_max", "winding", "P1", "C")]
    couplings = Couplings(*(float(row[f"lambda{i}"]) for i in (1, 2, 3)))
    return Case(float(row["K"]), *integers, float(row["aP"]), float(row["m2"]), couplings, row["scheme"])


def check_cases():
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [
        case._replace(M2=tuple(float(row["M2"]) for row in group)) for case, group in groupby(rows, _case)
    ]
