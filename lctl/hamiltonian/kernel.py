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
    prefetch,
    read,
    scatter_add,
    shifted,
    spread,
    store,
    yield_core,
)
from lctl.hamiltonian.layout import BOUNDS, LANES, OPPOSITE, PHASES_START, SAME, SIGNS_START
from lctl.support.compiled import array_of, compiled

Pointer = Any
# Inside numba, int() of an unsigned byte stays unsigned.
_widen: Any = np.int64
# The two counters lie in different cache lines.
COUNTERS, _FINISHED = 32, 16
_CLEARED_AT_ONCE = 1 << 14
_ENTRIES_AHEAD = 6
# In a transfer, the threads take turns at runs of 2^this elements.
_SHARED_BITS = 12
_step = njit(forceinline=True)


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
_equal_wide, _equal_narrow = map(_equal_pair_by, (4 * LANES, LANES))
_opposite_wide, _opposite_narrow = map(_opposite_pair_by, (3 * LANES, LANES))


@_step
def _gather_row(
    x: Pointer, start: int, places: Pointer, weights: Pointer, view: int, slots: Pointer, count: int, _: Any
) -> None:
    keep_loops_rolled()
    if start < 0:
        for slot in range(0, count, LANES):
            store(slots, slot, spread(0.0))
        return
    states, places, weights = shifted(x, start), shifted(places, view), shifted(weights, view)
    for slot in range(0, count, LANES):
        store(slots, slot, gather(states, shifted(places, slot)) * load(weights, slot))


@_step
def _scatter_row(
    y: Pointer,
    start: int,
    places: Pointer,
    weights: Pointer,
    view: int,
    slots: Pointer,
    count: int,
    copies: Any,
) -> None:
    keep_loops_rolled()
    if start < 0:
        return
    states, places, weights = shifted(y, start), shifted(places, view), shifted(weights, view)
    for slot in range(0, count, LANES):
        scatter_add(states, shifted(places, slot), copies * load(weights, slot) * load(slots, slot))


def _for_each_row(move: Any) -> Any:
    @_step
    def move_line(vector: Pointer, slots: Pointer, tables: tuple, line: tuple, plane: int) -> None:
        """Between one plane of a line's slots and the states. Words and parents differ in width."""
        keep_loops_rolled()
        starts, entries, views, view_starts, places, weights, viewed = tables
        entry, kappa, same, opposite, copies = line
        starts, views = shifted(starts, plane * entries + entry), shifted(views, entry)
        places, weights = shifted(places, plane * viewed), shifted(weights, plane * viewed)
        width, last = same + 2 * opposite, entries - 1 - entry
        for row in range(kappa):
            prefetch(shifted(vector, starts[min(row + _ENTRIES_AHEAD, last)]))
            view = view_starts[views[row]]
            move(vector, starts[row], places, weights, view, shifted(slots, row * width), width, copies)
        for row in range(kappa, kappa + 2):
            prefetch(shifted(vector, starts[min(row + _ENTRIES_AHEAD, last)]))
            view = view_starts[max(views[row], 0)] + (row - kappa) * opposite
            move(
                vector,
                starts[row],
                places,
                weights,
                view,
                shifted(slots, row * width + same),
                opposite,
                copies,
            )

    return move_line


_gather_line, _scatter_line = map(_for_each_row, (_gather_row, _scatter_row))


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
def _shift_centres(
    real: Pointer,
    room: int,
    direction: float,
    phases: Pointer,
    line: Pointer,
    same: int,
    opposite: int,
) -> None:
    """Multiply by exp(i × direction × aP·Y), from the table of `phases_of`."""
    keep_loops_rolled()
    width, kappa = same + 2 * opposite, _widen(line[KAPPA])
    for row in range(kappa + 2):
        n, j, count, slot, column = kappa - 1, row, width, row * width, 0
        if row >= kappa:
            n, j, count = n + _widen(line[THIRD + row - kappa]), n, opposite
            slot, column = slot + same, width + (row - kappa) * opposite
        cosines = shifted(phases, (n * (n + 1) + 2 * j) * (width + 2 * opposite) + column)
        for at in range(0, count, LANES):
            c, s = load(cosines, at), spread(direction) * load(cosines, width + 2 * opposite + at)
            a, b = load(real, slot + at), load(real, room + slot + at)
            store(real, slot + at, c * a - s * b)
            store(real, room + slot + at, c * b + s * a)


_REALS, _INTEGERS, _INTEGER_ROWS = array_of(types.float64), array_of(types.int64), array_of(types.int64, 2)


@compiled(
    types.void(
        *(_REALS, array_of(types.float64, writable=True), array_of(types.int64, writable=True), types.int64),
        *(array_of(types.uint8, 2), array_of(types.int32)),
        *(_INTEGER_ROWS, _REALS, _INTEGER_ROWS, _INTEGERS),
        *(array_of(types.uint32, 2), array_of(types.float64, 2), _INTEGER_ROWS),
        *(_REALS, _INTEGER_ROWS, _REALS, _INTEGERS, _REALS),
    ),
)
def multiply(
    vector: np.ndarray,
    result: np.ndarray,
    counters: np.ndarray,
    room: int,
    lines: np.ndarray,
    entry_views: np.ndarray,
    shapes: np.ndarray,
    signs: np.ndarray,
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
    """result = M² vector. `counters` starts as zeros, and `room` holds the slots of the largest line."""
    keep_loops_rolled()
    planes, entries = entry_starts.shape
    scratch = np.zeros((2 * planes + 1) * room + 8)
    # Aligned to a cache line, so that no group of lanes straddles two.
    sources = shifted(address(scratch), -np.int64(scratch.ctypes.data // 8) % 8)
    targets, zeros = shifted(sources, planes * room), shifted(sources, 2 * planes * room)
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
            same, opposite = shapes[p, SAME], shapes[p, OPPOSITE]
            width = same + 2 * opposite
            line_signs = shifted(address(signs), shapes[p, SIGNS_START])

            this_line = entry, kappa, same, opposite, spread(np.float64(p * lines[line, MULTIPLICITY]))
            for plane in range(planes):
                _gather_line(x, shifted(sources, plane * room), tables, this_line, plane)

            bounds = shifted(address(shapes), p * shapes.shape[1] + BOUNDS)
            turned = (
                shifted(address(phases), shapes[p, PHASES_START]),
                shifted(address(lines), line * lines.shape[1]),
                same,
                opposite,
            )
            if planes == 2:
                _shift_centres(sources, room, -1.0, *turned)
            block = shifted(address(pair), pair_starts[p, kappa])
            third = last = zeros
            if views[entry + kappa] >= 0:
                within = shifted(address(splitting), segments * kappa * (kappa - 1))
                third = shifted(within, splitting_starts[kappa - 1 + lines[line, THIRD]])
                last = shifted(within, splitting_starts[kappa - 1 + lines[line, LAST]])
            for plane in range(planes):
                source, target = shifted(sources, plane * room), shifted(targets, plane * room)
                rest = _equal_wide(source, target, block, kappa, 0, same, width)
                _equal_narrow(source, target, block, kappa, rest, same, width)
                source, target = shifted(source, same), shifted(target, same)
                if segments > 1:
                    _butterfly(source, bounds, kappa, opposite, width)
                for segment in range(segments):
                    operands = (
                        source,
                        target,
                        shifted(block, (1 + 2 * segment) * kappa * kappa),
                        shifted(third, 2 * segment * kappa),
                        shifted(last, 2 * segment * kappa),
                        line_signs,
                        kappa,
                    )
                    rest = _opposite_wide(*operands, bounds[segment], bounds[segment + 1], opposite, width)
                    _opposite_narrow(*operands, rest, bounds[segment + 1], opposite, width)
                if segments > 1:
                    _butterfly(target, bounds, kappa, opposite, width)
            if planes == 2:
                _shift_centres(targets, room, 1.0, *turned)

            for plane in range(planes):
                _scatter_line(y, shifted(targets, plane * room), tables, this_line, plane)
            entry += kappa + 2
        increment(finished)
    # numba frees an array after its last use by name, which the pointers above do not count as.
    scratch[0] = 0.0


@compiled(
    types.void(
        *(
            types.int64,
            types.int64,
            _REALS,
            array_of(types.float64, writable=True),
            types.boolean,
            types.int64,
        ),
        *(_INTEGER_ROWS, _INTEGERS, _INTEGERS, array_of(types.int32), array_of(types.int32), _INTEGERS),
        *(
            array_of(types.uint32, 2),
            array_of(types.float64, 2),
            array_of(types.uint32),
            array_of(types.float64, 3),
        ),
    )
)
def transfer(
    part: int,
    parts: int,
    source: np.ndarray,
    target: np.ndarray,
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
    """One `Transfer` of the sixth-order terms, or its adjoint. Each thread writes its own `part`."""
    keep_loops_rolled()
    x, y, (planes, entries), slots = address(source), address(target), starts.shape, places.shape[1]
    written, first = address(owners if adjoint else cells), address(starts)
    for entry in range(entries):
        if parts > 1 and np.uint32(written[entry] >> _SHARED_BITS) % np.uint32(parts) != part:
            continue
        cell, start, view = cells[entry], first[entry], view_starts[views[entry]]
        width = view_starts[views[entry] + 1] - view
        place, weight = shifted(address(places), view), shifted(address(weights), view)
        cosines = shifted(address(table), factors[entry] * table.shape[2])
        if planes == 1:
            if start < 0:
                continue
            factor = spread(cosines[0])
            if adjoint:
                for slot in range(0, width, LANES):
                    scatter_add(
                        shifted(y, start),
                        shifted(place, slot),
                        factor * load(weight, slot) * load(x, cell + slot),
                    )
            else:
                for slot in range(0, width, LANES):
                    added = factor * load(weight, slot) * gather(shifted(x, start), shifted(place, slot))
                    store(y, cell + slot, load(y, cell + slot) + added)
            continue
        other, sines = first[entries + entry], shifted(cosines, table.shape[1] * table.shape[2])
        for slot in range(0, width, LANES):
            which = shifted(address(classes), view + slot)
            c, s = gather(cosines, which), gather(sines, which)
            real, imaginary, here, there = (
                cell + slot,
                plane_size + cell + slot,
                shifted(place, slot),
                shifted(place, slots + slot),
            )
            if adjoint:
                a, b = load(x, real), load(x, imaginary)
                if start >= 0:
                    scatter_add(shifted(y, start), here, load(weight, slot) * (c * a + s * b))
                if other >= 0:
                    scatter_add(shifted(y, other), there, load(weight, slots + slot) * (c * b - s * a))
            else:
                a = load(weight, slot) * gather(shifted(x, max(start, 0)), here)
                b = load(weight, slots + slot) * gather(shifted(x, max(other, 0)), there)
                store(y, real, load(y, real) + c * a - s * b)
                store(y, imaginary, load(y, imaginary) + c * b + s * a)
