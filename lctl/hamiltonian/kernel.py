"""The compiled product of M² with a vector: for each line, gather, multiply by small blocks, scatter.

Every thread runs `multiply` on the same arrays and takes tasks from a shared counter. A colour starts when
the one before it is finished, so each element is summed in the same order on any number of threads.
With two planes, they are the real and imaginary parts of the wavefunction.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types

from lctl.basis.momenta import KAPPA, LAST, LINKS, MULTIPLICITY, THIRD
from lctl.hamiltonian.lanes import (
    address,
    gather,
    increment,
    keep_loops_rolled,
    load,
    load_and_spread,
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

Pointer = Any
# Inside numba, int() of an unsigned byte stays unsigned.
_widen: Any = np.int64
# The two counters lie in different cache lines.
COUNTERS, _FINISHED = 32, 16
_CLEARED_AT_ONCE = 1 << 14
# In a transfer, the threads take turns at runs of 2^this elements.
_SHARED_BITS = 12
# For lines without parents: two rows for each segment, as long as the longest line.
_NO_SPLITTING = np.zeros(6 * 256)
_step: Any = njit(forceinline=True)
_fetch_row, _fetch_state = prefetcher(5), prefetcher(1)


def _equal_pair_by(lanes: int) -> Any:
    load, spread = load_and_spread(lanes)

    @_step
    def equal_pair(
        source: Pointer, target: Pointer, block: Pointer, kappa: int, slot: int, stop: int, width: int
    ) -> int:
        keep_loops_rolled()
        while slot + lanes <= stop:
            for row in range(kappa):
                total = spread(0.0)
                for column in range(kappa):
                    total = total + spread(block[row * kappa + column]) * load(source, column * width + slot)
                store(target, row * width + slot, total)
            slot += lanes
        return slot

    return equal_pair


def _opposite_pair_by(lanes: int) -> Any:
    load, spread = load_and_spread(lanes)

    @_step
    def opposite_pair(
        source: Pointer,
        target: Pointer,
        block: Pointer,
        third: Pointer,
        last: Pointer,
        signs: Pointer,
        kappa: int,
        up: int,
        stop: int,
        opposite: int,
        width: int,
    ) -> int:
        """h on one segment's ups and downs, and v and v† between them and the parents in rows κ and κ + 1."""
        keep_loops_rolled()
        while up + lanes <= stop:
            down = opposite + up
            third_sign, last_sign = load(signs, up), load(signs, down)
            third_in, last_in = load(source, kappa * width + up), load(source, (kappa + 1) * width + up)
            third_odd, last_odd = third_sign * third_in, last_sign * last_in
            third_sum = third_difference = last_sum = last_difference = spread(0.0)
            for row in range(kappa):
                mirror = kappa - 1 - row
                plus, minus = load(source, row * width + up), load(source, row * width + down)
                even, odd = plus + minus, plus - minus
                store(source, row * width + up, even)
                store(source, row * width + down, odd)
                third_sum = third_sum + spread(third[row]) * even
                third_difference = third_difference + spread(third[kappa + row]) * odd
                last_sum = last_sum + spread(last[mirror]) * even
                last_difference = last_difference + spread(last[kappa + mirror]) * odd
            store(target, kappa * width + up, third_sum + third_sign * third_difference)
            store(target, (kappa + 1) * width + up, last_sum + last_sign * last_difference)
            for row in range(kappa):
                mirror = kappa - 1 - row
                even = spread(third[row]) * third_in + spread(last[mirror]) * last_in
                odd = spread(third[kappa + row]) * third_odd + spread(last[kappa + mirror]) * last_odd
                even_row, odd_row = shifted(block, row * kappa), shifted(block, (kappa + row) * kappa)
                for column in range(kappa):
                    even = even + spread(even_row[column]) * load(source, column * width + up)
                    odd = odd + spread(odd_row[column]) * load(source, column * width + down)
                store(target, row * width + up, even + odd)
                store(target, row * width + down, even - odd)
            up += lanes
        return up

    return opposite_pair


# Wide tiles share each element of a block among as many sums as the registers hold. Each returns where it
# stopped, and narrow ones do the rest.
_equal_widest, _equal_wide, _equal_narrow = map(_equal_pair_by, (4 * BLOCK, 4 * LANES, LANES))
_opposite_widest, _opposite_wide, _opposite_narrow = map(_opposite_pair_by, (2 * BLOCK, 3 * LANES, LANES))


@_step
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


@_step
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
    @_step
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


@_step
def _butterfly(slots: Pointer, bounds: Pointer, kappa: int, opposite: int, width: int) -> None:
    """Between (+,−) and (−,+) along one axis, in the last two segments, and their sum and difference."""
    keep_loops_rolled()
    apart = bounds[2] - bounds[1]
    for row in range(kappa):
        for start in (row * width, row * width + opposite):
            for slot in range(start + bounds[1], start + bounds[2], LANES):
                a, b = load(slots, slot), load(slots, slot + apart)
                store(slots, slot, a + b)
                store(slots, slot + apart, a - b)


@_step
def _multiply_piece(
    source: Pointer,
    target: Pointer,
    blocks: tuple,
    signs: Pointer,
    bounds: Pointer,
    segments: int,
    kappa: int,
    same: int,
) -> None:
    """From one plane of gathered slots to those that are scattered. Here each vector's slot counts as one."""
    keep_loops_rolled()
    (block, third, last), opposite = blocks, bounds[segments]
    width = same + 2 * opposite
    done = _equal_widest(source, target, block, kappa, 0, same, width)
    done = _equal_wide(source, target, block, kappa, done, same, width)
    _equal_narrow(source, target, block, kappa, done, same, width)
    source, target = shifted(source, same), shifted(target, same)
    if segments > 1:
        _butterfly(source, bounds, kappa, opposite, width)
    for segment in range(segments):
        pair, split = shifted(block, (1 + 2 * segment) * kappa * kappa), 2 * segment * kappa
        operands = source, target, pair, shifted(third, split), shifted(last, split), signs, kappa
        stop = bounds[segment + 1]
        done = _opposite_widest(*operands, bounds[segment], stop, opposite, width)
        done = _opposite_wide(*operands, done, stop, opposite, width)
        _opposite_narrow(*operands, done, stop, opposite, width)
    if segments > 1:
        _butterfly(target, bounds, kappa, opposite, width)


@_step
def _turn(real: Pointer, imaginary: Pointer, at: int, load: Any, c: Any, s: Any) -> None:
    a, b = load(real, at), load(imaginary, at)
    store(real, at, c * a - s * b)
    store(imaginary, at, c * b + s * a)


@_step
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


@_step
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
        _multiply_piece(
            shifted(sources, plane * room), shifted(targets, plane * room), *mixing, columns * piece[1]
        )
    if planes == 2:
        _shift_centres(targets, room, 1.0, *turned, columns)
    for plane in range(planes):
        _scatter_piece(y, shifted(targets, plane * room), tables, line, piece, plane, columns)


_REALS, _INTEGERS, _INTEGER_ROWS = array_of(types.float64), array_of(types.int64), array_of(types.int64, 2)


@compiled(
    types.void(
        *(_REALS, array_of(types.float64, writable=True), array_of(types.int64, writable=True), types.int64),
        *(types.int64, _INTEGERS, _INTEGER_ROWS, array_of(types.uint32), _REALS),
        *(array_of(types.uint8, 2), array_of(types.int32), _INTEGER_ROWS, _INTEGER_ROWS, _INTEGERS),
        *(array_of(types.uint32, 2), array_of(types.float64, 2), _INTEGER_ROWS),
        *(_REALS, _INTEGER_ROWS, _REALS, _INTEGERS, _REALS),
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


def _transfer_by(columns: int) -> Any:
    """One entry of a transfer. Its helpers take LANES slots of one vector, or one slot of a block."""
    wide, spread_wide = (load, spread) if columns == 1 else (load_block, spread_block)
    step = LANES if columns == 1 else 1
    if columns == 1:
        take, give, each, picked = (
            _step(lambda x, at: gather(x, at)),
            _step(lambda y, at, value: scatter_add(y, at, value)),
            load,
            gather,
        )
    else:
        take = _step(lambda x, at: load_block(x, BLOCK * at[0]))
        give = _step(lambda y, at, value: store(y, BLOCK * at[0], load_block(y, BLOCK * at[0]) + value))
        each = _step(lambda values, slot: spread_block(values[slot]))
        picked = _step(lambda values, at: spread_block(values[at[0]]))

    @_step
    def real_entry(states: Pointer, cell: Pointer, adjoint: bool, seen: tuple, factor: float) -> None:
        keep_loops_rolled()
        places, weights, width = seen
        if adjoint:
            for slot in range(0, width, step):
                added = spread_wide(factor) * each(weights, slot) * wide(cell, columns * slot)
                give(states, shifted(places, slot), added)
        else:
            for slot in range(0, width, step):
                added = spread_wide(factor) * each(weights, slot) * take(states, shifted(places, slot))
                store(cell, columns * slot, wide(cell, columns * slot) + added)

    @_step
    def complex_entry(
        vector: Pointer, starts: tuple, cells: tuple, adjoint: bool, seen: tuple, slots: int, factors: tuple
    ) -> None:
        """The second plane's places and weights come `slots` after the first's."""
        keep_loops_rolled()
        (places, weights, width), (real, imaginary), (cosines, sines, classes) = seen, cells, factors
        first, second = (
            shifted(vector, columns * max(starts[0], 0)),
            shifted(vector, columns * max(starts[1], 0)),
        )
        for slot in range(0, width, step):
            c, s = picked(cosines, shifted(classes, slot)), picked(sines, shifted(classes, slot))
            here, there, at = shifted(places, slot), shifted(places, slots + slot), columns * slot
            if adjoint:
                a, b = wide(real, at), wide(imaginary, at)
                if starts[0] >= 0:
                    give(first, here, each(weights, slot) * (c * a + s * b))
                if starts[1] >= 0:
                    give(second, there, each(weights, slots + slot) * (c * b - s * a))
            else:
                a, b = (
                    each(weights, slot) * take(first, here),
                    each(weights, slots + slot) * take(second, there),
                )
                store(real, at, wide(real, at) + c * a - s * b)
                store(imaginary, at, wide(imaginary, at) + c * b + s * a)

    return real_entry, complex_entry


(_real_entry, _complex_entry), (_real_block, _complex_block) = map(_transfer_by, (1, BLOCK))


@compiled(
    types.void(
        *(types.int64, types.int64, _REALS, array_of(types.float64, writable=True)),
        *(types.int64, types.boolean, types.int64),
        *(_INTEGER_ROWS, _INTEGERS, _INTEGERS, array_of(types.int32), array_of(types.int32), _INTEGERS),
        *(array_of(types.uint32, 2), array_of(types.float64, 2), array_of(types.uint32)),
        array_of(types.float64, 3),
    )
)
def transfer(
    part: int,
    parts: int,
    source: np.ndarray,
    target: np.ndarray,
    columns: int,
    adjoint: bool,
    plane_size: int,
    starts: np.ndarray,
    owners: np.ndarray,
    cells: np.ndarray,
    views: np.ndarray,
    factors: np.ndarray,
    view_starts: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    classes: np.ndarray,
    table: np.ndarray,
) -> None:
    """One `Transfer`, or its adjoint. Each thread writes its own `part`."""
    keep_loops_rolled()
    vector, all_cells = (address(target), address(source)) if adjoint else (address(source), address(target))
    (planes, entries), written, first = starts.shape, address(owners if adjoint else cells), address(starts)
    for entry in range(entries):
        if parts > 1 and np.uint32(written[entry] >> _SHARED_BITS) % np.uint32(parts) != part:
            continue
        cell, start, view = (
            shifted(all_cells, columns * cells[entry]),
            first[entry],
            view_starts[views[entry]],
        )
        width = view_starts[views[entry] + 1] - view
        seen = shifted(address(places), view), shifted(address(weights), view), width
        cosines = shifted(address(table), factors[entry] * table.shape[2])
        if planes == 2:
            both = (start, first[entries + entry]), (cell, shifted(cell, columns * plane_size))
            phases = (
                cosines,
                shifted(cosines, table.shape[1] * table.shape[2]),
                shifted(address(classes), view),
            )
            if columns == 1:
                _complex_entry(vector, *both, adjoint, seen, places.shape[1], phases)
            else:
                _complex_block(vector, *both, adjoint, seen, places.shape[1], phases)
        elif start >= 0 and columns == 1:
            _real_entry(shifted(vector, start), cell, adjoint, seen, cosines[0])
        elif start >= 0:
            _real_block(shifted(vector, BLOCK * start), cell, adjoint, seen, cosines[0])


@compiled(types.void(types.Array(types.float64, 2, "A", readonly=True), types.Array(types.float64, 2, "A")))
def copy_columns(source: np.ndarray, target: np.ndarray) -> None:
    """State by state. Between rows and a block, NumPy would pass over the block once for each row."""
    for state in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[state, column] = source[state, column]
