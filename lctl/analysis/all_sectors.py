"""Levels of a truncation with its symmetry sectors taken together."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation, matching_sectors
from lctl.solver import full_spectrum, solve
from lctl.vertices import VertexTables


def sector_hamiltonians(
    truncation: Truncation, tables: VertexTables, couplings: Couplings, threads: int | None = None
) -> list[Hamiltonian]:
    """M² on each sector that has states."""
    bases = [Basis(truncation, sector) for sector in matching_sectors(Sector(), truncation.winding)]
    first = Hamiltonian(bases[0], tables, couplings, threads=threads)
    return [first.on(basis) for basis in bases if basis.size]


def lowest_M2(
    truncation: Truncation,
    tables: VertexTables,
    couplings: Couplings,
    tolerance: float = 1e-6,
    threads: int | None = None,
) -> float:
    """The lowest M² of any sector, in units of g²N/a; inf if λ3 = ∞ forbids the only state."""
    hamiltonians = sector_hamiltonians(truncation, tables, couplings, threads)
    levels = [M2 for each in hamiltonians for M2 in solve(each, levels=1, tolerance=tolerance).M2]
    return float(min(levels, default=np.inf))


def every_M2(
    truncation: Truncation, tables: VertexTables, couplings: Couplings, threads: int | None = None
) -> NDArray[np.float64]:
    """Every M² of every sector, in rising order and in units of g²N/a."""
    hamiltonians = sector_hamiltonians(truncation, tables, couplings, threads)
    return np.sort(np.concatenate([full_spectrum(each) for each in hamiltonians]))
