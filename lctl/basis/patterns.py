"""Orientation patterns as integers, with link 1 in the lowest bits.

In 2+1 dimensions a link has one bit, set where s = +1. In 3+1 it has a second, set where it lies along y.
`net` is the winding, with a component for each transverse axis.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lctl.parameters import Sector

Net = tuple[int, ...]
# The step of each link's bits.
STEPS = np.array([[-1, 0], [1, 0], [0, -1], [0, 1]])

# A meson's pattern starts with a letter for its spin: 1, σxσy, σx or σy. What each gains under x → −x, under
# y → −y, under the swap, which also exchanges the last two, and under C.
SPIN_SIGNS = np.array([[1, -1, -1, 1], [1, -1, 1, -1], [1, -1, 1, 1], [-1, 1, -1, -1]])


class Symmetry(NamedTuple):
    """A symmetry of the transverse lattice, and its sign in a sector. The flips come before the swap."""

    flips_x: int
    flips_y: int
    swaps: int
    character: int

    def of(self, patterns: np.ndarray, p: int, axes: int) -> np.ndarray:
        ones = (2 ** (axes * p) - 1) // (2**axes - 1)
        along_y = patterns >> 1 & ones if axes == 2 else 0
        return patterns ^ (ones ^ along_y) * self.flips_x ^ along_y * self.flips_y ^ 2 * ones * self.swaps

    def of_meson(self, patterns: np.ndarray, letters: int, spin_at: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The images of patterns in which one letter is a spin, and their signs."""
        spin, images = patterns >> 2 * spin_at & 3, self.of(patterns, letters, 2)
        new_spin = spin ^ spin >> 1 if self.swaps else spin
        signs = np.prod(SPIN_SIGNS[:3].T ** self[:3], axis=1)
        return images & ~(3 << 2 * spin_at) | new_spin << 2 * spin_at, signs[spin]


@lru_cache(maxsize=64)
def symmetries(sector: Sector) -> tuple[Symmetry, ...]:
    """Those under which each state of a fully labelled sector only changes sign."""
    identity = Symmetry(0, 0, 0, 1)
    if sector.reversal:
        return (identity,)
    if sector.irrep == "E":
        return tuple(Symmetry(x, y, 0, (-1) ** x) for x, y in np.ndindex(2, 2))
    if signs := {"A1": (1, 1), "A2": (-1, -1), "B1": (1, -1), "B2": (-1, 1)}.get(sector.irrep or ""):
        return tuple(
            Symmetry(x, y, s, signs[0] ** (x + y) * signs[1] ** s) for x, y, s in np.ndindex(2, 2, 2)
        )
    return identity, Symmetry(1, 1, 0, sector.inversion)


def meson_symmetries(sector: Sector) -> tuple[Symmetry, ...]:
    return symmetries(sector)[: None if sector.irrep else 1]


def conjugated(patterns: np.ndarray, p: int) -> tuple[np.ndarray, np.ndarray]:
    """What C makes of the patterns of a meson of p links, and the signs. It reverses and flips the steps."""
    steps = ((patterns >> 2 * (p - at) & 3 ^ 1) << 2 * (at + 1) for at in range(p))
    return sum(steps, patterns & 3), SPIN_SIGNS[3, patterns & 3]


class Orbits(NamedTuple):
    """The states of one kind of row. A word's amplitude is its `weight` times that of its `state`."""

    first: np.ndarray  # the lowest pattern of each state
    state: np.ndarray  # for each pattern
    weight: np.ndarray  # for each pattern: ±1/√(words in the state), or 0 where the sector forbids it


@lru_cache(maxsize=1024)
def all_patterns(p: int, net: Net) -> np.ndarray:
    """The patterns of p links whose steps add up to `net`, in rising order."""
    if sum(map(abs, net)) > p or not p:
        return np.zeros(int(not any(net)), np.int64)
    axes = len(net)
    return np.concatenate(
        [all_patterns(p - 1, less(net, link)) | link << axes * (p - 1) for link in range(2**axes)]
    )


@lru_cache(maxsize=64)
def pattern_halves(p: int, net: Net) -> np.ndarray:
    """A pattern's place among all is row 0 at the bits of its first p // 2 links, plus row 1 at the rest."""
    patterns, half = all_patterns(p, net), len(net) * (p // 2)
    halves = np.zeros((2, 1 << len(net) * p - half), np.int64)
    halves[1] = np.searchsorted(patterns, np.arange(halves.shape[1]) << half)
    halves[0, patterns & (1 << half) - 1] = np.arange(len(patterns)) - halves[1, patterns >> half]
    return halves


def less(net: Net, *links: int) -> Net:
    """The winding that these links leave to the others."""
    return tuple((net - STEPS[list(links), : len(net)].sum(axis=0)).tolist())


def link_bits(patterns: np.ndarray, p: int, axes: int) -> np.ndarray:
    """The bits of each link, along a new last axis."""
    return patterns[..., None] >> axes * np.arange(p) & 2**axes - 1


def orientations(patterns: np.ndarray, p: int, axes: int = 1) -> np.ndarray:
    """s of each link, along a new last axis: ±1 along x, and ±2 along y."""
    return np.array([-1, 1, -2, 2], np.int8)[link_bits(patterns, p, axes)]


def pulled_back(patterns: np.ndarray, moves: np.ndarray | int, p: int, axes: int) -> np.ndarray:
    """The pattern s' for which the word (g·n, s) is g applied to (n, s')."""
    reflects = np.asarray(moves) >= p
    if reflects.any():
        mirrored = sum((patterns >> axes * at & 2**axes - 1) << axes * (p - 1 - at) for at in range(p))
        patterns = np.where(reflects, mirrored, patterns)
    shift = axes * ((moves + reflects) % p)
    return (patterns << shift | patterns >> (axes * p - shift)) & (2 ** (axes * p) - 1)


@lru_cache(maxsize=2048)
def pattern_orbits(p: int, net: Net, stabiliser: tuple[int, ...], sector: Sector) -> Orbits:
    """Group the patterns of a row that the moves in `stabiliser` keep."""
    from lctl.basis.orbits import find_orbits

    patterns, halves = all_patterns(p, net), pattern_halves(p, net)
    found = Orbits(
        np.empty_like(patterns), np.empty(len(patterns), np.uint32), np.full(len(patterns), np.nan)
    )
    group = np.array(stabiliser), np.array(symmetries(sector)), sector.reversal_sign
    count = find_orbits(patterns, p, len(net), halves, *group, *found)
    return found._replace(first=found.first[:count].copy())


def orbits_of(patterns: np.ndarray, images: Iterable[tuple[np.ndarray, Any]], order: int) -> Orbits:
    """`images` come with their signs, for those of `order` symmetries that keep the row of momenta."""
    lowest, sign = patterns.copy(), np.ones(len(patterns))
    # Summed over the symmetries that keep a word, the character is their number, or zero.
    character = np.zeros(len(patterns))
    for image, factor in images:
        character += factor * (image == patterns)
        sign = np.where(image < lowest, factor, sign)
        lowest = np.minimum(lowest, image)
    allowed = character > 0
    first = patterns[allowed & (lowest == patterns)]
    state = np.where(allowed, np.searchsorted(first, lowest), 0).astype(np.uint32)
    return Orbits(first, state, sign * np.sqrt(character / order))
