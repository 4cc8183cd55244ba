"""The arithmetic of the kernel: small blocks times the gathered slots. `kernel` draws their layout."""

from __future__ import annotations

from typing import Any

from lctl.hamiltonian.lanes import (
    Pointer,
    inlined,
    keep_loops_rolled,
    load,
    load_and_spread,
    shifted,
    store,
)
from lctl.hamiltonian.layout import BLOCK, LANES


def _equal_pair_by(lanes: int) -> Any:
    load, spread = load_and_spread(lanes)

    @inlined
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

    @inlined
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
_equal_block, _equal_wide, _equal_narrow = map(_equal_pair_by, (4 * BLOCK, 4 * LANES, LANES))
_opposite_block, _opposite_wide, _opposite_narrow = map(_opposite_pair_by, (2 * BLOCK, 3 * LANES, LANES))


@inlined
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


@inlined
def multiply_piece(
    source: Pointer,
    target: Pointer,
    blocks: tuple,
    signs: Pointer,
    bounds: Pointer,
    segments: int,
    kappa: int,
    same: int,
    columns: int,
) -> None:
    """From one plane of gathered slots to those that are scattered. Here each vector's slot counts as one."""
    keep_loops_rolled()
    (block, third, last), opposite = blocks, bounds[segments]
    width = same + 2 * opposite
    if columns == 1:
        done = _equal_wide(source, target, block, kappa, 0, same, width)
        _equal_narrow(source, target, block, kappa, done, same, width)
    else:
        _equal_block(source, target, block, kappa, 0, same, width)
    source, target = shifted(source, same), shifted(target, same)
    if segments > 1:
        _butterfly(source, bounds, kappa, opposite, width)
    for segment in range(segments):
        pair, split = shifted(block, (1 + 2 * segment) * kappa * kappa), 2 * segment * kappa
        operands = source, target, pair, shifted(third, split), shifted(last, split), signs, kappa
        start, stop = bounds[segment], bounds[segment + 1]
        if columns == 1:
            _opposite_narrow(
                *operands, _opposite_wide(*operands, start, stop, opposite, width), stop, opposite, width
            )
        else:
            _opposite_block(*operands, start, stop, opposite, width)
    if segments > 1:
        _butterfly(target, bounds, kappa, opposite, width)
