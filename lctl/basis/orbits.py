"""Compiled loops over orientation patterns, of which a long word in 3+1 dimensions has a million."""

from __future__ import annotations

import numpy as np
from numba import njit, types

from lctl.support.compiled import array_of, compiled

_LIST, _TABLE = array_of(types.int64), array_of(types.int64, 2)
_STATES, _WEIGHTS = array_of(types.uint32, writable=True), array_of(types.float64, writable=True)


@njit
def _pulled_back(pattern: int, move: int, p: int, axes: int) -> int:
    """As `patterns.pulled_back`, for one pattern of at most 32 bits."""
    bits = axes * p
    if move >= p:
        pattern = (pattern & 0xFFFF) << 16 | pattern >> 16
        pattern = (pattern & 0x00FF00FF) << 8 | pattern >> 8 & 0x00FF00FF
        pattern = (pattern & 0x0F0F0F0F) << 4 | pattern >> 4 & 0x0F0F0F0F
        pattern = (pattern & 0x33333333) << 2 | pattern >> 2 & 0x33333333
        if axes == 1:
            pattern = (pattern & 0x55555555) << 1 | pattern >> 1 & 0x55555555
        pattern, move = pattern >> 32 - bits, move + 1 - p
    return (pattern << axes * move | pattern >> bits - axes * move) & (1 << bits) - 1


@njit(inline="always")
def _column(pattern: int, half: int, halves: np.ndarray) -> int:
    return halves[0, pattern & (1 << half) - 1] + halves[1, pattern >> half]


@compiled(
    types.int64(
        _LIST,
        types.int64,
        types.int64,
        _TABLE,
        _LIST,
        _TABLE,
        types.int64,
        array_of(types.int64, writable=True),
        _STATES,
        _WEIGHTS,
    )
)
def find_orbits(
    patterns: np.ndarray,
    p: int,
    axes: int,
    halves: np.ndarray,
    moves: np.ndarray,
    group: np.ndarray,
    reversal: int,
    first: np.ndarray,
    state: np.ndarray,
    weight: np.ndarray,
) -> int:
    """Fill the fields of `Orbits`, and count the states. `weight` must start as NaN.

    `halves` are those of `pattern_halves`, and `group` has a `Symmetry` in each row.
    """
    ones, count, half = ((1 << axes * p) - 1) // ((1 << axes) - 1), 0, axes * (p // 2)
    columns, signs = np.empty(len(moves) * len(group), np.int64), np.empty(len(moves) * len(group), np.int64)
    for column in range(len(patterns)):
        if weight[column] == weight[column]:
            continue
        images = character = 0
        for move in moves:
            moved = _pulled_back(patterns[column], move, p, axes)
            along_y = moved >> 1 & ones if axes == 2 else 0
            for at in range(len(group)):
                flips = (ones ^ along_y) * group[at, 0] ^ along_y * group[at, 1] ^ 2 * ones * group[at, 2]
                columns[images] = _column(moved ^ flips, half, halves)
                signs[images] = group[at, 3] * (reversal if move >= p else 1)
                # Summed over the symmetries that keep a word, the character is their number, or zero.
                character += signs[images] * (columns[images] == column)
                images += 1
        size = np.sqrt(character / (2 * p * len(group)))
        for at in range(images):
            state[columns[at]], weight[columns[at]] = count if character else 0, signs[at] * size
        if character:
            first[count] = patterns[column]
            count += 1
    return count


@compiled(
    types.void(
        _LIST,
        array_of(types.float64),
        *[types.int64] * 4,
        _TABLE,
        array_of(types.uint32),
        array_of(types.float64),
        _STATES,
        _WEIGHTS,
    )
)
def fill_view(
    patterns: np.ndarray,
    factors: np.ndarray,
    sign: int,
    move: int,
    p: int,
    axes: int,
    halves: np.ndarray,
    state: np.ndarray,
    weight: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
) -> None:
    """`LinkLevel.view` for one kind and move, with each weight times `sign` and its factor."""
    half = axes * (p // 2)
    for slot in range(len(patterns)):
        column = _column(_pulled_back(patterns[slot], move, p, axes), half, halves)
        places[slot], weights[slot] = state[column], sign * factors[slot] * weight[column]
