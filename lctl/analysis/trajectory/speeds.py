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


def with_speeds(minimum: Minimum, tables: VertexTables, truncation: Truncation) -> Minimum:
    """Fills in c² at this truncation for each level that has none. It needs a positive a²σ."""
    if not minimum.a2_sigma or minimum.a2_sigma < 0:
        return minimum
    missing = [level for level in minimum.levels if level.c2 is None]
    speeds = {}
    for P1, C in {(level.P1, level.C) for level in missing}:
        count = 1 + max(level.level for level in missing if (level.P1, level.C) == (P1, C))
        hamiltonian = Hamiltonian(Basis(truncation, Sector(P1, C)), tables, minimum.couplings)
        for level, value in enumerate(curvature(solve(hamiltonian, count, TOLERANCE)).values.tolist()):
            speeds[P1, C, level] = None if math.isnan(value) else minimum.scale * minimum.a2_sigma * value
    levels = [each._replace(c2=speeds.get((each.P1, each.C, each.level), each.c2)) for each in minimum.levels]
    return replace(minimum, levels=tuple(levels))
