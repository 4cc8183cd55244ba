"""Where M² is unbounded below. A long loop whose links all have k = 1/2 has M² ≈ K p × a constant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation, matching_sectors
from lctl.vertices import VertexTables

LINKS = 8


class LongLoops:
    """The loops of eight such links, in every shape and winding. Repeating one gives a loop of any length."""

    def __init__(self, tables: VertexTables, terms: Sequence[str]) -> None:
        from scipy.linalg import block_diag

        self.terms, blocks = [name for name in terms if name != "lambda3"], []
        for winding in range(0, LINKS + 1, 2):
            for sector in matching_sectors(Sector(), winding):
                basis = Basis(Truncation(LINKS / 2, LINKS, winding), sector)
                longest, whole = basis.levels[LINKS].states, Hamiltonian(basis, tables)
                rows = np.eye(basis.size)[longest]
                blocks.append([whole.term(name).apply(rows)[:, longest] for name in ("gauge", *self.terms)])
        self.matrices = np.array([block_diag(*each) for each in zip(*blocks, strict=True)]) / (LINKS**2 / 2)

    def energy(self, couplings: Couplings) -> float:
        """The lowest M²/(K p), in units of g²N/a. If it is negative, M² falls without limit as K grows."""
        strengths = [1, *(getattr(couplings, name) for name in self.terms)]
        return float(np.linalg.eigvalsh(np.tensordot(strengths, self.matrices, 1))[0])
