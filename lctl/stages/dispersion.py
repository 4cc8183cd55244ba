"""Dispersion relations: E = 2P⁺P⁻ against transverse momentum. docs/dispersion.md derives the phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.observables.all_sectors import merged_levels
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.levels import Progress, solve
from lctl.spacetime import TWO_AXES
from lctl.vertices import VertexTables


@dataclass(frozen=True)
class Dispersion:
    """The lowest levels of one C, by rising M², in units of g²N/a. `P1` or `irrep`, and `level`,
    label them at rest.

    `E[i, j]` is level i at `aP[j]` and `aP_y[j]`. Levels of one C repel and do not cross, so each keeps its
    place in the order. `curvature` is dE/d(aP)² at rest.
    """

    P1: np.ndarray
    level: np.ndarray
    M2: np.ndarray
    curvature: np.ndarray
    near_crossing: np.ndarray
    aP: np.ndarray
    E: np.ndarray
    irrep: np.ndarray
    aP_y: np.ndarray


def dispersion(
    truncation: Truncation,
    C: int,
    tables: VertexTables,
    couplings: Couplings,
    momenta: Sequence[float],
    levels: int = 4,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Dispersion:
    """E at each of `momenta`, in units of 1/a. Lorentz invariance asks for E = M² + P².

    In 3+1 dimensions they lie along x, as does the curvature, and then again along the diagonal.
    """
    basis = Basis(truncation, Sector(C=C))
    hamiltonian = Hamiltonian(basis, tables, couplings, threads=threads)
    at_rest = [solve(hamiltonian.on(part), levels + 1, tolerance, None, progress) for part in basis.parts]
    lowest = sorted((M2, side, i) for side, each in enumerate(at_rest) for i, M2 in enumerate(each.M2))[
        :levels
    ]
    kept = [sum(side == wanted for _, side, _ in lowest) for wanted in (0, 1)]
    # One level more than is kept, since the last may be about to cross it.
    bends = [curvature(each.lowest(count and count + 1)) for each, count in zip(at_rest, kept, strict=True)]
    M2 = np.array([value for value, _, _ in lowest])
    sectors = {each.basis.sector: each.M2 for each in at_rest}
    vectors = [(aP, 0.0) for aP in momenta]
    if truncation.dimensions == TWO_AXES.name:
        bases = [Basis(truncation, sector) for sector in truncation.sectors(Sector(C=C))]
        sectors = {each.sector: solve(hamiltonian.on(each), levels, tolerance).M2 for each in bases}
        vectors += [(aP / 2**0.5,) * 2 for aP in momenta if aP]
    labels, sizes = merged_levels(sectors)[: len(M2)], [(abs(x), abs(y)) for x, y in vectors]
    E, moving = {(0.0, 0.0): M2}, None
    for x, y in sorted(set(sizes) - set(E)):
        moving = solve(
            Hamiltonian(basis, tables, couplings, x, threads, aP_y=y), levels, tolerance, moving, progress
        )
        E[x, y] = moving.M2
    return Dispersion(
        P1=np.array([sector.P1 or 0 for _, sector, _ in labels], dtype=int),
        level=np.array([level for _, _, level in labels], dtype=int),
        M2=M2,
        curvature=np.array([bends[side].values[i] for _, side, i in lowest]),
        near_crossing=np.array([bends[side].near_crossing[i] for _, side, i in lowest], dtype=bool),
        aP=np.array([x for x, _ in vectors], dtype=float),
        E=np.array([E[size] for size in sizes]).reshape(len(vectors), len(M2)).T,
        irrep=np.array([sector.irrep or "" for _, sector, _ in labels], dtype="U2"),
        aP_y=np.array([y for _, y in vectors], dtype=float),
    )
