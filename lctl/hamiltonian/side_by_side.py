"""Many vectors at once: a *block* has BLOCK of them side by side, so each gather becomes one wide load."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lctl.hamiltonian.layout import BLOCK
from lctl.support.threads import spare_array

# A block costs about as much as this many single products, however few of its columns are used.
FEWEST_IN_BLOCK = 4


def in_blocks(
    product: Callable[[np.ndarray, np.ndarray], None], columns: np.ndarray, results: np.ndarray
) -> None:
    """Applies `product`, which takes a vector or a block, to each column of an array in any layout."""
    from lctl.hamiltonian.kernel import copy_columns

    states, count = columns.shape
    for start in range(0, count, BLOCK):
        given, wanted = columns[:, start : start + BLOCK], results[:, start : start + BLOCK]
        if (used := given.shape[1]) < FEWEST_IN_BLOCK:
            for vector, result in zip(given.T, wanted.T, strict=True):
                image = result if result.flags.c_contiguous else np.empty(states)
                product(np.ascontiguousarray(vector), image)
                result[:] = image
            continue
        block, images = (
            each if _is_block(each) else spare_array(use, (states, BLOCK))
            for use, each in (("block", given), ("images", wanted))
        )
        if block is not given:
            block[:, used:] = 0
            copy_columns(given, block)
        product(block, images)
        if images is not wanted:
            copy_columns(images[:, :used], wanted)


def _is_block(array: np.ndarray) -> bool:
    return array.shape[1] == BLOCK and array.flags.c_contiguous


def one_stream(streams: list[np.ndarray]) -> np.ndarray:
    """Their tasks, each stream after the last. Blocks are too large to give each stream a result."""
    earlier = np.cumsum([0, *map(len, streams)])
    return np.vstack(
        [tasks + np.array([0, 0, 0, count]) for tasks, count in zip(streams, earlier, strict=False)]
    )
