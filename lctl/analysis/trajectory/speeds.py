"""a²σ and the speeds of light at a minimum, where the fit itself had no need of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from lctl.analysis.string_tension import fit_winding_modes
from lctl.analysis.trajectory.minima import Minimum
from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.parameters import Sector, Truncation
from lctl.solver import solve
from lctl.vertices import VertexTables

TOLERANCE = 1e-5


def with_tension(minimum: Minimum, tables: VertexTables, windings: Sequence[Truncation]) -> Minimum:
    if minimum.a2_sigma is not None:
        return minimum
    loops = [Hamiltonian(Basis(each, Sector(reversal=1)), tables, minimum.couplings) for each in windings]
    M2 = [solve(loop, 1, 10 * TOLERANCE).M2[0] for loop in loops]
    slope = fit_winding_modes([each.winding for each in windings], M2).slope
    return replace(minimum, a2_sigma=minimum.scale * slope)


def with_speeds(minimum: Minimum, tables: VertexTables, truncation: Truncation, aP: float = 0.0) -> Minimum:
    """Fills in c² at this truncation for each level that has none. It needs a positive a²σ.

    It comes from the rise of E up to `aP`, or from the curvature if that is 0.
    """
    if not minimum.a2_sigma or minimum.a2_sigma < 0:
        return minimum
    missing = [level for level in minimum.levels if level.c2 is None]
    rises: dict[tuple[int, int, int], float] = {}
    for C in {level.C for level in missing}:
        counts = {
            P1: 1 + max((each.level for each in missing if (each.P1, each.C) == (P1, C)), default=-1)
            for P1 in (1, -1)
        }
        rises |= _rises(Hamiltonian(Basis(truncation, Sector(C=C)), tables, minimum.couplings, aP), counts)
    unit = minimum.scale * minimum.a2_sigma
    speeds = {place: unit * rise for place, rise in rises.items() if not math.isnan(rise)}
    levels = [
        each._replace(c2=speeds.get((each.P1, each.C, each.level))) if each in missing else each
        for each in minimum.levels
    ]
    return replace(minimum, levels=tuple(levels))


def _rises(moving: Hamiltonian, counts: dict[int, int]) -> dict[tuple[int, int, int], float]:
    """ΔE/aP² by P1, C and level, for at least `counts[P1]` levels."""
    C, parts = moving.basis.sector.C or 0, zip((1, -1), moving.basis.parts, strict=True)
    at_rest = {P1: Hamiltonian(part, moving.tables, moving.couplings) for P1, part in parts}
    if not moving.aP:
        values = {
            P1: curvature(solve(at_rest[P1], count, TOLERANCE)).values
            for P1, count in counts.items()
            if count
        }
        return {
            (P1, C, level): value for P1, own in values.items() for level, value in enumerate(own.tolist())
        }
    # To know a level's place among both parities, the other must reach as high.
    rest = {P1: solve(at_rest[P1], max(counts.values()), TOLERANCE).M2 for P1 in at_rest}
    top = max(own[: counts[P1]].max(initial=-math.inf) for P1, own in rest.items())
    for P1, operator in at_rest.items():
        while rest[P1][-1] < top and len(rest[P1]) < operator.basis.size - 1:
            rest[P1] = solve(operator, len(rest[P1]) + 4, TOLERANCE).M2
    merged = sorted(
        (M2, P1, level) for P1, own in rest.items() for level, M2 in enumerate(own.tolist()) if top >= M2
    )
    E = solve(moving, len(merged), TOLERANCE).M2.tolist()
    return {
        (P1, C, level): (energy - M2) / moving.aP**2
        for (M2, P1, level), energy in zip(merged, E, strict=True)
    }
