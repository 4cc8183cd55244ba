"""Euclidean lattice glueball spectra, shipped or the user's own. docs/lattice-data.md lists the forms."""

from __future__ import annotations

import math
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from lctl.errors import Doubt, InputError, PhysicsWarning
from lctl.inputs.lattice_cells import parse_count, parse_error, parse_mass, parse_sign, parse_state, shown
from lctl.inputs.lattice_dimensions import table_dimensions
from lctl.inputs.lattice_extras import ROUNDING, check_one_simulation, check_row, check_same_tower
from lctl.inputs.lattice_ignored import ignored_columns
from lctl.inputs.lattice_level import LatticeLevel, level_in
from lctl.inputs.lattice_table import MASS, Row, read_table
from lctl.inputs.text import read_text
from lctl.spacetime import ONE_AXIS, TWO_AXES, spacetime
from lctl.support.arguments import as_path

# The dimensions of each shipped spectrum.
SHIPPED = {
    "teper_1998": ONE_AXIS.name,
    "athenodorou_teper_2016": ONE_AXIS.name,
    "athenodorou_teper_2021": TWO_AXES.name,
}


class LatticeSpectrum(list[LatticeLevel]):
    """A list of levels that prints as a table."""

    def __repr__(self) -> str:
        width = max([5, *(len(level.label) for level in self)])
        rows = [f"{one.label:{width}}  {one.M_over_sqrt_sigma:<13g}  {one.error:g}" for one in self]
        return "\n".join([f"{'state':{width}}  M/sqrt(sigma)  error", *rows])


class _Entry(NamedTuple):
    """A row's level, and the excitation as its column and its label give it, if they do."""

    row: Row
    level: LatticeLevel
    in_column: int | None
    in_label: int | None


def lattice_path(source: str | Path) -> Path:
    """The file behind a shipped name or a path. Only a `str` can be a shipped name."""
    if source in SHIPPED:
        return Path(__file__).parent.parent / "data" / f"{source}.csv"
    path = as_path("lattice", source)
    if not os.path.exists(path) and len(path.parts) == 1:
        raise InputError(
            f"{path} is neither a file in {Path.cwd()} nor a shipped spectrum: "
            f"give a path, or one of {', '.join(SHIPPED)}"
        )
    return path


def read_lattice_spectrum(
    source: str | Path | Iterable[Any], dimensions: str | None = None
) -> LatticeSpectrum:
    """Reads the glueball masses of a Euclidean lattice calculation, as the fit does.

    Args:
        source: "teper_1998" or "athenodorou_teper_2016" (2+1), "athenodorou_teper_2021" (3+1), or the path
            of a CSV, Markdown, LaTeX or plain table with columns such as `state` (0++*) and
            `M/√σ` (4.065(55)). Or a DataFrame or dict with such columns, a dict by state such as
            {"0++": (4.07, 0.05), "0--": "5.91(25)"}, or levels that were already read.
        dimensions: "2+1" or "3+1", to refuse a table that clearly belongs to the other.

    Returns:
        A list of `LatticeLevel(J, P1, C, excitation, M_over_sqrt_sigma, error)` that prints as a table,
        by J, then P1 and C (+ first), then excitation. The mass and its standard error are in units
        of √σ, the square root of the string tension. In 3+1 dimensions, `P1` holds the parity P of space.
        The levels remember their dimensions, so that a fit in the other refuses them.

    Raises:
        InputError: The table is ambiguous. The message names the row, the cell and the fix.

    A column of numbers that is not read is named in a `PhysicsWarning`.

    Example:
        >>> import lctl
        >>> levels = lctl.read_lattice_spectrum("teper_1998")
        >>> levels[0].label, levels[0].M_over_sqrt_sigma, levels[0].error
        ('0++', 4.065, 0.055)
    """
    levels, doubts = spectrum_and_doubts(source, dimensions)
    for doubt in doubts:
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    return levels


def spectrum_and_doubts(
    source: str | Path | Iterable[Any], dimensions: str | None
) -> tuple[LatticeSpectrum, list[Doubt]]:
    """As `read_lattice_spectrum`, for a caller that reports the warnings in its own way."""
    if dimensions is not None:
        dimensions = spacetime(dimensions).name
    if isinstance(source, str | os.PathLike):
        path = lattice_path(source)
        name, dimensions = str(path), _shipped_dimensions(path, dimensions) or dimensions
        # Cells are parsed strictly, so the wrong code page can cause a refusal but not a wrong value.
        table = read_table(read_text(path, fallback="cp1252"), name)
    else:
        # Most jobs read a file, and need not load pandas.
        from lctl.inputs.lattice_objects import table_in

        name = f"the {type(source).__name__} given"
        table = table_in(source, name)
    try:
        entries = [_entry(row) for row in table.rows]
        dimensions, doubts = table_dimensions(table, dimensions)
        check_one_simulation(table.rows)
        # A bare 0++ is the ground state only in a table that marks its excitations.
        marked = any(entry.in_label is not None for entry in entries)
        read = _levels(entries, marked)
        doubts += ignored_columns(read, marked)
        return LatticeSpectrum(level_in(dimensions, level) for _, level in read), doubts
    except InputError as problem:
        raise InputError(f"{name}, {problem}") from None


def _shipped_dimensions(path: Path, wanted: str | None) -> str | None:
    for name, own in SHIPPED.items():
        if os.path.realpath(path) != os.path.realpath(lattice_path(name)):
            continue
        if wanted not in (None, own):
            fitting = " or ".join(each for each in SHIPPED if SHIPPED[each] == wanted)
            raise InputError(
                f"{name} is a spectrum in {own} dimensions, and this is {wanted}: "
                f"give {fitting}, or the path of your own table"
            )
        return own
    return None


def _entry(row: Row) -> _Entry:
    cells = row.cells
    try:
        state = parse_state(cells["state"]) if "state" in cells else None
        numbers = state._asdict() if state else {}
        for column, parse in (("J", parse_count), ("P1", parse_sign), ("C", parse_sign)):
            if column in cells:
                value = parse(column, cells[column])
                if numbers.setdefault(column, value) != value:
                    raise InputError(_contradiction(row, column))
        excitation = parse_count("excitation", cells["excitation"]) if "excitation" in cells else None
        level = LatticeLevel(numbers["J"], numbers["P1"], numbers["C"], 0, *_measurement(row))
        check_row(row, level.M_over_sqrt_sigma, level.error)
    except InputError as problem:
        raise InputError(f"row {row.number}: {problem}") from None
    return _Entry(row, level, excitation, state.excitation if state else None)


def _measurement(row: Row) -> tuple[float, float]:
    cells = row.cells
    mass, error = parse_mass(cells[MASS])
    given = f"{MASS} = {shown(cells[MASS])}"
    for column in filter(cells.get, ("error", "error (%)", "relative error")):
        stated = parse_error(column, cells[column], mass)
        if error is None:
            error = stated
        elif not math.isclose(stated, error, rel_tol=1e-9 if column == "error" else ROUNDING):
            raise InputError(f"{given} contradicts {column} = {shown(cells[column])}: keep one of the errors")
    if error is None:
        unused = ", ".join(
            shown(heading) for heading, cell in row.others if cell and heading not in ("", "block")
        )
        raise InputError(
            f"{given} has no error{f' ({unused} is not read as one)' if unused else ''}: "
            "give one total, symmetric error, in a column named error or as in 4.065(55)"
        )
    if error >= mass:
        raise InputError(
            f"the error {error:g} is not smaller than {given}: "
            "give it in units of √σ, and check the order of the columns"
        )
    return mass, error


def _contradiction(row: Row, column: str) -> str:
    return (
        f"state = {shown(row.cells['state'])} contradicts {column} = {shown(row.cells[column])}: correct one"
    )


def _levels(entries: list[_Entry], marked: bool) -> list[tuple[Row, LatticeLevel]]:
    towers = defaultdict(list)
    for entry in entries:
        towers[entry.level.J, -entry.level.P1, -entry.level.C].append(entry)
    levels = []
    for _, tower in sorted(towers.items()):
        if marked or tower[0].in_column is not None:
            numbered = [(_stated_excitation(entry, marked), entry) for entry in tower]
        else:
            numbered = list(enumerate(_by_mass(tower)))
        rows = [(entry.row, entry.level._replace(excitation=n)) for n, entry in numbered]
        rows.sort(key=lambda pair: pair[1].excitation)
        _check_tower([(row.number, level) for row, level in rows])
        levels += rows
    return levels


def _stated_excitation(entry: _Entry, marked: bool) -> int:
    in_label = entry.in_label or 0
    if entry.in_column is None:
        return in_label
    if marked and entry.in_column != in_label:
        raise InputError(f"row {entry.row.number}: {_contradiction(entry.row, 'excitation')}")
    return entry.in_column


def _by_mass(tower: list[_Entry]) -> list[_Entry]:
    for first, second in combinations(tower, 2):
        where = f"row {second.row.number}: {second.level.label}"
        if first.level.M_over_sqrt_sigma == second.level.M_over_sqrt_sigma:
            raise InputError(
                f"{where} at {second.level.M_over_sqrt_sigma:g} repeats row {first.row.number}: "
                "remove one, or add an excitation column"
            )
        check_same_tower(second.row, first.row)
    tower = sorted(tower, key=lambda entry: entry.level.M_over_sqrt_sigma)
    # Higher levels do crowd together, but a lightest pair that agrees is one state measured twice.
    for first, second in pairwise(tower[:2]):
        gap = second.level.M_over_sqrt_sigma - first.level.M_over_sqrt_sigma
        if gap < 2 * math.hypot(first.level.error, second.level.error):
            raise InputError(
                f"row {second.row.number}: {second.level.label} repeats row {first.row.number} within two "
                "errors: remove one, or mark excited levels with stars or a column named excitation"
            )
    return tower


def _check_tower(rows: list[tuple[int, LatticeLevel]]) -> None:
    """`rows` holds the row numbers and levels of one (J, P1, C), by rising excitation."""
    for expected, (number, level) in enumerate(rows):
        where = f"row {number}: {level.label}"
        if level.excitation < expected:
            raise InputError(
                f"{where} is also in row {rows[expected - 1][0]}: remove one, or correct its excitation"
            )
        if level.excitation > expected:
            raise InputError(
                f"{where} has no {level._replace(excitation=expected).label} below it: "
                "add that level, or count excitations from 0"
            )
        for lower_number, lower in rows[:expected]:
            if level.M_over_sqrt_sigma + level.error < lower.M_over_sqrt_sigma - lower.error:
                raise InputError(
                    f"{where} at {level.M_over_sqrt_sigma:g} is lighter, beyond errors, than {lower.label} "
                    f"at {lower.M_over_sqrt_sigma:g} in row {lower_number}: correct the mass or excitation"
                )
