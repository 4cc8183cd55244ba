"""M² as a sparse matrix, assembled from the same lines and blocks that the kernel reads."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lctl.basis.momenta import KAPPA, LINKS, MULTIPLICITY, THIRD, line_starts
from lctl.hamiltonian.layout import BOUNDS, Layout


def sparse_matrix(
    layout: Layout, size: int, blocks: dict[str, np.ndarray], phases: np.ndarray
) -> sparse.csr_array:
    """`blocks` has the terms already summed."""
    lines = layout.lines.astype(np.int64)
    groups = lines[:, LINKS] * 256 + lines[:, KAPPA]
    # Summing pieces of like size keeps the cost near that of the result.
    pieces = [sparse.csr_array((size, size))]
    for group in np.unique(groups) if size else []:
        piece = _lines_matrix(layout, size, blocks, phases, np.flatnonzero(groups == group))
        while pieces and pieces[-1].nnz <= 2 * piece.nnz:
            piece = piece + pieces.pop()
        pieces.append(piece)
    return sum(reversed(pieces[:-1]), pieces[-1])


def _lines_matrix(
    layout: Layout, size: int, blocks: dict[str, np.ndarray], phases: np.ndarray, chosen: np.ndarray
) -> sparse.csr_array:
    """The part of M² from lines that have the same p and κ."""
    lines, planes = layout.lines[chosen].astype(np.int64), len(layout.entry_starts)
    p, kappa = lines[0, LINKS], lines[0, KAPPA]
    same, opposite, signs_start, phases_start = layout.shapes[p, :BOUNDS]
    bounds, width = layout.shapes[p, BOUNDS:], same + 2 * opposite
    entries = line_starts(layout.lines)[chosen, None] + np.arange(kappa + 2)
    root_copies = np.sqrt(p * lines[:, MULTIPLICITY])[:, None, None]

    def words(slots: np.ndarray, side: int | None = None) -> sparse.csr_array:
        """States → amplitudes [line, slot, row] of the words, or of one parent, with their phases."""
        rows, n, j, column = np.arange(kappa), kappa - 1, np.arange(kappa), slots[:, None]
        if side is not None:
            rows, n, j = np.array([kappa + side]), n + lines[:, THIRD + side, None, None], np.array(n)
            slots, column = slots + side * opposite, column + width + side * opposite
        entry, phase = entries[:, None, rows], np.ones(1)
        seen = layout.view_starts[layout.entry_views[entry]] + slots[:, None]
        if planes == 2:
            at = phases_start + (n * (n + 1) + 2 * j) * (width + 2 * opposite) + column
            phase = phases[at] - 1j * phases[at + width + 2 * opposite]
        total = sparse.csr_array((seen.size, size))
        for plane, unit in enumerate([1, 1j][:planes]):
            starts = layout.entry_starts[plane, entry]
            values = unit * phase * root_copies * layout.weights[plane, seen] * (starts >= 0)
            kept = np.flatnonzero(values)
            states = (starts + layout.places[plane, seen]).ravel()[kept]
            total = total + sparse.csr_array((values.ravel()[kept], (kept, states)), shape=total.shape)
        return total

    def form(amplitudes: sparse.csr_array, block: np.ndarray) -> sparse.csr_array:
        repeated = sparse.kron(sparse.eye_array(amplitudes.shape[0] // kappa), block, format="csr")
        return (amplitudes.conj().T.tocsr() @ (repeated @ amplitudes)).real

    start, segments = blocks["pair_starts"][p, kappa], list(map(np.arange, bounds[:-1], bounds[1:]))
    segments = segments if opposite else []
    pair = blocks["pair"][start : start + (1 + 2 * len(segments)) * kappa**2].reshape(-1, kappa, kappa)
    matrix = form(words(np.arange(same)), pair[0]) if same else sparse.csr_array((size, size))
    ups, downs = ([words(skip + slots) for slots in segments] for skip in (same, same + opposite))
    for each in (ups, downs) if len(segments) > 1 else ():
        each[1:] = each[1] + each[2], each[1] - each[2]
    for segment, slots in ((segment, slots) for segment, slots in enumerate(segments) if len(slots)):
        even, odd = ups[segment] + downs[segment], ups[segment] - downs[segment]
        matrix = matrix + form(even, pair[1 + 2 * segment]) + form(odd, pair[2 + 2 * segment])
        for side in (0, 1) if layout.entry_views[entries[0, kappa]] >= 0 else ():
            starts = blocks["splitting_starts"][kappa - 1 + lines[:, THIRD + side]]
            within = (
                kappa * (len(segments) * (kappa - 1) + 2 * segment) + np.arange(kappa)[:: -1 if side else 1]
            )
            at, signs = (
                starts[:, None, None] + within,
                layout.signs[signs_start + side * opposite + slots, None],
            )
            elements = blocks["splitting"][at] * np.abs(signs), blocks["splitting"][at + kappa] * signs
            structure = np.arange(even.shape[0]), np.arange(0, even.shape[0] + 1, kappa)
            to_even, to_odd = (sparse.csr_array((each.ravel(), *structure)) for each in elements)
            merging = (words(slots, side).conj().T.tocsr() @ (to_even @ even + to_odd @ odd)).real
            matrix = matrix + merging + merging.T
    return matrix
