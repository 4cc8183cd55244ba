"""Which state each level is taken to be, what was fitted of it, and whether its spin bears the name out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from lctl.errors import InputError, NoResult
from lctl.fitter.family import Family
from lctl.fitter.minima import FittedLevel, Minimum
from lctl.fitter.states import State, lattice_names
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import SECTORS_AT_REST
from lctl.spacetime import ONE_AXIS
from lctl.stages.glueballs.score import best_factor, compared
from lctl.stages.spin import free_parities, spin_parity_of, spin_verdict
from lctl.tables.columns import Row

# The free parity is sampled, and good to about 0.02.
PARITY_TOLERANCE = 1e-4


def with_lattice_labels(levels: Sequence[FittedLevel], lattice: Sequence[LatticeLevel]) -> list[FittedLevel]:
    names = lattice_names({each.place: each.state for each in levels}, lattice)
    return [
        each._replace(state=name, J=State.named(name).J) if (name := names[each.place]) else each
        for each in levels
    ]


def level_rows(family: Family, m2: float, levels: int, minimum: Minimum) -> list[Row]:
    """For each level of the minimum: its name, its role in the fit, and its masses at the fit's cut-offs."""
    measured = {state.label: state for state in family.lattice}
    inputs, rows = {state.label for state in family.problem.criterion.masses}, []
    for index, level in enumerate(with_lattice_labels(minimum.levels, family.lattice)):
        M, state = math.sqrt(max(0, level.M2_over_sigma)), measured.get(level.state)
        rows.append(
            {
                **{name: getattr(level, name) for name in ("state", "J", "P1", "irrep", "C", "level")},
                "status": "fitted" if level.state in inputs else "predicted",
                "M_over_sqrt_sigma": M,
                # A massless level has the error of a square root.
                "error": level.error / max(2 * M, math.sqrt(level.error)),
                "lattice": state and state.M_over_sqrt_sigma,
                "lattice_error": state and state.error,
                "c2_fitted": index in minimum.fitted_speeds,
                "M_no_potential": math.nan,
            }
        )
    with suppress(NoResult, InputError):
        bare = family.without_potential(m2, levels)
        _add_baseline(rows, [bare.get(level.place, math.nan) for level in minimum.levels])
    return rows


def _add_baseline(rows: list[Row], M2: list[float]) -> None:
    """Its scale is fitted to the inputs. With none, it gets the one that suits the predictions best."""
    for row, square in zip(rows, M2, strict=True):
        row["M_no_potential"] = math.sqrt(square) if square > 0 else math.nan
    known = compared(rows)
    factor = best_factor([row for row in known if row["status"] == "fitted"] or known)
    for row in rows:
        row["M_no_potential"] *= factor


def speeds_and_parities(family: Family, m2: float, levels: int) -> Mapping[str, list]:
    """c² and ⟨P2f⟩ of each listed level at the fit's own cut-offs, since their order may change at others."""

    def solve() -> dict[str, list]:
        minimum, tables = family.listed(m2, levels), family.tables(m2)
        found = {"c2": [each.c2 for each in family.problem.with_speeds(minimum, tables).levels]}
        if family.theory.dimensions != ONE_AXIS.name:
            return found
        sectors, most = SECTORS_AT_REST[ONE_AXIS.name], 1 + max(each.level for each in minimum.levels)
        point = replace(family.point(m2, minimum), stored_tables=tables)
        asked = (family.problem.cutoffs.finest, list(map(vars, sectors)), most, PARITY_TOLERANCE)
        parities = dict(
            zip(sectors, free_parities(point, *asked, None, family.progress)["sectors"], strict=True)
        )
        return found | {"P2f": [float(parities[each.sector]["P2f"][each.level]) for each in minimum.levels]}

    return family.remembered(("speeds and parities", m2, levels), solve)


def spin_cells(row: Row, P2f: float, threshold: float) -> Row:
    """The level's own estimate of (−1)^J, set against its name."""
    spin_parity = spin_parity_of(row["P1"], P2f, threshold)
    return {"spin_parity": spin_parity, "spin_verdict": spin_verdict(spin_parity, row["J"])}
