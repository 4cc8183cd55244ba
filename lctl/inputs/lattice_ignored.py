"""Columns of a lattice table that are not read: one that may count excitations, and any others of numbers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from lctl.errors import Doubt, InputError
from lctl.inputs.lattice_cells import plain, shown
from lctl.inputs.lattice_dimensions import gives_dimensions
from lctl.inputs.lattice_level import LatticeLevel
from lctl.inputs.lattice_table import Row, words

# In lctl's own tables `level` counts within a sector, so such a heading cannot be taken for `excitation`.
_LEVEL = re.compile(
    r"(n|energy|radial|is)?(levels?|lvl|lev|exc|excit(ed|ations?)|radial)"
    r"(state|level|n|no|nr|num|number|index|idx|id|order)?"
)
_ORDINALS = {"": 0, "-": 0, "gs": 0, "ground": 0, "ground state": 0, "no": 0, "false": 0}
_NUMBER = re.compile(r"[<>~≈±+-]? ?[.,]?\d([\d.,eE()±%/ +-]*[\d.)%])?( ?(%|[MG]eV|fm))?")
# A count may run within a tower, within a sector, or through the table.
_GROUPS: tuple[Callable[[LatticeLevel], object], ...] = (
    lambda level: level[:3],
    lambda level: level[1:3],
    lambda level: None,
)


def ignored_columns(read: Sequence[tuple[Row, LatticeLevel]], starred: bool) -> list[Doubt]:
    """Names the columns of numbers that went unused. `read` has each row with the level that it gave."""
    columns = defaultdict(list)
    for row, _ in read:
        for heading, cell in row.others:
            columns[heading].append(plain(cell))
    names = [
        shown(heading) if heading else "one without a heading"
        for heading, cells in columns.items()
        if not (_LEVEL.fullmatch("".join(words(heading))) and _confirms_excitations(heading, read, starred))
        and any(map(_NUMBER.fullmatch, cells))
        and not (gives_dimensions(heading) or _numbers_the_rows(heading, cells))
    ]
    doubt = Doubt(
        f"the lattice table has columns of numbers that are ignored: {', '.join(names)}",
        "If one changes a row's state, mass or error, put that in the columns that are read. "
        "Otherwise remove it.",
        kind="the lattice table has columns that are ignored",
    )
    return [doubt] if names else []


def _numbers_the_rows(heading: str, cells: list[str]) -> bool:
    """As the index that pandas writes."""
    is_unnamed = heading in ("", "Unnamed: 0")
    return is_unnamed and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _confirms_excitations(heading: str, read: Sequence[tuple[Row, LatticeLevel]], starred: bool) -> bool:
    """A column that differs is refused, unless the table shows that it counts something else."""
    cells = [dict(row.others).get(heading, "") for row, _ in read]
    counts, levels = list(map(_count, cells)), [level for _, level in read]
    for (row, level), cell, count in zip(read, cells, counts, strict=True):
        if count == level.excitation:
            continue
        if "excitation" in row.cells or (starred and _counts_without_gaps(counts, levels)):
            return False
        raise InputError(
            f"row {row.number}: {heading} = {shown(cell)}, but the row would be read as {level.label}, "
            f"excitation {level.excitation}: name that column excitation if it counts from 0 within one "
            "J, parity and C, and otherwise remove it"
        )
    return True


def _count(cell: str) -> int | None:
    text = plain(cell).lower()
    number = re.fullmatch(r"(?:ex)?([0-9]{1,3})(?:[.,]0*(?:e\+00)?)?", text)
    return int(number[1]) if number else _ORDINALS.get(text)


def _counts_without_gaps(counts: list[int | None], levels: list[LatticeLevel]) -> bool:
    for group_of in _GROUPS:
        groups = defaultdict(list)
        for count, level in zip(counts, levels, strict=True):
            groups[group_of(level)].append(count)
        for first in (0, 1):
            if all(set(each) == set(range(first, first + len(each))) for each in groups.values()):
                return True
    return False
