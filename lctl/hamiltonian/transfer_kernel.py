"""The compiled loop of a `Transfer`. Importing this loads numba and compiles."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from lctl.hamiltonian.lanes import (
    INTEGER_ROWS,
    INTEGERS,
    REALS,
    Pointer,
    address,
    gather,
    inlined,
    keep_loops_rolled,
    load,
    load_block,
    scatter_add,
    shifted,
    spread,
    spread_block,
    store,
)
from lctl.hamiltonian.layout import BLOCK, LANES
from lctl.support.compiled import array_of, compiled

# The threads take turns at runs of 2^this elements.
_SHARED_BITS = 12


def _transfer_by(columns: int) -> Any:
    """One entry of a transfer. Its helpers take LANES slots of one vector, or one slot of a block."""
    wide, spread_wide = (load, spread) if columns == 1 else (load_block, spread_block)
    step = LANES if columns == 1 else 1
    if columns == 1:
        take, give, each, picked = (
            inlined(lambda x, at: gather(x, at)),
            inlined(lambda y, at, value: scatter_add(y, at, value)),
            load,
            gather,
        )
    else:
        take = inlined(lambda x, at: load_block(x, BLOCK * at[0]))
        give = inlined(lambda y, at, value: store(y, BLOCK * at[0], load_block(y, BLOCK * at[0]) + value))
        each = inlined(lambda values, slot: spread_block(values[slot]))
        picked = inlined(lambda values, at: spread_block(values[at[0]]))

    @inlined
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

    @inlined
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
        *(types.int64, types.int64, REALS, array_of(types.float64, writable=True)),
        *(types.int64, types.boolean, types.int64),
        *(INTEGER_ROWS, INTEGERS, INTEGERS, array_of(types.int32), array_of(types.int32), INTEGERS),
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
