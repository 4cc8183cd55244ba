"""Sparse maps that the kernel applies row by row: from states to *cells*, and back by their adjoints."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lctl.hamiltonian.layout import LANES, columns_of
from lctl.support.threads import run_together


class Transfer(NamedTuple):
    """For each entry: target[cell + slot] += factor × weight[slot] × source[start + place[slot]].

    Leading axes of `starts`, `places` and `weights` run over the planes. A `view` names a run of slots.
    """

    starts: np.ndarray  # −1 where the source has no states
    owners: np.ndarray  # entries with different owners read different sources
    cells: np.ndarray
    views: np.ndarray
    factors: np.ndarray  # a row of the table of factors, whose column is the slot's class
    view_starts: np.ndarray
    places: np.ndarray
    weights: np.ndarray
    classes: np.ndarray

    def add(
        self,
        table: np.ndarray,
        source: np.ndarray,
        target: np.ndarray,
        adjoint: bool,
        threads: int,
        plane: int = 0,
    ) -> None:
        """`table` has the factors' real and imaginary parts. The second plane of cells starts at `plane`."""
        from lctl.hamiltonian.transfer_kernel import transfer

        arguments = (source.ravel(), target.ravel(), columns_of(source), adjoint, plane, *self, table)
        run_together(lambda part: transfer(part, threads, *arguments), threads)

    def matrix(self, table: np.ndarray, cells: int, columns: int) -> sparse.csr_array:
        widths = np.diff(self.view_starts)[self.views]
        entry = np.repeat(np.arange(len(widths)), widths)
        slot = np.arange(len(entry)) - (np.cumsum(widths) - widths)[entry]
        at, planes = self.view_starts[self.views[entry]] + slot, len(self.starts)
        factors = table[:, self.factors[entry], self.classes[at]]
        total = sparse.csr_array((cells, columns))
        for to, plane in np.ndindex(planes, planes):
            starts, factor = (
                self.starts[plane, entry],
                factors[0] if to == plane else (to - plane) * factors[1],
            )
            values = factor * self.weights[plane, at] * (starts >= 0)
            kept = np.flatnonzero(values)
            where = (
                (to * cells // planes + self.cells[entry] + slot)[kept],
                (starts + self.places[plane, at])[kept],
            )
            total = total + sparse.csr_array((values[kept], where), shape=total.shape)
        return total


def transfer_of(
    starts: np.ndarray, cells: np.ndarray, views: np.ndarray, factors: np.ndarray, *by_slot: np.ndarray
) -> Transfer:
    """`by_slot` are places and weights [plane, view, slot], and the classes [slot]."""
    places, weights, classes = (
        np.pad(each, [(0, 0)] * (each.ndim - 1) + [(0, -each.shape[-1] % LANES)]) for each in by_slot
    )
    planes, count, width = places.shape
    return Transfer(
        starts,
        starts.max(axis=0),
        cells,
        views,
        factors,
        width * np.arange(count + 1),
        places.reshape(planes, -1),
        weights.reshape(planes, -1),
        np.tile(classes, count),
    )


def joined(parts: list[Transfer], planes: int) -> Transfer:
    none = np.zeros(0, np.int64)
    parts = [
        transfer_of(np.zeros((planes, 0), np.int64), none, none, none, *np.zeros((2, planes, 0, 0)), none),
        *parts,
    ]
    views = np.cumsum([0, *(len(part.view_starts) - 1 for part in parts)])
    slots = np.cumsum([0, *(part.view_starts[-1] for part in parts)])
    shifted = [
        part._replace(views=part.views + view, view_starts=part.view_starts[bool(index) :] + slot)
        for index, (part, view, slot) in enumerate(zip(parts, views, slots, strict=False))
    ]
    kinds = (np.int64, np.int64, np.int64, np.int32, np.int32, np.int64, np.uint32, np.float64, np.uint32)
    columns = zip(zip(*shifted, strict=True), kinds, strict=True)
    return Transfer(
        *(np.ascontiguousarray(np.concatenate(each, axis=-1), dtype=kind) for each, kind in columns)
    )
