"""The compiled loops of `tall.mix` and of the traces. Importing this loads numba and compiles."""

from __future__ import annotations

import numpy as np
from numba import types

from lctl.hamiltonian.lanes import address, increment, load, load_block, shifted, spread, spread_block, store
from lctl.hamiltonian.layout import BLOCK, LANES
from lctl.support.compiled import array_of, compiled


@compiled(
    types.void(
        *(array_of(types.float64, 2, writable=True), types.int64, types.float64),
        *(array_of(types.int64), array_of(types.float64), array_of(types.int64)),
        *(array_of(types.float64, 2, writable=True), array_of(types.int64, writable=True)),
        *(types.int64, types.int64),
    )
)
def mix_pieces(
    rows: np.ndarray,
    target: int,
    own: float,
    added: np.ndarray,
    weights: np.ndarray,
    against: np.ndarray,
    sums: np.ndarray,
    taken: np.ndarray,
    piece: int,
    run_length: int,
) -> None:
    size, lanes = rows.shape[1], np.empty(LANES)
    while True:
        run = increment(address(taken))
        if run >= len(sums):
            break
        for start in range(run * run_length, min((run + 1) * run_length, size), piece):
            length, first = min(piece, size - start), shifted(address(rows), start)
            new, whole = shifted(first, target * size), length - length % (2 * LANES)
            # Two rows at a time; an odd one out is paired with the target, at weight zero.
            for index in range(0, max(len(added), 0 if own == 1 else 1), 2):
                c, a, b, x, y = 1.0 if index else own, 0.0, 0.0, new, new
                if index < len(added):
                    a, x = weights[index], shifted(first, added[index] * size)
                if index + 1 < len(added):
                    b, y = weights[index + 1], shifted(first, added[index + 1] * size)
                for at in range(0, whole, LANES):
                    store(
                        new, at, spread(c) * load(new, at) + spread(a) * load(x, at) + spread(b) * load(y, at)
                    )
                for at in range(whole, length):
                    new[at] = c * new[at] + a * x[at] + b * y[at]
            for index in range(len(against)):
                x, even, odd = shifted(first, against[index] * size), spread(0.0), spread(0.0)
                for at in range(0, whole, 2 * LANES):
                    even = even + load(x, at) * load(new, at)
                    odd = odd + load(x, at + LANES) * load(new, at + LANES)
                store(address(lanes), 0, even + odd)
                total = lanes.sum()
                for at in range(whole, length):
                    total += x[at] * new[at]
                sums[run, index] += total


_BLOCK, _EACH = array_of(types.float64, 2), array_of(types.float64)
_WRITTEN = array_of(types.float64, 2, writable=True)


@compiled(types.void(_BLOCK, _BLOCK, _WRITTEN, _EACH, _EACH, _WRITTEN))
def lanczos_step(
    previous: np.ndarray,
    current: np.ndarray,
    new: np.ndarray,
    back: np.ndarray,
    inverse: np.ndarray,
    found: np.ndarray,
) -> None:
    """For each column of a block. `new` comes as the product with `current`, whose length is 1/`inverse`.

    It loses its part along that, and `back` times `previous`. `found` gets the diagonal element, and the
    square of the length that is left.
    """
    before, x, y, scale = address(previous), address(current), address(new), load_block(address(inverse), 0)
    overlap = square = spread_block(0.0)
    for at in range(0, new.size, BLOCK):
        overlap = overlap + load_block(x, at) * load_block(y, at)
    diagonal = overlap * scale * scale
    along, behind = diagonal * scale, load_block(address(back), 0)
    for at in range(0, new.size, BLOCK):
        left = scale * load_block(y, at) - along * load_block(x, at) - behind * load_block(before, at)
        store(y, at, left)
        square = square + left * left
    store(address(found), 0, diagonal)
    store(address(found), BLOCK, square)
