"""Dispersion relations: E = 2P⁺P⁻ against transverse momentum. docs/dispersion.md derives the phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.levels import Progress, solve
from lctl.vertices import VertexTables


@dataclass(frozen=True)
class Dispersion:
    """The lowest levels of one C, by rising M², in units of g²N/a. `P1` and `level` label them at rest.

    `E[i, j]` is level i at the momentum `aP[j]`. Levels of one C repel and do not cross, so each keeps its
    place in the order. `curvature` is dE/d(aP)² at rest.
    """

    P1: np.ndarray
    level: np.ndarray
    M2: np.ndarray
    curvature: np.ndarray
    near_crossing: np.ndarray
    aP: np.ndarray
    E: np.ndarray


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
    """E at each of `momenta`, in units of 1/a. Lorentz invariance asks for E = M² + P²."""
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
    E = {0.0: M2}
    moving = None
    for aP in sorted({abs(aP) for aP in momenta} - {0}):
        moving = solve(
            Hamiltonian(basis, tables, couplings, aP, threads), levels, tolerance, moving, progress
        )
        E[aP] = moving.M2
    return Dispersion(
        P1=np.array([at_rest[side].basis.sector.P1 for _, side, _ in lowest], dtype=int),
        level=np.array([i for _, _, i in lowest], dtype=int),
        M2=M2,
        curvature=np.array([bends[side].values[i] for _, side, i in lowest]),
        near_crossing=np.array([bends[side].near_crossing[i] for _, side, i in lowest], dtype=bool),
        aP=np.array(momenta, dtype=float),
        E=np.array([E[abs(aP)] for aP in momenta]).reshape(len(momenta), len(M2)).T,
    )
