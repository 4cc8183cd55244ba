"""Where M² is unbounded below. A long loop whose links all have k = 1/2 has M² ≈ K p × a constant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Truncation
from lctl.spacetime import spacetime
from lctl.vertices import VertexTables

# By the number of transverse axes.
LINKS = {1: 8, 2: 6}


class LongLoops:
    """The loops of a few such links, in every shape and winding. Repeating one gives a loop of any length."""

    def __init__(self, tables: VertexTables, terms: Sequence[str]) -> None:
        from scipy.linalg import block_diag

        self.terms, blocks = [name for name in terms if name != "lambda3"], []
        axes = spacetime(tables.dimensions).axes
        p, both = LINKS[axes], axes == 2
        nets = [(x, y) for x in range(p + 1) for y in range(x * both + 1) if x + y in range(0, p + 1, 2)]
        for loops in (Truncation(p / 2, p, x, False, tables.dimensions, y) for x, y in nets):
            for sector in loops.sectors():
                basis = Basis(loops, sector)
                longest, whole = basis.levels[p].states, Hamiltonian(basis, tables)
                rows = np.eye(basis.size)[longest]
                blocks.append([whole.term(name).apply(rows)[:, longest] for name in ("gauge", *self.terms)])
        self.matrices = np.array([block_diag(*each) for each in zip(*blocks, strict=True)]) / (p**2 / 2)

    def energy(self, couplings: Couplings) -> float:
        """The lowest M²/(K p), in units of g²N/a. If it is negative, M² falls without limit as K grows."""
        return float(np.linalg.eigvalsh(self._matrix(couplings))[0])

    def are_stable(self, couplings: Couplings) -> bool:
        """Whether `energy` is positive, in a tenth of its time."""
        from scipy.linalg.lapack import dpotrf

        return not dpotrf(self._matrix(couplings).T, overwrite_a=True, clean=False)[1]

    def _matrix(self, couplings: Couplings) -> np.ndarray:
        return np.tensordot([1, *(getattr(couplings, name) for name in self.terms)], self.matrices, 1)
