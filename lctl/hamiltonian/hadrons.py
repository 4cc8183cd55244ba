"""The basis and the operator of glueballs or of mesons, as the truncation says."""

from __future__ import annotations

import numpy as np

from lctl.basis import Basis
from lctl.basis.mesons import meson_basis
from lctl.hamiltonian.operator import Hamiltonian
from lctl.parameters import Couplings, MesonTruncation, Sector, Truncation
from lctl.vertices import VertexTables


def basis_of(truncation: Truncation, sector: Sector) -> Basis:
    return (
        meson_basis(truncation, sector)
        if isinstance(truncation, MesonTruncation)
        else Basis(truncation, sector)
    )


def hamiltonian_on(
    truncation: Truncation,
    sector: Sector,
    tables: VertexTables,
    couplings: Couplings | None = None,
    aP: float = 0.0,
    threads: int | None = None,
    aP_y: float = 0.0,
    blocks: dict[str, np.ndarray] | None = None,
) -> Hamiltonian:
    if not isinstance(truncation, MesonTruncation):
        return Hamiltonian(Basis(truncation, sector), tables, couplings, aP, threads, blocks, aP_y)
    # Imported late: a job that reads the stored tables of loops then never loads mpmath.
    from lctl.hamiltonian.mesons import MesonHamiltonian

    return MesonHamiltonian(meson_basis(truncation, sector), tables, couplings, aP, threads, aP_y, blocks)
