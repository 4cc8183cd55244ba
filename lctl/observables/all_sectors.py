"""Levels of a truncation with its symmetry sectors taken together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.parameters import Couplings, Sector, Truncation
from lctl.point import Point
from lctl.solver.levels import Progress, Spectrum, every_eigenvalue, solve, solve_trial
from lctl.solver.validity import warn_if_counterterm_is_far
from lctl.support.progress_bar import in_turn
from lctl.vertices import VertexTables


def sector_hamiltonians(
    truncation: Truncation, tables: VertexTables, couplings: Couplings, threads: int | None = None
) -> list[Hamiltonian]:
    """M² on each sector that has states."""
    every = (
        hamiltonian_on(truncation, each, tables, couplings, threads=threads) for each in truncation.sectors()
    )
    return [each for each in every if each.size]


def sector_spectra(
    point: Point,
    truncation: Truncation,
    sectors: Iterable[Mapping[str, Any]],
    levels: int,
    tolerance: float,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Spectrum]:
    """The lowest levels of each sector in turn, with a warning for a tachyon."""
    for labels in in_turn(sectors, name=lambda labels: str(Sector(**labels))):
        hamiltonian = hamiltonian_on(
            truncation, Sector(**labels), point.tables, point.couplings, threads=threads
        )
        yield solve(hamiltonian, levels, tolerance, progress=progress)


def merged_levels(M2: Mapping[Sector, np.ndarray]) -> list[tuple[float, Sector, int]]:
    """M², sector and index of each state in rising order, with both members of a doublet."""
    levels = [(value, each, level) for each, own in M2.items() for level, value in enumerate(own.tolist())]
    return sorted((each for each in levels for _ in range(each[1].multiplicity)), key=lambda each: each[0])


def lowest_M2(
    truncation: Truncation,
    tables: VertexTables,
    couplings: Couplings,
    tolerance: float = 1e-6,
    threads: int | None = None,
) -> float:
    """The lowest M² of any sector, in units of g²N/a; inf if λ3 = ∞ forbids the only state."""
    hamiltonians = sector_hamiltonians(truncation, tables, couplings, threads)
    for each in hamiltonians[:1]:
        warn_if_counterterm_is_far(each)
    # Its callers look for tachyons, and say themselves what one means.
    levels = [M2 for each in hamiltonians for M2 in solve_trial(each, 1, tolerance).M2]
    return float(min(levels, default=np.inf))


def every_M2(
    truncation: Truncation, tables: VertexTables, couplings: Couplings, threads: int | None = None
) -> NDArray[np.float64]:
    """Every M² of every sector, in rising order and in units of g²N/a. A doublet counts twice."""
    hamiltonians = sector_hamiltonians(truncation, tables, couplings, threads)
    return np.sort(
        np.concatenate(
            [np.repeat(every_eigenvalue(each), each.basis.sector.multiplicity) for each in hamiltonians]
        )
    )
