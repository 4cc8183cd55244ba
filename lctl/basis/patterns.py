"""Orientation patterns as integers: bit i is set where link i + 1 has s = +1."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np


class Orbits(NamedTuple):
    """The states of one kind of row. A word's amplitude is its `weight` times that of its `state`."""

    first: np.ndarray  # the lowest pattern of each state
    state: np.ndarray  # for each pattern
    weight: np.ndarray  # for each pattern: ±1/√(words in the state), or 0 where the sector forbids it


@lru_cache(maxsize=128)
def all_patterns(p: int, winding: int) -> np.ndarray:
    """The patterns of p links whose orientations add up to `winding`, in rising order."""
    if abs(winding) > p:
        return np.empty(0, np.int64)
    if abs(winding) == p:
        return np.array([(1 << p) - 1 if winding > 0 else 0])
    return np.concatenate([all_patterns(p - 1, winding + 1), all_patterns(p - 1, winding - 1) | 1 << (p - 1)])


def orientations(patterns: np.ndarray, p: int) -> np.ndarray:
    """s of each link, along a new last axis."""
    return (2 * (patterns[..., None] >> np.arange(p) & 1) - 1).astype(np.int8)


def pulled_back(patterns: np.ndarray, moves: np.ndarray | int, p: int) -> np.ndarray:
    """The pattern s' for which the word (g·n, s) is g applied to (n, s')."""
    reflects = np.asarray(moves) >= p
    if reflects.any():
        mirrored = sum((patterns >> place & 1) << (p - 1 - place) for place in range(p))
        patterns = np.where(reflects, mirrored, patterns)
    shift = (moves + reflects) % p
    return (patterns << shift | patterns >> (p - shift)) & ((1 << p) - 1)


@lru_cache(maxsize=2048)
def pattern_orbits(
    p: int, winding: int, stabiliser: tuple[int, ...], reversal: int, P1: int | None
) -> Orbits:
    """Group the patterns of a row that the moves in `stabiliser` keep."""
    patterns = all_patterns(p, winding)
    flips = [(0, 1), ((1 << p) - 1, P1)] if P1 else [(0, 1)]
    lowest, sign = patterns.copy(), np.ones(len(patterns))
    # Summed over the symmetries that keep a word, the character is their number, or zero.
    character = np.zeros(len(patterns))
    for move in stabiliser:
        moved = pulled_back(patterns, move, p)
        for mask, flip_sign in flips:
            image, factor = moved ^ mask, flip_sign * (reversal if move >= p else 1)
            character += factor * (image == patterns)
            sign[image < lowest] = factor
            lowest = np.minimum(lowest, image)
    allowed = character > 0
    first = patterns[allowed & (lowest == patterns)]
    state = np.where(allowed, np.searchsorted(first, lowest), 0).astype(np.uint32)
    return Orbits(first, state, sign * np.sqrt(character / (2 * p * len(flips))))
