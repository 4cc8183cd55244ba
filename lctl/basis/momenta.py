"""The index tables of a truncation. They cover momenta only, so all sectors share them.

A *row* is a list of momenta up to rotation and reversal; its *kind* names the moves that keep it.
A *line* is the κ lists that differ only in how links 1 and 2 share their momentum, and two parents
with two links fewer. Each of these κ + 2 *entries* is a move applied to a row. Lines of one *colour*
share no row, so threads can work on them at once.
"""

from __future__ import annotations

from functools import lru_cache
from math import comb, gcd
from typing import NamedTuple

import numpy as np

from lctl.basis.counting import check_size, compositions, palindromes, spare_momentum
from lctl.parameters import Truncation

# The columns of `lines`.
LINKS, KAPPA, THIRD, LAST, MULTIPLICITY = range(5)


class MomentumTables:
    """Rows are numbered through all link numbers in rising order. `known` takes what `arrays` returns."""

    def __init__(self, truncation: Truncation, known: dict[str, np.ndarray] | None = None) -> None:
        check_size(truncation)
        self.truncation = truncation
        self._arrays = dict(known) if known is not None else _build(truncation)
        self.lines = self._arrays["lines"]
        self.colour_ends = self._arrays["colour_ends"]
        # −1 in both where a line has no parents.
        self.entry_rows = self._arrays["entry_rows"]
        self.entry_views = self._arrays["entry_views"]
        # A view is how a line sees a row: (links of the line, links of the row, kind, move).
        self.views = self._arrays["views"]
        self.line_starts = line_starts(self.lines)

    def rows(self, p: int) -> np.ndarray:
        """k − 1/2 of each link in each row of p links, in dictionary order."""
        return self._arrays[f"rows_{p}"]

    def kinds(self, p: int) -> np.ndarray:
        return self._arrays[f"kinds_{p}"]

    def stabilisers(self, p: int) -> list[list[int]]:
        """The moves that keep a row, for each kind."""
        masks = self._arrays[f"stabilisers_{p}"].tolist()
        return [[move for move in range(2 * p) if mask >> move & 1] for mask in masks]

    def arrays(self) -> dict[str, np.ndarray]:
        return dict(self._arrays)


@lru_cache(maxsize=16)
def momentum_tables(truncation: Truncation) -> MomentumTables:
    """The tables of this truncation, shared between calls."""
    return MomentumTables(truncation)


def tail_counts(p: int, spare: int) -> np.ndarray:
    """[parts, total] → compositions; differences of these rank a list of momenta."""
    counts = [[compositions(total, parts) for total in range(spare + 1)] for parts in range(p + 1)]
    return np.array(counts, dtype=np.int64)


def graded_rank(momenta: np.ndarray, spare: int) -> np.ndarray:
    """Lists go by their sum, and then by all but their first link. So a smaller sum is a prefix."""
    tails = np.cumsum(momenta[:, ::-1], axis=1, dtype=np.int64)
    before = [
        [comb(total + links, links + 1) for total in range(spare + 1)] for links in range(tails.shape[1])
    ]
    return sum(
        (np.array(row)[tail] for row, tail in zip(before, tails.T, strict=True)),
        np.zeros(len(tails), np.int64),
    )


def graded_lists(links: int, spare: int) -> np.ndarray:
    """Every list of momenta whose sum is at most `spare`, in the order of `graded_rank`."""
    lists = np.zeros((1, 0), np.int64)
    for _ in range(links):
        totals = lists.sum(axis=1)
        counts = np.searchsorted(totals, np.arange(spare + 1), side="right")
        rest = np.concatenate([np.arange(count) for count in counts])
        lists = np.column_stack([np.repeat(np.arange(spare + 1), counts) - totals[rest], lists[rest]])
    return lists


def row_count(p: int, spare: int) -> int:
    """Burnside's count of the lists of momenta up to rotation and reversal."""
    cycles = [gcd(shift, p) for shift in range(p)]
    rotations = sum(compositions(spare * each // p, each) for each in cycles if spare * each % p == 0)
    through_a_link = sum(palindromes(spare - held, p - 1) for held in range(spare + 1))
    reflections = p * through_a_link if p % 2 else p // 2 * (through_a_link + palindromes(spare, p))
    return (rotations + reflections) // (2 * p)


def line_counts(p: int, spare: int) -> dict[int, int]:
    """κ → the number of lines, counting a mirror pair once."""
    left = {kappa: spare - (kappa - 1) for kappa in range(1, spare + 2)} if p > 1 else {}
    counts = {kappa: (compositions(n, p - 2) + palindromes(n, p - 2)) // 2 for kappa, n in left.items()}
    return {kappa: count for kappa, count in counts.items() if count}


class _Lookup(NamedTuple):
    """The row, and kind × 2p + move, of every ordered list of p momenta, by rank."""

    rows: np.ndarray
    views: np.ndarray


def line_starts(lines: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lines[:, KAPPA].astype(np.int64) + 2)])


def _build(truncation: Truncation) -> dict[str, np.ndarray]:
    from lctl.basis.bracelets import find_lines, find_rows

    arrays: dict[str, np.ndarray] = {}
    lookups: dict[int, _Lookup] = {}
    lines = [np.empty((0, 5), np.uint8)]
    entry_rows, entry_views = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    views: list[tuple[int, int, int, int]] = []
    first_row = 0
    for p in truncation.link_numbers:
        spare = spare_momentum(truncation, p)
        tails = tail_counts(p, spare + 1)
        row_of = np.full(compositions(spare, p), -1, np.int32)
        move_of = np.zeros(len(row_of), np.uint8)
        rows = np.zeros((row_count(p, spare), p), np.uint8)
        fixed = np.zeros(len(rows), np.uint64)
        find_rows(spare, tails, row_of, move_of, rows, fixed)
        stabilisers, kinds = np.unique(fixed, return_inverse=True)
        kinds = kinds.astype(np.int16)
        arrays |= {f"rows_{p}": rows, f"kinds_{p}": kinds, f"stabilisers_{p}": stabilisers}
        lookups[p] = _Lookup(row_of + first_row, kinds[row_of] * np.int16(2 * p) + move_of)
        first_row += len(rows)

        view_numbers = {}
        for links in lookups:
            used = np.flatnonzero(np.bincount(lookups[links].views))
            view_numbers[links] = np.zeros(used[-1] + 1, np.int32)
            view_numbers[links][used] = len(views) + np.arange(len(used))
            views += [(p, links, *divmod(view, 2 * links)) for view in used.tolist()]

        for kappa, count in line_counts(p, spare).items():
            found, ranks = np.zeros((count, 3), np.uint8), np.zeros((count, kappa + 2), np.int64)
            find_lines(p, spare, kappa, tails, found, ranks)
            lines.append(np.hstack([np.full((count, 2), (p, kappa), np.uint8), found]))
            seen_rows, seen_views = np.full((2, *ranks.shape), -1, np.int32)
            for links, lookup in lookups.items():
                part = np.s_[:, :kappa] if links == p else np.s_[:, kappa:]
                seen_rows[part] = lookup.rows[ranks[part]]
                seen_views[part] = view_numbers[links][lookup.views[ranks[part]]]
            entry_rows.append(seen_rows.ravel())
            entry_views.append(seen_views.ravel())
        lookups.pop(p - 2, None)

    arrays["views"] = np.array(views, np.int32)
    every_row = np.concatenate(entry_rows)
    arrays["lines"], arrays["colour_ends"], order = sorted_by_colour(
        np.concatenate(lines), every_row, first_row
    )
    return arrays | {"entry_rows": every_row[order], "entry_views": np.concatenate(entry_views)[order]}


def sorted_by_colour(lines: np.ndarray, entry_rows: np.ndarray, rows: int) -> tuple[np.ndarray, ...]:
    """The lines, where each colour ends, and the new order of the entries."""
    from lctl.basis.bracelets import colour_lines

    starts, colours = line_starts(lines), np.zeros(len(lines), np.int32)
    words = 2
    while not colour_lines(starts, entry_rows, np.zeros((rows, words), np.uint64), colours):
        words *= 2
    # A stable sort leaves runs of equal p and κ, whose branches the processor predicts.
    order = np.argsort(colours, kind="stable")
    new_starts = line_starts(lines[order])
    entries = np.repeat(starts[order] - new_starts[:-1], np.diff(new_starts)) + np.arange(starts[-1])
    return lines[order], np.cumsum(np.bincount(colours)), entries
