"""The published numbers that depend on Table 1's rounded inputs, as functions of those inputs.

Only the tolerances use these. Verdicts are always on what a run has written to its tables.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from lctl.analysis.density_of_states import HagedornFit, fit_hagedorn
from lctl.analysis.extrapolation import limit_weights
from lctl.analysis.string_tension import (
    PAPER_WINDINGS,
    WindingFit,
    coupling_ratio,
    fit_winding_modes,
    winding_truncation,
)
from lctl.analytic import convergence_rate
from lctl.basis import Basis
from lctl.comparison.published import (
    DENSITY_K,
    PAPER_TRUNCATIONS,
    STRUCTURE_TRUNCATION,
    PaperPoint,
    PublishedNumber,
)
from lctl.hamiltonian import Hamiltonian
from lctl.observables import shape_probabilities
from lctl.parameters import GLUEBALL_SECTORS, SHAPE_COLUMNS, Sector, Truncation
from lctl.solver import Spectrum, full_spectrum, solve
from lctl.vertices import vertex_tables

LEVELS = 6


def _hamiltonian(point: PaperPoint, truncation: Truncation, sector: Sector) -> Hamiltonian:
    return Hamiltonian(Basis(truncation, sector), vertex_tables(point.m2, "paper"), point.couplings)


@lru_cache(maxsize=512)
def _spectrum(point: PaperPoint, truncation: Truncation, sector: Sector, levels: int = LEVELS) -> Spectrum:
    return solve(_hamiltonian(point, truncation, sector), levels, tolerance=1e-8)


def _mass(point: PaperPoint, number: PublishedNumber) -> float:
    sector = Sector(number.P1, number.C)
    levels = [_spectrum(point, truncation, sector).M2[number.level] for truncation in PAPER_TRUNCATIONS]
    weights = limit_weights(PAPER_TRUNCATIONS, convergence_rate(point.m2, point.couplings))
    return point.scale * float(weights @ levels)


def _probability(point: PaperPoint, number: PublishedNumber) -> float:
    shapes = shape_probabilities(_spectrum(point, STRUCTURE_TRUNCATION, Sector(number.P1, number.C)))
    return float(shapes[SHAPE_COLUMNS[number.quantity]][number.level])


def _winding_fit(point: PaperPoint) -> WindingFit:
    lowest = [_spectrum(point, winding_truncation(n), Sector(reversal=1), 1).M2[0] for n in PAPER_WINDINGS]
    return fit_winding_modes(PAPER_WINDINGS, point.scale * np.array(lowest))


@lru_cache(maxsize=16)
def _hagedorn_fit(point: PaperPoint) -> HagedornFit:
    levels = [
        full_spectrum(_hamiltonian(point, Truncation(DENSITY_K), sector)) for sector in GLUEBALL_SECTORS
    ]
    return fit_hagedorn(point.scale * np.concatenate(levels))


RECOMPUTED: dict[str, Callable[[PaperPoint, PublishedNumber], float]] = {
    "c": lambda point, _: convergence_rate(point.m2, point.couplings),
    "M2_over_sigma": _mass,
    **dict.fromkeys(SHAPE_COLUMNS, _probability),
    "a2_sigma": lambda point, _: _winding_fit(point).slope,
    "b_over_sigma": lambda point, _: _winding_fit(point).intercept,
    "coupling_mismatch": lambda point, _: coupling_ratio(point.scale, _winding_fit(point).slope),
    "density_constant": lambda point, _: _hagedorn_fit(point).constant,
    "density_temperature": lambda point, _: _hagedorn_fit(point).T_c,
    "density_power": lambda point, _: _hagedorn_fit(point).alpha,
    "density_alpha": lambda point, _: _hagedorn_fit(point).alpha,
}
