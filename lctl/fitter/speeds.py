"""a²σ and the speeds of light at a minimum, where the fit itself had no need of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from lctl.basis import Basis
from lctl.fitter.minima import Fit, Minimum
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.observables import curvature
from lctl.observables.all_sectors import merged_levels
from lctl.observables.winding import line_weights
from lctl.parameters import MesonTruncation, Sector, Truncation
from lctl.solver.levels import solve_trial
from lctl.vertices import VertexTables

TOLERANCE = 1e-5
# Mesons have no perturbative curvature, so without a condition on their speed this serves.
MESON_AP = 0.5
# By the number of transverse axes. With two, higher levels lie too close to be matched by their order.
MOST_MERGED = {1: math.inf, 2: 12}


def with_tensions(fit: Fit, tables: VertexTables, windings: Sequence[Truncation]) -> Fit:
    """Fills in a²σ. A minimum at which it is not positive does not confine, and is not a good one."""
    if all(minimum.a2_sigma is not None for minimum in fit.minima):
        return fit
    loops = [Hamiltonian(Basis(each, Sector(reversal=1)), tables) for each in windings]
    return Fit(fit.m2, tuple(_with_tension(minimum, loops) for minimum in fit.minima))


def _with_tension(minimum: Minimum, loops: Sequence[Hamiltonian]) -> Minimum:
    windings = [loop.basis.truncation for loop in loops]
    M2 = [solve_trial(loop.with_couplings(minimum.couplings), 1, 10 * TOLERANCE).M2[0] for loop in loops]
    a2_sigma = minimum.scale * float(line_weights(windings)[0] @ M2)
    problems = () if a2_sigma > 0 else (f"the string tension a²σ = {a2_sigma:.3g} is not positive",)
    return replace(minimum, a2_sigma=a2_sigma, problems=minimum.problems + problems)


def with_speeds(minimum: Minimum, tables: VertexTables, truncation: Truncation, aP: float = 0.0) -> Minimum:
    """Fills in c² at this truncation for each level that has none. It needs a positive a²σ.

    It comes from the rise of E up to `aP`, or from the curvature if that is 0.
    """
    if not minimum.a2_sigma or minimum.a2_sigma < 0:
        return minimum
    if isinstance(truncation, MesonTruncation):
        aP = aP or MESON_AP
    missing = [level for level in minimum.levels if level.c2 is None]
    rises: dict[tuple[Sector, int], float] = {}
    for C in {level.C for level in missing}:
        counts = {
            sector: 1 + max((each.level for each in missing if each.sector == sector), default=-1)
            for sector in truncation.sectors(Sector(C=C))
        }
        rises |= _rises(hamiltonian_on(truncation, Sector(C=C), tables, minimum.couplings, aP), counts)
    unit = minimum.scale * minimum.a2_sigma
    speeds = {place: unit * rise for place, rise in rises.items() if not math.isnan(rise)}
    levels = [
        each._replace(c2=speeds.get((each.sector, each.level))) if each in missing else each
        for each in minimum.levels
    ]
    return replace(minimum, levels=tuple(levels))


def _rises(moving: Hamiltonian, counts: dict[Sector, int]) -> dict[tuple[Sector, int], float]:
    """ΔE/aP² by sector and level, for at least `counts[sector]` levels. A doublet has its mean."""
    truncation = moving.basis.truncation
    at_rest = {each: hamiltonian_on(truncation, each, moving.tables, moving.couplings) for each in counts}
    if not moving.aP:
        values = {
            each: curvature(solve_trial(at_rest[each], n, TOLERANCE)).values
            for each, n in counts.items()
            if n
        }
        return {
            (each, level): value for each, own in values.items() for level, value in enumerate(own.tolist())
        }
    # To know a level's place among all sectors, the others must reach as high.
    rest = {sector: solve_trial(at_rest[sector], max(counts.values()), TOLERANCE).M2 for sector in at_rest}
    top = max(own[: counts[sector]].max(initial=-math.inf) for sector, own in rest.items())
    known = sorted(M2 for sector, own in rest.items() for M2 in [*own] * sector.multiplicity)
    top = min(top, known[int(min(len(known), MOST_MERGED[truncation.spacetime.axes])) - 1])
    for sector, operator in at_rest.items():
        while len(rest[sector]) < operator.basis.size - 1 and rest[sector][-1] < top:
            rest[sector] = solve_trial(operator, len(rest[sector]) + 4, TOLERANCE).M2
    merged = [each for each in merged_levels(rest) if top >= each[0]]
    rises = dict.fromkeys(((sector, level) for _, sector, level in merged), 0.0)
    for (M2, sector, level), E in zip(
        merged, solve_trial(moving, len(merged), TOLERANCE).M2.tolist(), strict=True
    ):
        rises[sector, level] += (E - M2) / moving.aP**2 / sector.multiplicity
    return rises
