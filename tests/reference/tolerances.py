"""The rule for the tolerances in paper_numbers.csv. No published result enters it, only Table 1's inputs.

A tolerance is the sum of two parts.

- `digit_tolerance` is half a unit of the last printed digit. An exact statement gets only the error of
  evaluating it, and a printed range gets half its width.
- `input_tolerance` is how far our number can move within what the paper prints of its inputs. Each of
  m², λ1, λ2 and the scale moves by half a unit of its last digit, both ways, and the larger shift counts.
  λ3 moves from 250 to the printed lower limit of 100; levels go as 1/λ3, so that covers larger λ3 too,
  short of those at which the `paper` scheme makes a false tachyon. The five shifts are added, and the
  sum is rounded up to two figures.

Only the tolerances use the numbers recomputed here. Verdicts are always on a run's tables.
`python tests/reference/tolerances.py` prints the file with its second part computed afresh.
"""

from __future__ import annotations

import csv
import sys
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from functools import lru_cache

import numpy as np

from lctl.analytic import convergence_rate
from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.inputs.published import (
    DENSITY_K,
    PAPER_TRUNCATIONS,
    SMALLEST_LAMBDA3,
    STRUCTURE_TRUNCATION,
    PaperPoint,
    PublishedNumber,
    data_lines,
    data_rows,
    paper_point,
    published_numbers,
    table1_row,
)
from lctl.observables import shape_probabilities
from lctl.parameters import GLUEBALL_SECTORS, SHAPE_COLUMNS, Sector, Truncation
from lctl.solver import Spectrum, full_spectrum, solve
from lctl.stages.density_of_states import HagedornFit, fit_hagedorn
from lctl.stages.extrapolation import limit_weights
from lctl.stages.string_tension import (
    PAPER_WINDINGS,
    WindingFit,
    coupling_ratio,
    fit_winding_modes,
    winding_truncation,
)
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


def _moved_points(m2: float | None) -> list[list[PaperPoint]]:
    """For each input, the points at the ends of its range."""
    point, row = paper_point(m2), table1_row(m2)
    moved = [[replace(point, lambda3=SMALLEST_LAMBDA3)]]
    for name in ("m2", "lambda1", "lambda2", "scale"):
        value, half_unit = row[name].published, row[name].digit_tolerance
        if value:  # m² = 0 is exact
            moved.append([replace(point, **{name: value + sign * half_unit}) for sign in (1, -1)])
    return moved


def input_tolerance(number: PublishedNumber) -> float:
    """The second part of the rule; 0 for a number that depends on no rounded input."""
    if number.quantity not in RECOMPUTED:
        return 0.0
    compute = RECOMPUTED[number.quantity]
    centre = compute(paper_point(number.m2), number)
    total = sum(max(abs(compute(end, number) - centre) for end in ends) for ends in _moved_points(number.m2))
    # Below 1e-7 a shift is the eigensolver's noise, which would differ between machines.
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(str(round(total, 7))))


def main() -> None:
    print(*(line for line in data_lines("paper_numbers.csv") if line.startswith("#")), sep="\n")
    rows = data_rows("paper_numbers.csv")
    writer = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row, number in zip(rows, published_numbers(), strict=True):
        writer.writerow(row | {"input_tolerance": f"{input_tolerance(number):g}"})


if __name__ == "__main__":
    main()
