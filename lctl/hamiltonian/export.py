"""M² as a sparse matrix, assembled from the same lines and blocks that the kernel reads."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lctl.basis import Basis
from lctl.basis.momenta import KAPPA, LAST, LINKS, MULTIPLICITY, THIRD
from lctl.hamiltonian.layout import layout_of


def sparse_matrix(basis: Basis, blocks: dict[str, np.ndarray], aP: float) -> sparse.csr_array:
    """`blocks` has the terms already summed."""
    lines = basis.momenta.lines.astype(np.int64)
    groups = lines[:, LINKS] * 256 + lines[:, KAPPA]
    # Summing pieces of like size keeps the cost near that of the result.
    pieces = [sparse.csr_array((basis.size, basis.size))]
    for group in np.unique(groups) if basis.size else []:
        piece = _lines_matrix(basis, blocks, aP, np.flatnonzero(groups == group))
        while pieces and pieces[-1].nnz <= 2 * piece.nnz:
            piece = piece + pieces.pop()
        pieces.append(piece)
    return sum(reversed(pieces[:-1]), pieces[-1])


def _lines_matrix(
    basis: Basis, blocks: dict[str, np.ndarray], aP: float, chosen: np.ndarray
) -> sparse.csr_array:
    """The part of M² from lines that have the same p and κ."""
    layout, lines = layout_of(basis), basis.momenta.lines[chosen].astype(np.int64)
    p, kappa = lines[0, LINKS], lines[0, KAPPA]
    same, opposite, signs_start, mirrors = layout.shapes[p]
    first_sign, third_sign, last_sign = np.split(
        layout.signs[signs_start : signs_start + same + 2 * opposite], [same, same + opposite]
    )
    entries = basis.momenta.line_starts[chosen, None] + np.arange(kappa + 2)
    root_copies = np.sqrt(p * mirrors * lines[:, MULTIPLICITY])[:, None, None]

    def words(rows: slice, first_slot: int, slots: int, centre: np.ndarray) -> sparse.csr_array:
        """States → amplitudes [line, slot, row], with the phase of each word's centre, given as 2K Y."""
        entry = entries[:, None, rows]
        seen = layout.view_starts[basis.momenta.entry_views[entry]] + first_slot + np.arange(slots)[:, None]
        phase = np.exp(-1j * aP * centre / basis.truncation.two_K) if len(basis.parts) == 2 else 1.0
        total = sparse.csr_array((seen.size, basis.size))
        for plane, unit in enumerate([1, 1j][: len(basis.parts)]):
            starts = layout.entry_starts[plane, entry]
            values = unit * phase * root_copies * layout.weights[plane, seen] * (starts >= 0)
            kept = np.flatnonzero(values)
            states = (starts + layout.places[plane, seen]).ravel()[kept]
            total = total + sparse.csr_array((values.ravel()[kept], (kept, states)), shape=total.shape)
        return total

    def form(amplitudes: sparse.csr_array, block: np.ndarray) -> sparse.csr_array:
        repeated = sparse.kron(sparse.eye_array(amplitudes.shape[0] // kappa), block, format="csr")
        return (amplitudes.conj().T.tocsr() @ (repeated @ amplitudes)).real

    start = blocks["pair_starts"][p, kappa]
    pair = blocks["pair"][start : start + 3 * kappa**2].reshape(3, kappa, kappa)
    children, matrix = slice(0, kappa), sparse.csr_array((basis.size, basis.size))
    if same:
        gaps = kappa - 1 - 2 * np.arange(kappa)
        matrix = matrix + form(words(children, 0, same, np.outer(first_sign, gaps)), pair[0])
    if not opposite:
        return matrix
    up = words(children, same, opposite, np.array(kappa))
    down = words(children, same + opposite, opposite, np.array(-kappa))
    even, odd = up + down, up - down
    matrix = matrix + form(even, pair[1]) + form(odd, pair[2])
    if basis.momenta.entry_views[entries[0, kappa]] < 0:
        return matrix
    for side, (neighbour, signs) in enumerate([(THIRD, third_sign), (LAST, last_sign)]):
        parent = words(slice(kappa + side, kappa + side + 1), 0, opposite, kappa * signs[:, None])
        starts = blocks["splitting_starts"][kappa - 1 + lines[:, neighbour]] + kappa * (kappa - 1)
        at = starts[:, None, None] + np.arange(kappa)[:: -1 if side else 1]
        elements = [
            blocks["splitting"][at] * np.ones((opposite, 1)),
            blocks["splitting"][at + kappa] * signs[:, None],
        ]
        structure = np.arange(even.shape[0]), np.arange(0, even.shape[0] + 1, kappa)
        to_even, to_odd = (sparse.csr_array((each.ravel(), *structure)) for each in elements)
        merging = (parent.conj().T.tocsr() @ (to_even @ even + to_odd @ odd)).real
        matrix = matrix + merging + merging.T
    return matrix
