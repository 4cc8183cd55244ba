"""Compiled enumeration of momenta up to rotation and reversal, and of the lines through them.

Momenta are the integers n = k − 1/2. A move g < p is the rotation (g·n)_i = n_(i+g), and a move
g ≥ p the reflection (g·n)_i = n_(g−i). The rank of a list of momenta is its place in dictionary order.
"""

from __future__ import annotations

import numpy as np
from numba import njit, types

from lctl.support.compiled import array_of, compiled

_TABLE = array_of(types.int64, 2)


@njit(inline="always")
def _rank(momenta: np.ndarray, p: int, tails: np.ndarray) -> int:
    rank = left = 0
    for place in range(p - 1, -1, -1):
        rank += tails[p - place, left + momenta[place]] - tails[p - place, left]
        left += momenta[place]
    return rank


@njit(inline="always")
def _advance(momenta: np.ndarray, first: int, p: int) -> bool:
    """Step momenta[first:p] to the next list with the same sum; False after the last."""
    place = p - 1
    while place > first and momenta[place] == 0:
        place -= 1
    if place <= first:
        return False
    left = momenta[place] - 1
    momenta[place] = 0
    momenta[place - 1] += 1
    momenta[p - 1] = left
    return True


@compiled(
    types.void(
        types.int64,
        _TABLE,
        array_of(types.int32, writable=True),
        array_of(types.uint8, writable=True),
        array_of(types.uint8, 2, writable=True),
        array_of(types.uint64, writable=True),
    )
)
def find_rows(
    spare: int,
    tails: np.ndarray,
    row_of: np.ndarray,
    move_of: np.ndarray,
    rows: np.ndarray,
    fixed: np.ndarray,
) -> None:
    """Fill `rows` with the first list of each orbit, and `fixed` with one bit for each move that keeps it.

    The list of rank r is move_of[r] applied to rows[row_of[r]]; `row_of` must start at −1.
    """
    p = rows.shape[1]
    momenta, moved = np.zeros(p, np.int64), np.zeros(p, np.int64)
    momenta[p - 1] = spare
    row = 0
    for rank in range(len(row_of)):
        if row_of[rank] < 0:
            for place in range(p):
                rows[row, place] = momenta[place]
            for move in range(2 * p):
                for place in range(p):
                    moved[place] = momenta[(move + place if move < p else move - place) % p]
                image = _rank(moved, p, tails)
                if image == rank:
                    fixed[row] |= np.uint64(1) << np.uint64(move)
                if row_of[image] < 0:
                    row_of[image], move_of[image] = row, move
            row += 1
        _advance(momenta, 0, p)


@compiled(
    types.void(
        types.int64,
        types.int64,
        types.int64,
        _TABLE,
        array_of(types.uint8, 2, writable=True),
        array_of(types.int64, 2, writable=True),
    )
)
def find_lines(
    p: int, spare: int, kappa: int, tails: np.ndarray, lines: np.ndarray, ranks: np.ndarray
) -> None:
    """The lines whose first two links share κ, one of each mirror pair.

    `lines` gets n3, n_p and the number of lines that each stands for. `ranks` gets the κ words, then the
    two words of p − 2 links in which link 3, or link p, holds the pair's momentum as well.
    """
    momenta, parent = np.zeros(p, np.int64), np.zeros(p, np.int64)
    momenta[p - 1] = spare - (kappa - 1)
    for line in range(len(lines)):
        while True:
            order = 0
            for place in range(2, p):
                if order == 0:
                    order = momenta[p + 1 - place] - momenta[place]
            if order >= 0:
                break
            _advance(momenta, 2, p)
        for first in range(kappa):
            momenta[0], momenta[1] = first, kappa - 1 - first
            ranks[line, first] = _rank(momenta, p, tails)
        lines[line, 2] = 2 if order else 1
        if p > 2:
            lines[line, 0], lines[line, 1] = momenta[2], momenta[p - 1]
            for side in range(2):
                for place in range(2, p):
                    parent[place - 2] = momenta[place]
                parent[side * (p - 3)] += kappa
                ranks[line, kappa + side] = _rank(parent, p - 2, tails)
        _advance(momenta, 2, p)


@compiled(
    types.boolean(
        array_of(types.int64),
        array_of(types.int32),
        array_of(types.uint64, 2, writable=True),
        array_of(types.int32, writable=True),
    )
)
def colour_lines(starts: np.ndarray, entry_rows: np.ndarray, taken: np.ndarray, colours: np.ndarray) -> bool:
    """Give each line the first colour that none of its rows has yet; False if `taken` has too few bits."""
    one = np.uint64(1)
    for line in range(len(colours) - 1, -1, -1):
        colours[line] = -1
        for word in range(taken.shape[1]):
            used = np.uint64(0)
            for entry in range(starts[line], starts[line + 1]):
                if entry_rows[entry] >= 0:
                    used |= taken[entry_rows[entry], word]
            if ~used:
                bit = 0
                while used >> np.uint64(bit) & one:
                    bit += 1
                for entry in range(starts[line], starts[line + 1]):
                    if entry_rows[entry] >= 0:
                        taken[entry_rows[entry], word] |= one << np.uint64(bit)
                colours[line] = 64 * word + bit
                break
        if colours[line] < 0:
            return False
    return True
