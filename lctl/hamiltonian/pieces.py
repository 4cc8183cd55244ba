"""Cutting the slots of each line into pieces that stay in cache while the kernel works on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lctl.hamiltonian.layout import BOUNDS, LANES, OPPOSITE, SAME, SIGNS_START, Layout

# In the table of pieces, this column takes the place of PHASES_START.
SLOTS_START = 3
# About so many numbers make one row of a piece.
_ROW = 4096


class Pieces(NamedTuple):
    """A piece is laid out as a line is, and has an equal share of each kind of its slots."""

    widest: int
    first: np.ndarray  # for each shape, and then the end
    shapes: np.ndarray
    slots: np.ndarray  # of each piece in turn: which of its line's they are
    signs: np.ndarray  # once for each vector


def pieces_of(layout: Layout, columns: int) -> Pieces:
    """For so many vectors side by side."""
    tables, slots, signs = [], [], []
    for shape in layout.shapes:
        same, opposite, bounds = shape[SAME], shape[OPPOSITE], shape[BOUNDS:]
        # The equal slots, the ups of each segment, and their downs.
        sizes = np.concatenate([[same], np.diff(bounds), np.diff(bounds)])
        pieces = max(1, min(sizes.sum() * columns // _ROW, sizes.max() // LANES))
        shares = LANES * np.diff(np.outer(np.arange(pieces + 1), sizes // LANES) // pieces, axis=0)
        piece_of = np.concatenate([np.repeat(np.arange(pieces), each) for each in shares.T])
        slots.append(np.argsort(piece_of, kind="stable"))
        own_signs = layout.signs[shape[SIGNS_START] :][: 2 * opposite]
        signs.append(own_signs[slots[-1][slots[-1] >= same] - same])
        tables.append(np.zeros((pieces, len(shape)), np.int64))
        tables[-1][:, BOUNDS + 1 :] = np.cumsum(shares[:, 1 : len(bounds)], axis=1)
        tables[-1][:, SAME], tables[-1][:, OPPOSITE] = shares[:, 0], tables[-1][:, -1]
    table = np.vstack(tables)
    widths = table[:, SAME] + 2 * table[:, OPPOSITE]
    table[:, SLOTS_START] = np.cumsum(widths) - widths
    table[:, SIGNS_START] = 2 * columns * (np.cumsum(table[:, OPPOSITE]) - table[:, OPPOSITE])
    table[:, BOUNDS:] *= columns
    first = np.cumsum([0, *map(len, tables)])
    every_slot, every_sign = (
        np.concatenate(slots).astype(np.uint32),
        np.repeat(np.concatenate(signs), columns),
    )
    return Pieces(int(widths.max()), first, table, every_slot, every_sign)
