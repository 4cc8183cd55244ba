"""The compiled product of M² with a vector: for each line, gather, multiply by small blocks, scatter.

Every thread runs `multiply` on the same arrays and takes tasks from a shared counter. A colour starts when
the one before it is finished, so each element is summed in the same order on any number of threads.
With two planes, they are the real and imaginary parts of the wavefunction.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import njit, types

from lctl.basis.momenta import KAPPA, LAST, LINKS, MULTIPLICITY, THIRD
from lctl.compiled import array_of, compiled
from lctl.hamiltonian.lanes import (
    address,
    gather,
    increment,
    keep_loops_rolled,
    load,
    prefetch,
    read,
    scatter_add,
    shifted,
    spread,
    store,
    yield_core,
)
from lctl.hamiltonian.layout import LANES, MIRRORS, OPPOSITE, SAME, SIGNS_START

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


@_step
def _equal_pair(source: Pointer, target: Pointer, block: Pointer, kappa: int, same: int, width: int) -> None:
    keep_loops_rolled()
    for slot in range(0, same, LANES):
        for row in range(kappa):
            total = spread(0.0)
            for column in range(kappa):
                total = total + spread(block[row * kappa + column]) * load(source, column * width + slot)
            store(target, row * width + slot, total)


@_step
def _opposite_pair(
    source: Pointer,
    target: Pointer,
    block: Pointer,
    third: Pointer,
    last: Pointer,
    signs: Pointer,
    kappa: int,
    opposite: int,
    width: int,
) -> None:
    """h on the (+,−) and (−,+) slots, and v and v† between them and the parents in rows κ and κ + 1."""
    keep_loops_rolled()
    for up in range(0, opposite, LANES):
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


@_step
def _turn(real: Pointer, imaginary: Pointer, count: int, cosine: float, sine: float, signs: Pointer) -> None:
    """Multiply each slot by cosine + i × sign × sine."""
    keep_loops_rolled()
    for slot in range(0, count, LANES):
        c, s = spread(cosine), spread(sine) * load(signs, slot)
        a, b = load(real, slot), load(imaginary, slot)
        store(real, slot, c * a - s * b)
        store(imaginary, slot, c * b + s * a)


@_step
def _shift_centres(
    real: Pointer,
    imaginary: Pointer,
    phases: Pointer,
    direction: float,
    signs: Pointer,
    ones: Pointer,
    kappa: int,
    same: int,
    opposite: int,
) -> None:
    """Multiply by exp(i × direction × aP × Y); `phases` has the cosine and sine of aP × j / 2K.

    Up to a constant of the line, 2K Y is s1 (k2 − k1) for equal orientations, s1 κ for opposite ones,
    and s3 κ and −s_p κ for the parents.
    """
    keep_loops_rolled()
    width = same + 2 * opposite
    cosine, sine = phases[2 * kappa], direction * phases[2 * kappa + 1]
    for row in range(kappa):
        a, b = shifted(real, row * width), shifted(imaginary, row * width)
        gap = kappa - 1 - 2 * row
        turn = math.copysign(1.0, gap) * direction * phases[2 * abs(gap) + 1]
        _turn(a, b, same, phases[2 * abs(gap)], turn, signs)
        _turn(shifted(a, same), shifted(b, same), opposite, cosine, sine, ones)
        _turn(shifted(a, same + opposite), shifted(b, same + opposite), opposite, cosine, -sine, ones)
    for side in range(2):
        start, parent_signs = (kappa + side) * width + same, shifted(signs, same + side * opposite)
        _turn(shifted(real, start), shifted(imaginary, start), opposite, cosine, sine, parent_signs)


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
    scratch = np.zeros((2 * planes + 2) * room + 8)
    # Aligned to a cache line, so that no group of lanes straddles two.
    sources = shifted(address(scratch), -np.int64(scratch.ctypes.data // 8) % 8)
    targets, zeros = shifted(sources, planes * room), shifted(sources, 2 * planes * room)
    ones = shifted(zeros, room)
    for slot in range(room):
        ones[slot] = 1.0
    x, y, views, view_start = address(vector), address(result), address(entry_views), address(view_starts)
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

            for plane in range(planes):
                starts = shifted(address(entry_starts), plane * entries + entry)
                for row in range(kappa + 2):
                    if entry + row + _ENTRIES_AHEAD < entries:
                        ahead = starts[row + _ENTRIES_AHEAD]
                        for state in range(ahead, ahead + min(width, 64) + 4, 8):
                            prefetch(shifted(x, state), shifted(y, state))
                    count, skip = (width, 0) if row < kappa else (opposite, same)
                    source = shifted(sources, plane * room + row * width + skip)
                    if starts[row] < 0:
                        for slot in range(0, count, LANES):
                            store(source, slot, spread(0.0))
                        continue
                    view = plane * places.shape[1] + view_start[views[entry + row]]
                    place, weight = shifted(address(places), view), shifted(address(weights), view)
                    states = shifted(x, starts[row])
                    for slot in range(0, count, LANES):
                        store(source, slot, gather(states, shifted(place, slot)) * load(weight, slot))

            if planes == 2:
                turned = (line_signs, ones, kappa, same, opposite)
                _shift_centres(sources, shifted(sources, room), address(phases), -1.0, *turned)
            block = shifted(address(pair), pair_starts[p, kappa])
            third = last = zeros
            if views[entry + kappa] >= 0:
                within = shifted(address(splitting), kappa * (kappa - 1))
                third = shifted(within, splitting_starts[kappa - 1 + lines[line, THIRD]])
                last = shifted(within, splitting_starts[kappa - 1 + lines[line, LAST]])
            for plane in range(planes):
                source, target = shifted(sources, plane * room), shifted(targets, plane * room)
                _equal_pair(source, target, block, kappa, same, width)
                _opposite_pair(
                    shifted(source, same),
                    shifted(target, same),
                    shifted(block, kappa * kappa),
                    third,
                    last,
                    shifted(line_signs, same),
                    kappa,
                    opposite,
                    width,
                )
            if planes == 2:
                turned = (line_signs, ones, kappa, same, opposite)
                _shift_centres(targets, shifted(targets, room), address(phases), 1.0, *turned)

            copies = spread(np.float64(p * shapes[p, MIRRORS] * lines[line, MULTIPLICITY]))
            for plane in range(planes):
                starts = shifted(address(entry_starts), plane * entries + entry)
                for row in range(kappa + 2):
                    if starts[row] < 0:
                        continue
                    count, skip = (width, 0) if row < kappa else (opposite, same)
                    target = shifted(targets, plane * room + row * width + skip)
                    view = plane * places.shape[1] + view_start[views[entry + row]]
                    place, weight = shifted(address(places), view), shifted(address(weights), view)
                    states = shifted(y, starts[row])
                    for slot in range(0, count, LANES):
                        added = copies * load(weight, slot) * load(target, slot)
                        scatter_add(states, shifted(place, slot), added)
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
