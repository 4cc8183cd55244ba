"""The rule for the tolerances in paper_numbers.csv. No published result enters it, only Table 1's inputs.

A tolerance is the sum of two parts.

- `digit_tolerance` is half a unit of the last printed digit. An exact statement gets only the error of
  evaluating it, and a printed range gets half its width.
- `input_tolerance` is how far our number can move within what the paper prints of its inputs. Each of
  m², λ1, λ2 and the scale moves by half a unit of its last digit, both ways, and the larger shift counts.
  λ3 moves from 250 to the printed lower limit of 100; levels go as 1/λ3, so that covers larger λ3 too,
  short of those at which the `paper` scheme makes a false tachyon. The five shifts are added, and the
  sum is rounded up to two figures.

`python -m lctl.comparison.tolerances` prints the file with its second part computed afresh.
"""

from __future__ import annotations

import csv
import sys
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from lctl.comparison.published import (
    SMALLEST_LAMBDA3,
    PaperPoint,
    PublishedNumber,
    data_lines,
    data_rows,
    paper_point,
    published_numbers,
    table1_row,
)
from lctl.comparison.recomputed import RECOMPUTED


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
