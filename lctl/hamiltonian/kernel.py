"""The compiled product of M² with a vector: for each line, gather, multiply by small blocks, scatter.

A vector lists its states row by row. A row is one list of momenta, and has a state for each pattern of
steps. In a *block*, each state holds BLOCK numbers side by side, one for each vector:

    vector   | row 0: 0 1 2 | row 1: 3 4 5 6 7 | row 2: …            block   | 0 0 0 0 0 0 0 0 | 1 1 1 1 …
                              ↑ start

A line is the κ rows that differ only in how two neighbouring links share their momentum, and the two
parents that can split into them. Each of these *entries* has the `start` of its row, and a *view*, which
gives a `place` and a `weight` for each slot. Gathering fills a scratch array, a row for each entry:

    scratch[entry, slot] = weight[view, slot] × vector[start + place[view, slot]]

                       slot →   same          ups                 downs
                              | ++…  −−…  | +−…  (segments)   | −+…  (segments)   |
    k1 = 1/2                  | x x x x x | x x x x x x x x x | x x x x x x x x x |  ┐ A κ × κ block mixes
    k1 = 3/2                  | x x x x x | x x x x x x x x x | x x x x x x x x x |  │ each column. An up
    …                         | x x x x x | x x x x x x x x x | x x x x x x x x x |  ┘ goes with its down.
    parent with the next link |           | x x x x x x x x x |                   |  ┐ Each splits into the
    parent with the last link |           | x x x x x x x x x |                   |  ┘ up and down above it.

The products go to a second such array, and scattering adds them back through the same views. In a block
each x is BLOCK numbers, so the arithmetic is that of a wider line. A line too wide for the cache is done in
`pieces`, each with a share of every kind of slot. In motion there are two such *planes*, the real and the
imaginary part.

Every thread runs `multiply` on the same arrays, and takes tasks from a shared counter. A task is a run of
lines of one *colour*, which share no row. A colour starts when the one before it is finished, so each element
is summed in the same order on any number of threads:

    tasks    | clear the result | colour 0: ▭▭▭▭ ▭▭▭ ▭▭ ▭ | colour 1: ▭▭▭▭ ▭▭▭ ▭▭ ▭ | …

`layout`, `open_layout` and `meson_layout` make these tables, and `blocks` the small blocks.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from lctl.basis.momenta import KAPPA, LAST, LINKS, MULTIPLICITY, THIRD
from lctl.hamiltonian.kernel_pairs import multiply_piece
from lctl.hamiltonian.lanes import (
    INTEGER_ROWS,
    INTEGERS,
    REALS,
    Pointer,
    address,
    gather,
    increment,
    inlined,
    keep_loops_rolled,
    load,
    load_block,
    prefetcher,
    read,
    scatter_add,
    shifted,
    spread,
    spread_block,
    store,
    yield_core,
)
from lctl.hamiltonian.layout import BLOCK, BOUNDS, LANES, OPPOSITE, PHASES_START, SAME, SIGNS_START
from lctl.hamiltonian.pieces import SLOTS_START
from lctl.support.compiled import array_of, compiled

# Inside numba, int() of an unsigned byte stays unsigned.
_widen: Any = np.int64
# The two counters lie in different cache lines.
COUNTERS, _FINISHED = 32, 16
_CLEARED_AT_ONCE = 1 << 14
# For lines without parents: two rows for each segment, as long as the longest line.
_NO_SPLITTING = np.zeros(6 * 256)
_fetch_row, _fetch_state = prefetcher(5), prefetcher(1)


@inlined
def _gather_row(
    states: Pointer, seen: tuple, slots: Pointer, count: int, columns: int, ahead: Pointer, _: float
) -> None:
    keep_loops_rolled()
    places, weights, chosen = seen
    if columns == 1:
        _fetch_row(ahead)
        for slot in range(0, count, LANES):
            at = chosen[slot]
            store(slots, slot, gather(states, shifted(places, at)) * load(weights, at))
    else:
        for slot in range(count):
            at = chosen[slot]
            _fetch_state(shifted(ahead, BLOCK * at))
            store(slots, BLOCK * slot, load_block(states, BLOCK * places[at]) * spread_block(weights[at]))


@inlined
def _scatter_row(
    states: Pointer, seen: tuple, slots: Pointer, count: int, columns: int, ahead: Pointer, copies: float
) -> None:
    keep_loops_rolled()
    places, weights, chosen = seen
    if columns == 1:
        _fetch_row(ahead)
        for slot in range(0, count, LANES):
            at = chosen[slot]
            scatter_add(states, shifted(places, at), spread(copies) * load(weights, at) * load(slots, slot))
    else:
        for slot in range(count):
            at = chosen[slot]
            _fetch_state(shifted(ahead, BLOCK * at))
            state, added = (
                BLOCK * places[at],
                spread_block(copies * weights[at]) * load_block(slots, BLOCK * slot),
            )
            store(states, state, load_block(states, state) + added)


def _for_each_row(move: Any, clears: bool) -> Any:
    @inlined
    def move_piece(
        vector: Pointer, slots: Pointer, tables: tuple, line: tuple, piece: tuple, plane: int, columns: int
    ) -> None:
        """Between one plane of a piece's slots and the states. Words and parents differ in width."""
        keep_loops_rolled()
        starts, entries, views, view_starts, places, weights, viewed = tables
        entry, kappa, all_same, all_opposite, copies = line
        chosen, same, opposite = piece
        starts, views = shifted(starts, plane * entries + entry), shifted(views, entry)
        places, weights = shifted(places, plane * viewed), shifted(weights, plane * viewed)
        # While it moves a row, the processor fetches one of the next line.
        width, last = same + 2 * opposite, entries - 1 - entry
        for row in range(kappa + 2):
            view, first, count = view_starts[max(views[row], 0)], 0, width
            if row >= kappa:
                view, first, count = view + (row - kappa) * all_opposite - all_same, same, opposite
            own = shifted(slots, columns * (row * width + first))
            if starts[row] >= 0:
                states, ahead = (
                    shifted(vector, columns * starts[row]),
                    shifted(vector, columns * starts[min(row + kappa + 2, last)]),
                )
                seen = shifted(places, view), shifted(weights, view), shifted(chosen, first)
                move(states, seen, own, count, columns, ahead, copies)
            elif clears:
                for slot in range(0, columns * count, LANES):
                    store(own, slot, spread(0.0))

    return move_piece


_gather_piece, _scatter_piece = _for_each_row(_gather_row, True), _for_each_row(_scatter_row, False)


@inlined
def _turn(real: Pointer, imaginary: Pointer, at: int, load: Any, c: Any, s: Any) -> None:
    a, b = load(real, at), load(imaginary, at)
    store(real, at, c * a - s * b)
    store(imaginary, at, c * b + s * a)


@inlined
def _shift_centres(
    real: Pointer,
    room: int,
    direction: float,
    phases: Pointer,
    beside: Pointer,
    line: tuple,
    piece: tuple,
    columns: int,
) -> None:
    """Multiply by exp(i × direction × aP·Y), from the table of `phases_of`."""
    keep_loops_rolled()
    (_, kappa, all_same, all_opposite, _), (chosen, same, opposite) = line, piece
    all_width = all_same + 2 * all_opposite
    for row in range(kappa + 2):
        n, j, first, count, column = kappa - 1, row, 0, same + 2 * opposite, 0
        if row >= kappa:
            n, j, first, count = n + _widen(beside[row - kappa]), n, same, opposite
            column = all_width + (row - kappa) * all_opposite - all_same
        cosines = shifted(phases, (n * (n + 1) + 2 * j) * (all_width + 2 * all_opposite) + column)
        sines, own = (
            shifted(cosines, all_width + 2 * all_opposite),
            shifted(real, columns * row * (same + 2 * opposite)),
        )
        if columns == 1:
            for slot in range(first, first + count, LANES):
                c, s = load(cosines, chosen[slot]), spread(direction) * load(sines, chosen[slot])
                _turn(own, shifted(own, room), slot, load, c, s)
        else:
            for slot in range(first, first + count):
                cosine, sine = (
                    spread_block(cosines[chosen[slot]]),
                    spread_block(direction * sines[chosen[slot]]),
                )
                _turn(own, shifted(own, room), BLOCK * slot, load_block, cosine, sine)


@inlined
def _apply_piece(
    x: Pointer,
    y: Pointer,
    sources: Pointer,
    room: int,
    planes: int,
    tables: tuple,
    turned: tuple,
    mixing: tuple,
    columns: int,
) -> None:
    keep_loops_rolled()
    (_, _, line, piece), targets = turned, shifted(sources, planes * room)
    for plane in range(planes):
        _gather_piece(x, shifted(sources, plane * room), tables, line, piece, plane, columns)
    if planes == 2:
        _shift_centres(sources, room, -1.0, *turned, columns)
    for plane in range(planes):
        multiply_piece(
            shifted(sources, plane * room),
            shifted(targets, plane * room),
            *mixing,
            columns * piece[1],
            columns,
        )
    if planes == 2:
        _shift_centres(targets, room, 1.0, *turned, columns)
    for plane in range(planes):
        _scatter_piece(y, shifted(targets, plane * room), tables, line, piece, plane, columns)


@compiled(
    types.void(
        *(REALS, array_of(types.float64, writable=True), array_of(types.int64, writable=True), types.int64),
        *(types.int64, INTEGERS, INTEGER_ROWS, array_of(types.uint32), REALS),
        *(array_of(types.uint8, 2), array_of(types.int32), INTEGER_ROWS, INTEGER_ROWS, INTEGERS),
        *(array_of(types.uint32, 2), array_of(types.float64, 2), INTEGER_ROWS),
        *(REALS, INTEGER_ROWS, REALS, INTEGERS, REALS),
    ),
)
def multiply(
    vector: np.ndarray,
    result: np.ndarray,
    counters: np.ndarray,
    columns: int,
    widest: int,
    first_pieces: np.ndarray,
    pieces: np.ndarray,
    chosen: np.ndarray,
    signs: np.ndarray,
    lines: np.ndarray,
    entry_views: np.ndarray,
    shapes: np.ndarray,
    entry_starts: np.ndarray,
    view_starts: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    tasks: np.ndarray,
    pair: np.ndarray,
    pair_starts: np.ndarray,
    splitting: np.ndarray,
    splitting_starts: np.ndarray,
    phases: np.ndarray,
) -> None:
    """result = M² vector. `counters` starts as zeros, and `columns` is 1 or BLOCK."""
    keep_loops_rolled()
    planes, entries = entry_starts.shape
    room = columns * widest * (pair_starts.shape[1] + 1)
    scratch = np.empty(2 * planes * room + 8)
    # Aligned to a cache line, so that no group of lanes straddles two.
    sources = shifted(address(scratch), -np.int64(scratch.ctypes.data // 8) % 8)
    segments = shapes.shape[1] - BOUNDS - 1
    x, y, views = address(vector), address(result), address(entry_views)
    tables = (
        address(entry_starts),
        entries,
        views,
        address(view_starts),
        address(places),
        address(weights),
        places.shape[1],
    )
    taken, finished = address(counters), shifted(address(counters), _FINISHED)
    clearings = (len(result) + _CLEARED_AT_ONCE - 1) // _CLEARED_AT_ONCE

    while True:
        task = increment(taken) - clearings
        if task >= len(tasks):
            break
        if task < 0:
            start = (task + clearings) * _CLEARED_AT_ONCE
            for state in range(start, min(start + _CLEARED_AT_ONCE, len(result))):
                y[state] = 0.0
            increment(finished)
            continue
        while read(finished) < clearings + tasks[task, 3]:
            yield_core()
        entry = tasks[task, 2]
        for line in range(tasks[task, 0], tasks[task, 1]):
            p, kappa = _widen(lines[line, LINKS]), _widen(lines[line, KAPPA])
            copies = np.float64(p * lines[line, MULTIPLICITY])
            this_line = entry, kappa, shapes[p, SAME], shapes[p, OPPOSITE], copies
            third = last = address(_NO_SPLITTING)
            if views[entry + kappa] >= 0:
                within = shifted(address(splitting), segments * kappa * (kappa - 1))
                third = shifted(within, splitting_starts[kappa - 1 + lines[line, THIRD]])
                last = shifted(within, splitting_starts[kappa - 1 + lines[line, LAST]])
            blocks = shifted(address(pair), pair_starts[p, kappa]), third, last
            beside = shifted(address(lines), line * lines.shape[1] + THIRD)

            for number in range(first_pieces[p], first_pieces[p + 1]):
                shape = shifted(address(pieces), number * pieces.shape[1])
                piece = shifted(address(chosen), shape[SLOTS_START]), shape[SAME], shape[OPPOSITE]
                turned = shifted(address(phases), shapes[p, PHASES_START]), beside, this_line, piece
                mixing = (
                    blocks,
                    shifted(address(signs), shape[SIGNS_START]),
                    shifted(shape, BOUNDS),
                    segments,
                    kappa,
                )
                arguments = x, y, sources, room, planes, tables, turned, mixing
                # Written twice, so that the compiler knows the number of columns in each.
                if columns == 1:
                    _apply_piece(*arguments, 1)
                else:
                    _apply_piece(*arguments, BLOCK)
            entry += kappa + 2
        increment(finished)
    # numba frees an array after its last use by name, which the pointers above do not count as.
    scratch[0] = 0.0


@compiled(types.void(types.Array(types.float64, 2, "A", readonly=True), types.Array(types.float64, 2, "A")))
def copy_columns(source: np.ndarray, target: np.ndarray) -> None:
    """State by state. Between rows and a block, NumPy would pass over the block once for each row."""
    for state in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[state, column] = source[state, column]
