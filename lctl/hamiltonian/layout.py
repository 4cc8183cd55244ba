"""Where the kernel finds the words of each line in a vector.

A line's orientation patterns are its *slots*: those that start (+,+), (−,−), (+,−), then (−,+). At
winding 0 only those with s3 = +1 are kept, since P1 gives the rest. A parent's slots are the patterns
of links 3 … p that follow (+,−).
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lctl.basis import Basis
from lctl.basis.momenta import KAPPA, LINKS
from lctl.basis.patterns import all_patterns

# Channels are padded to whole groups of this many slots, which the kernel handles at once.
LANES = 4
# The columns of `shapes`.
SAME, OPPOSITE, SIGNS_START, MIRRORS = range(4)
_TASK_SLOTS = 24_000
_TASKS_PER_COLOUR = 256


class Layout(NamedTuple):
    """Leading axes run over the parts of the basis. Padding has weight 0."""

    # By link number: the widths of the channels, where its `signs` start, and how many slots each stands for.
    shapes: np.ndarray
    # s1 of the slots with equal orientations, then s3 and −s_p of those with opposite ones.
    signs: np.ndarray
    entry_starts: np.ndarray  # the first state of each entry's row, or −1 where the row has none
    view_starts: np.ndarray  # where each view begins in the next two
    places: np.ndarray  # of each slot's state within its row
    weights: np.ndarray
    # The first line, the end, the first entry, and the number of tasks that must be finished before it.
    tasks: np.ndarray


_LAYOUTS: WeakKeyDictionary[Basis, Layout] = WeakKeyDictionary()


def layout_of(basis: Basis) -> Layout:
    if basis not in _LAYOUTS:
        _LAYOUTS[basis] = _build(basis)
    return _LAYOUTS[basis]


def _build(basis: Basis) -> Layout:
    views, link_numbers = basis.momenta.views, basis.truncation.link_numbers
    shapes = np.zeros((link_numbers[-1] + 1, 4), np.int64)
    signs, places, weights, widths = [np.empty(0)], [], [], []
    for p in link_numbers:
        same, rests, mirrors = _slots(p, basis.truncation.winding)
        shapes[p] = len(same), len(rests), sum(map(len, signs)), mirrors
        signs += [2.0 * (same & 1) - 1, 2.0 * (rests & 1) - 1, 1 - 2.0 * (rests >> max(p - 3, 0) & 1)]
        # Padding is −1, and stays negative when shifted.
        child = np.concatenate([same, rests << 2 | 0b01, rests << 2 | 0b10])
        for links, slots in [(p - 2, rests), (p, child)]:
            kinds, moves = (
                views[(views[:, 0] == p) & (views[:, 1] == links), 2:].T[..., None].astype(np.int64)
            )
            if len(kinds):
                filled = np.where(slots < 0, all_patterns(links, basis.truncation.winding)[0], slots)
                seen = [part.levels[links].view(kinds, moves, filled) for part in basis.parts]
                factor = np.sqrt(links / p) * (slots >= 0)
                places.append(np.array([place.ravel() for place, _ in seen]))
                weights.append(np.array([(factor * weight).ravel() for _, weight in seen]))
                widths += [len(slots)] * len(kinds)
    return Layout(
        shapes,
        np.concatenate(signs),
        _entry_starts(basis),
        np.cumsum([0, *widths]),
        np.hstack(places),
        np.hstack(weights),
        _tasks(basis, shapes),
    )


def _slots(p: int, winding: int) -> tuple[np.ndarray, np.ndarray, int]:
    if p < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64), 1
    halved = winding == 0 and p > 2
    forward, backward, opposite = (
        rests[rests & 1 == 1] if halved else rests
        for rests in (all_patterns(p - 2, winding - pair) for pair in (2, -2, 0))
    )
    return (
        _padded(np.concatenate([forward << 2 | 0b11, backward << 2])),
        _padded(opposite),
        2 if halved else 1,
    )


def _padded(slots: np.ndarray) -> np.ndarray:
    return np.concatenate([slots, np.full(-len(slots) % LANES, -1)])


def _entry_starts(basis: Basis) -> np.ndarray:
    starts = np.empty((len(basis.parts), len(basis.momenta.entry_rows)), np.int64)
    for out, part, where in zip(starts, basis.parts, basis.part_slices(), strict=True):
        by_row = [
            np.where(np.diff(level.row_starts) > 0, where.start + level.row_starts[:-1], -1)
            for level in part.levels.values()
        ]
        # The missing parents, whose row is −1, read the extra element.
        np.take(np.concatenate([*by_row, [-1]]), basis.momenta.entry_rows, out=out, mode="wrap")
    return starts


def _tasks(basis: Basis, shapes: np.ndarray) -> np.ndarray:
    """Cut each colour into ever shorter runs of lines, so that the threads finish it together."""
    lines, ends = basis.momenta.lines, basis.momenta.colour_ends
    slots = shapes[:, SAME] + 2 * shapes[:, OPPOSITE]
    kappa = lines[:, KAPPA].astype(np.int64)
    work = np.cumsum(slots[lines[:, LINKS]] * (kappa + 1 + kappa**2 // 16))
    tasks: list[tuple[int, int, int, int]] = []
    for start, end in pairwise([0, *ends]):
        pieces = min(_TASKS_PER_COLOUR, (work[end - 1] - work[start]) // _TASK_SLOTS + 1)
        marks = work[end - 1] - (work[end - 1] - work[start]) * np.linspace(1, 0, pieces, endpoint=False) ** 2
        cuts = [*np.unique(start + np.searchsorted(work[start:end], marks)), end]
        earlier = len(tasks)
        tasks += [(a, b, basis.momenta.line_starts[a], earlier) for a, b in pairwise(cuts)]
    return np.array(tasks, np.int64).reshape(-1, 4)
