"""Where the kernel finds the words of each line in a vector.

A line's orientation patterns are its *slots*: those whose first two steps are equal, then the *ups* of each
segment, then their *downs* (see `blocks`). Of the patterns of links 3 … p that the lattice's symmetries
relate, one stands for all. Each up has a slot in each of the two parents.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lctl.basis import Basis
from lctl.basis.counting import spare_momentum
from lctl.basis.momenta import KAPPA, LINKS
from lctl.basis.patterns import STEPS, all_patterns, less, link_bits, symmetries
from lctl.parameters import Sector

# Channels are padded to whole groups of this many slots, which the kernel handles at once.
LANES = 4
# A block is so many vectors side by side. Each state then fills one cache line.
BLOCK = 8
# The columns of `shapes`. Those from BOUNDS on are where each segment starts among the ups, and their end.
SAME, OPPOSITE, SIGNS_START, PHASES_START, BOUNDS = range(5)
_TASK_SLOTS = 24_000
_TASKS_PER_COLOUR = 256
# Between these sizes a vector stays in cache, and threads that shared one would pass it to and fro.
# So the colours form two streams, each with a result of its own. The sums do not depend on the threads.
_TWO_STREAMS = range(24_000, 4_000_000)
# By the number of axes, for each segment: the bits of links 1 and 2 in each up, and in its down.
_SEGMENTS = {
    1: [[((1, 0), (0, 1))]],
    2: [[((x, y), (y, x)) for x in (0, 1) for y in (2, 3)], [((1, 0), (3, 2))], [((0, 1), (2, 3))]],
}


class Layout(NamedTuple):
    """Leading axes run over the parts of the basis. Padding has weight 0."""

    room: int  # for the slots of the largest line
    lines: np.ndarray
    entry_views: np.ndarray
    # By link number: the numbers of equal slots and of ups, and where its `signs` and phases start.
    shapes: np.ndarray
    # For each parent in turn: +1 where it splits into the up, and −1 where into the down.
    signs: np.ndarray
    entry_starts: np.ndarray  # the first state of each entry's row, or −1 where the row has none
    view_starts: np.ndarray  # where each view begins in the next two. A parent's has the slots of both.
    places: np.ndarray  # of each slot's state within its row
    weights: np.ndarray
    # For each stream: a task's first line, its end, its first entry, and how many must be finished before it.
    tasks: list[np.ndarray]


class _Slots(NamedTuple):
    """The patterns of a line, or of its two parents. `steps` has the u and v of `phases_of`."""

    patterns: np.ndarray
    weights: np.ndarray
    steps: np.ndarray


@dataclass
class _Known:
    layout: Layout
    steps: dict[int, np.ndarray]
    phases: dict[tuple[float, ...], np.ndarray] = field(default_factory=dict)


_KNOWN: WeakKeyDictionary[Basis, _Known] = WeakKeyDictionary()
_MOMENTA_KEPT = 8


def _known(basis: Basis) -> _Known:
    if basis not in _KNOWN:
        _KNOWN[basis] = _build(basis)
    return _KNOWN[basis]


def columns_of(vectors: np.ndarray) -> int:
    """1 for a vector, and BLOCK for a block [state, vector]."""
    return vectors.shape[1] if vectors.ndim == 2 else 1


def layout_of(basis: Basis) -> Layout:
    return _known(basis).layout


def phases_of(basis: Basis, aP: tuple[float, ...]) -> np.ndarray:
    """The cosines and then the sines of aP·Y for a line's slots and its parents', at each n ≥ j ≥ 0.

    Up to a constant of the line, 2K Y is (n − j + ½) u + (j + ½) v. A word has j + ½ = k1, n − j + ½ = k2,
    u = s1 and v = −s2. A parent has j + 1 = κ in place of j + ½, n − j + ½ = k3, u = −s1 − s2 and v = s3;
    or the opposite, with link p.
    """
    if len(basis.parts) == 1:
        return np.empty(0)
    known, truncation = _known(basis), basis.truncation
    if (table := known.phases.get(aP)) is None:
        pieces = []
        for p, steps in known.steps.items():
            n, j = (each[:, None] for each in np.tril_indices(spare_momentum(truncation, p) + 1))
            u, v = steps @ aP / truncation.two_K
            of_parent = np.arange(len(u)) >= len(u) - 2 * known.layout.shapes[p, OPPOSITE]
            angles = (n - j + 0.5) * u + (j + 0.5 + 0.5 * of_parent) * v
            pieces.append(np.hstack([np.cos(angles), np.sin(angles)]).ravel())
        table = np.concatenate(pieces)
        known.phases = dict([*known.phases.items()][1 - _MOMENTA_KEPT :]) | {aP: table}
    return table


def _build(basis: Basis) -> _Known:
    truncation, views = basis.truncation, basis.momenta.views
    shapes = np.zeros((truncation.link_numbers[-1] + 1, BOUNDS + 2 * len(truncation.net)), np.int64)
    signs, places, weights, widths, steps, phases = [np.empty(0)], [], [], [], {}, 0
    for p in truncation.link_numbers:
        same, bounds, own_signs, words, parents = _slots(p, truncation.net, basis.parts[0].sector)
        shapes[p] = same, bounds[-1], sum(map(len, signs)), phases, *bounds
        signs.append(own_signs)
        steps[p], spare = np.hstack([words.steps, parents.steps]), spare_momentum(truncation, p)
        phases += (spare + 1) * (spare + 2) * steps[p].shape[1]
        for links, slots in [(p - 2, parents), (p, words)]:
            kinds, moves = (
                views[(views[:, 0] == p) & (views[:, 1] == links), 2:].T[..., None].astype(np.int64)
            )
            if len(kinds):
                filled = np.where(slots.weights, slots.patterns, all_patterns(links, truncation.net)[0])
                seen = [part.levels[links].view(kinds, moves, filled) for part in basis.parts]
                places.append(np.array([place.ravel() for place, _ in seen]))
                weights.append(np.array([(np.sqrt(links / p) * slots.weights * w).ravel() for _, w in seen]))
                widths += [len(filled)] * len(kinds)
    tables = (_entry_starts(basis), np.cumsum([0, *widths]), np.hstack(places), np.hstack(weights))
    momenta, lines = basis.momenta, basis.momenta.lines
    tasks = tasks_of(lines, momenta.line_starts, momenta.colour_ends, shapes, basis.size)
    indices = (room_of(lines, shapes), lines, momenta.entry_views, shapes, np.concatenate(signs))
    return _Known(Layout(*indices, *tables, tasks), steps)


@lru_cache(maxsize=64)
def _slots(
    p: int, net: tuple[int, ...], sector: Sector
) -> tuple[int, np.ndarray, np.ndarray, _Slots, _Slots]:
    def others(pair: tuple[int, int]) -> np.ndarray:
        rests = all_patterns(p - 2, less(net, *pair))
        return np.array([symmetry.of(rests, p - 2, len(net)) for symmetry in symmetries(sector)])

    return pair_slots(p, len(net), others)


def representatives(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of patterns that symmetries relate, the one that stands for all, and for how many."""
    (kept,) = np.nonzero(images.max(axis=0) == images[0])
    return images[0, kept], len(images) // np.sum(images[:, kept] == images[0, kept], axis=0)


def pair_slots(
    p: int, axes: int, others: Callable[[tuple[int, int]], np.ndarray]
) -> tuple[int, np.ndarray, np.ndarray, _Slots, _Slots]:
    """How many slots are equal, the bounds of the segments, the signs, and the slots of words and parents.

    `others` gives the patterns that can follow a pair of steps, and in further rows their images.
    """

    def table(twos: list) -> np.ndarray:
        """Rows of: the links of the up and of the down, the other links, and how many those stand for."""
        rows = [np.empty((0, 6), np.int64)]
        for up, down in twos if p > 1 else ():
            rests, copies = representatives(others(up))
            rows.append(np.column_stack([np.tile([*up, *down], (len(rests), 1)), rests, copies]))
        return np.vstack([*rows, np.zeros((-sum(map(len, rows)) % LANES, 6), np.int64)])

    same, segments = table([((s, s),) * 2 for s in range(2**axes)]), list(map(table, _SEGMENTS[axes]))
    twos, bounds = np.vstack(segments), np.cumsum([0, *map(len, segments)])
    first, second, _, _, rests, copies = np.vstack([same, twos, twos[:, [2, 3, 0, 1, 4, 5]]]).T
    patterns = first | second << axes | rests << 2 * axes
    words = _Slots(patterns, np.sqrt(copies), np.array([STEPS[first], -STEPS[second]])[..., :axes])

    first, second, _, _, rests, copies = twos.T
    segment, signs, sides = np.repeat(np.arange(len(segments)), np.diff(bounds)), [], []
    for side, place, near, far in [(1, 0, second, first), (-1, max(p - 3, 0), first, second)]:
        link = link_bits(rests, place + 1, axes)[:, place]
        forward, corner = side * (2 * (link & 1) - 1), first ^ second != 1
        # The middle link of (r, s, −r) takes the parent's step.
        into_up, into_down = link == far ^ 1, link == near ^ 1
        parent = np.where(corner, np.where(into_up, near, far), link)
        signs.append(np.where(corner, 2 * into_up - 1, 1 - (link & 2) if axes == 2 else forward))
        weights = np.where(corner, into_up | into_down, np.where(segment == 2, forward, 1)) * np.sqrt(copies)
        steps = side * np.array([-STEPS[first] - STEPS[second], STEPS[link]])[..., :axes]
        sides.append(_Slots(rests ^ (link ^ parent) << axes * place, weights, steps))
    parents = _Slots(*map(np.hstack, zip(*sides, strict=True)))
    return len(same), bounds, np.hstack(signs).astype(float), words, parents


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


def room_of(lines: np.ndarray, shapes: np.ndarray) -> int:
    widths = (shapes[:, SAME] + 2 * shapes[:, OPPOSITE])[lines[:, LINKS]]
    return int(np.max(widths * (lines[:, KAPPA] + np.int64(2)), initial=0))


def tasks_of(
    lines: np.ndarray, line_starts: np.ndarray, ends: np.ndarray, shapes: np.ndarray, states: int
) -> list[np.ndarray]:
    """Cut each colour into ever shorter runs of lines, so that the threads finish it together."""
    slots = shapes[:, SAME] + 2 * shapes[:, OPPOSITE]
    kappa = lines[:, KAPPA].astype(np.int64)
    work = np.cumsum(slots[lines[:, LINKS]] * (kappa + 1 + kappa**2 // 24))
    streams: list[list[tuple[int, int, int, int]]] = [[] for _ in range(1 + (states in _TWO_STREAMS))]
    loads = np.zeros(len(streams))
    for start, end in pairwise([0, *ends]):
        tasks = streams[loads.argmin()]
        loads[loads.argmin()] += work[end - 1] - (work[start - 1] if start else 0)
        pieces = min(_TASKS_PER_COLOUR, (work[end - 1] - work[start]) // _TASK_SLOTS + 1)
        cuts, earlier = [start, end], len(tasks)
        if pieces > 1:
            left = (work[end - 1] - work[start]) * np.linspace(1, 0, pieces, endpoint=False) ** 2
            cuts = [*np.unique(start + np.searchsorted(work[start:end], work[end - 1] - left)), end]
        tasks += [(a, b, line_starts[a], earlier) for a, b in pairwise(cuts)]
    return [np.array(tasks, np.int64).reshape(-1, 4) for tasks in streams]
