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
from lctl.basis.patterns import STEPS, Symmetry, all_patterns, less, symmetries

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

    room: int  # unused, but released pickles have it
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
    """The patterns of a line, or of its two parents."""

    patterns: np.ndarray
    weights: np.ndarray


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
    truncation, views, net = basis.truncation, basis.momenta.views.tolist(), basis.truncation.net
    shapes = np.zeros((truncation.link_numbers[-1] + 1, BOUNDS + 2 * len(net)), np.int64)
    # Slots do not depend on the characters, so that sectors can share them.
    group = tuple(each._replace(character=1) for each in symmetries(basis.parts[0].sector))
    signs, slots, steps, phases = [np.empty(0)], {}, {}, 0
    for p in truncation.link_numbers:
        same, bounds, own_signs, words, parents = _slots(p, net, group)
        shapes[p] = same, bounds[-1], sum(map(len, signs)), phases, *bounds
        signs.append(own_signs)
        if len(basis.parts) > 1:
            steps[p] = _steps(words.patterns, slice(same, same + bounds[-1]), p, len(net))
        spare = spare_momentum(truncation, p)
        phases += (spare + 1) * (spare + 2) * (len(words.patterns) + len(parents.patterns))
        for links, (patterns, factors) in [(p - 2, parents), (p, words)]:
            if links in truncation.link_numbers:
                filled = np.where(factors, patterns, all_patterns(links, net)[0])
                slots[p, links] = _Slots(filled, np.sqrt(links / p) * factors)
    starts = np.cumsum([0, *(len(slots[p, links].patterns) for p, links, _, _ in views)])
    places, weights = (np.empty((len(basis.parts), starts[-1]), kind) for kind in (np.uint32, float))
    for part, *outs in zip(basis.parts, places, weights, strict=True):
        for (p, links, kind, move), (start, end) in zip(views, pairwise(starts.tolist()), strict=True):
            part.levels[links].fill_view(kind, move, *slots[p, links], *(out[start:end] for out in outs))
    momenta, lines = basis.momenta, basis.momenta.lines
    tasks = tasks_of(lines, momenta.line_starts, momenta.colour_ends, shapes, basis.size)
    indices = (0, lines, momenta.entry_views, shapes, np.concatenate(signs))
    return _Known(Layout(*indices, _entry_starts(basis), starts, places, weights, tasks), steps)


def _steps(words: np.ndarray, ups: slice, p: int, axes: int) -> np.ndarray:
    """The u and v of `phases_of`, for the slots of a line and then of its parents."""
    first, second, third, last = (
        STEPS[words >> axes * at & 2**axes - 1, :axes] for at in (0, 1, 2, max(p - 1, 2))
    )
    pair = (first + second)[ups]
    return np.array([np.vstack([first, -pair, pair]), np.vstack([-second, third[ups], -last[ups]])])


@lru_cache(maxsize=64)
def _slots(
    p: int, net: tuple[int, ...], group: tuple[Symmetry, ...]
) -> tuple[int, np.ndarray, np.ndarray, _Slots, _Slots]:
    def others(pair: tuple[int, int]) -> np.ndarray:
        rests = all_patterns(p - 2, less(net, *pair))
        return np.array([symmetry.of(rests, p - 2, len(net)) for symmetry in group])

    return pair_slots(p, len(net), others)


def representatives(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of patterns that symmetries relate, the one that stands for all, and for how many."""
    kept = images.max(axis=0) == images[0]
    return images[0][kept], len(images) // np.sum(images == images[0], axis=0)[kept]


def pair_slots(
    p: int, axes: int, others: Callable[[tuple[int, int]], np.ndarray]
) -> tuple[int, np.ndarray, np.ndarray, _Slots, _Slots]:
    """How many slots are equal, the bounds of the segments, the signs, and the slots of words and parents.

    `others` gives the patterns that can follow a pair of steps, and in further rows their images.
    """

    def table(twos: list) -> _Slots:
        """The patterns of the ups and of the downs, and the root of how many each stands for."""
        patterns, copies = [np.empty((2, 0), np.int64)], [np.empty(0)]
        for two in twos if p > 1 else ():
            rests, stood_for = representatives(others(two[0]))
            patterns.append(rests << 2 * axes | np.array([[first | second << axes] for first, second in two]))
            copies.append(stood_for)
        padding = np.zeros((2, -sum(map(len, copies)) % LANES), np.int64)
        return _Slots(np.hstack([*patterns, padding]), np.sqrt(np.hstack([*copies, padding[0]])))

    same, segments = table([((s, s),) * 2 for s in range(2**axes)]), list(map(table, _SEGMENTS[axes]))
    (ups, downs), roots = map(np.hstack, zip(*segments, strict=True))
    bounds = np.cumsum([0, *(len(each.weights) for each in segments)])
    words = _Slots(np.hstack([same.patterns[0], ups, downs]), np.hstack([same.weights, roots, roots]))

    # The rules are worked out once for each choice of the pair and of the link beside it.
    link, second, first = np.indices([2**axes] * 3).reshape(3, -1)
    rests, pairs, signs, sides = ups >> 2 * axes, ups & 4**axes - 1, [], []
    for side, place, near, far in [(1, 0, second, first), (-1, max(p - 3, 0), first, second)]:
        forward, corner = side * (2 * (link & 1) - 1), first ^ second != 1
        # The middle link of (r, s, −r) takes the parent's step.
        into_up, into_down = link == far ^ 1, link == near ^ 1
        parent = np.where(corner, np.where(into_up, near, far), link)
        sign = np.where(corner, 2.0 * into_up - 1, 1 - (link & 2) if axes == 2 else forward)
        # Of the pairs that are no corner, only those of the odd segment start with the bits 0.
        weight = np.where(corner, into_up | into_down, np.where(first == 0, forward, 1))
        choice = (rests >> axes * place & 2**axes - 1) << 2 * axes | pairs
        signs.append(sign[choice])
        sides.append(_Slots(rests ^ ((link ^ parent) << axes * place)[choice], weight[choice] * roots))
    parents = _Slots(*map(np.hstack, zip(*sides, strict=True)))
    return len(same.weights), bounds, np.hstack(signs), words, parents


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
