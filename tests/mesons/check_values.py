"""The rows of check_mesons.csv, as the cells that set each problem, with its lowest levels."""

import csv
from itertools import groupby
from pathlib import Path


def _cells(row):
    return {name: cell for name, cell in row.items() if name not in ("level", "M2")}


_LINES = Path(__file__).with_name("check_mesons.csv").read_text().splitlines()
_ROWS = csv.DictReader(line for line in _LINES if not line.startswith("#"))
CASES = [(cells, [float(row["M2"]) for row in rows]) for cells, rows in groupby(_ROWS, _cells)]
