"""Refit the couplings at each cut-off, and solve with and without the refit. See docs/continuum.md.

python studies/continuum_refit.py configs/continuum.yaml
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lctl.analysis.all_sectors import sector_hamiltonians
from lctl.analysis.trajectory import LatticeData, Minimum, fit_couplings
from lctl.config.load import load_config
from lctl.parameters import Couplings, Truncation
from lctl.solver import solve
from lctl.store.tables import csv_bytes
from lctl.vertices import VertexTables, vertex_tables

# Each fit starts from the one before it in its ladder, and each ladder from the first fit.
LADDERS = {6: (10, 14, 20, 28), 8: (10, 14, 18), 10: (10, 12)}
LEVELS = 3
TOLERANCE = 1e-4


def refit(data: LatticeData, tables: VertexTables, truncation: Truncation, start: Couplings) -> Minimum:
    """The minimum of χ² nearest to `start`, at its λ3 and with no extrapolation."""
    fit = fit_couplings(data, tables.m2, [truncation], lambda3=start.lambda3, starts=[start], tables=tables)
    if not fit.minima:
        raise SystemExit(f"m2 = {tables.m2}, {truncation}: {fit.verdict}")
    return fit.minima[0]


def level_rows(
    tables: VertexTables, truncation: Truncation, couplings: Couplings
) -> Iterator[dict[str, Any]]:
    for hamiltonian in sector_hamiltonians(truncation, tables, couplings):
        sector = hamiltonian.basis.sector
        for level, M2 in enumerate(solve(hamiltonian, levels=LEVELS, tolerance=TOLERANCE).M2):
            yield {"P1": sector.P1, "C": sector.C, "level": level, "M2": M2}


def study(data: LatticeData, tables: VertexTables, start: Couplings) -> Iterator[dict[str, Any]]:
    """Each level at the couplings of its own cut-off, and `M2_fixed` at those of the first cut-off."""
    first = None
    for p_max, resolutions in LADDERS.items():
        couplings = first or start
        for truncation in (Truncation(K, p_max) for K in resolutions):
            minimum = refit(data, tables, truncation, couplings)
            couplings = minimum.couplings
            first = first or couplings
            print(f"m2 = {tables.m2}, {truncation}: {couplings}, χ² = {minimum.chi2:.1f}", flush=True)
            cells = {
                "m2": tables.m2,
                "K": truncation.K,
                "p_max": p_max,
                **vars(couplings),
                **{name: getattr(minimum, name) for name in ("scale", "chi2", "dof", "two_link")},
                **{f"{name}_error": minimum.errors[name] for name in ("lambda1", "lambda2", "scale")},
            }
            both = (level_rows(tables, truncation, each) for each in (couplings, first))
            for refitted, fixed in zip(*both, strict=True):
                yield cells | refitted | {"M2_fixed": fixed["M2"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="gives the starting couplings and the output folder")
    config = load_config(parser.parse_args().config)
    data = config.fit.lattice_data()
    rows = [
        row
        for point in config.coupling_points()
        for row in study(data, vertex_tables(point.m2, config.scheme), point.couplings)
    ]
    path = Path(config.output) / "refit.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(csv_bytes(rows[0], rows))
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
