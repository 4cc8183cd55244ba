"""The m² at which a level or the string tension passes through zero (sections 4.2 and 5.2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from lctl.bisection import bracket_root
from lctl.errors import InputError
from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import Couplings, Truncation, beta_from_m2, m2_from_beta
from lctl.stages.string_tension import fit_winding_modes
from lctl.vertices import VertexTables

# The error of a level goes as the square of this, far below that of interpolating in β.
TOLERANCE = 1e-4


def zero_mass(truncation: Truncation, ladder: Sequence[VertexTables], couplings: Couplings) -> float:
    """The m² below which there is a tachyon, from the tables of a `ladder` of m² that rises from 0."""
    tables = {rung.m2: rung for rung in ladder}
    return zero_crossing(lambda m2: lowest_M2(truncation, tables[m2], couplings, TOLERANCE), list(tables))


def zero_tension(loops: Sequence[Truncation], ladder: Sequence[VertexTables], couplings: Couplings) -> float:
    """The m² below which the winding modes fall with n."""
    tables = {rung.m2: rung for rung in ladder}

    def slope(m2: float) -> float:
        levels = [lowest_M2(loop, tables[m2], couplings, TOLERANCE) for loop in loops]
        return fit_winding_modes([loop.winding for loop in loops], levels).slope

    return zero_crossing(slope, list(tables))


def zero_crossing(quantity: Callable[[float], float], m2_values: Sequence[float]) -> float:
    """The smallest m² above which `quantity(m2)` is positive.

    The quantity is evaluated only at `m2_values`, which rise from 0, because each m² needs its own vertex
    tables. The zero is that of a parabola in β: levels are smooth in β, and not in m² ≈ 2πβ².
    Returns 0 if the quantity is not negative at m² = 0, and NaN if it is negative at every m² given.
    """
    if len(m2_values) < 3 or m2_values[0] != 0 or np.any(np.diff(m2_values) <= 0):
        raise InputError(f"m2 = {list(m2_values)} is not allowed: give three or more values that rise from 0")
    values: list[float] = []
    for m2 in m2_values:
        values.append(quantity(m2))
        if values[-1] >= 0:
            break
    else:
        return math.nan
    above = len(values) - 1
    if above == 0:
        return 0.0
    if above == 1:
        values.append(quantity(m2_values[2]))
    betas = [beta_from_m2(m2) for m2 in m2_values[: len(values)]]
    parabola = np.polynomial.Polynomial.fit(betas[-3:], values[-3:], 2)
    _, high = bracket_root(lambda beta: bool(parabola(beta) < 0), betas[above - 1], betas[above], 50)
    return m2_from_beta(high)
