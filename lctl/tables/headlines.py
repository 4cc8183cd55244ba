"""Wording that the stages' headlines and warnings share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from lctl.inputs.published import SMALLEST_LAMBDA3, paper_point, table1_row
from lctl.tables.columns import Row
from lctl.tables.grouping import grouped
from lctl.terms import COUPLING_NAMES, POTENTIAL, beyond_the_paper, own_names

MOST_SOURCES = 4
MAY_DRIFT = "there may be no limit"


def span(values: Sequence[float], decimals: int = 2) -> str:
    """`1.48 to 3.69`, or one number if both ends print alike."""
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f}" for value in (min(values), max(values))))


def whose(rows: Sequence[Row]) -> str:
    """What to call the couplings of one source. `given` alone would not say who gave them."""
    if rows[0]["source"] != "given":
        return str(rows[0]["source"])
    return "paper's Table 1 couplings" if all(map(_in_table1, rows)) else "config's couplings"


def _in_table1(row: Row) -> bool:
    if not table1_row(row["m2"]) or row["lambda3"] < SMALLEST_LAMBDA3 or beyond_the_paper(row):
        return False
    paper = paper_point(row["m2"])
    # A missing scale, None or NaN, is not another one.
    other_scale = row["scale"] is not None and abs(row["scale"] - paper.scale) > 0
    return (row["lambda1"], row["lambda2"]) == (paper.lambda1, paper.lambda2) and not other_scale


def by_source(rows: Iterable[Row]) -> list[list[Row]]:
    """The rows of each of the first few sources: no headline mixes two."""
    return grouped(rows, lambda row: row["source"])[:MOST_SOURCES]


def place(rows: Sequence[Row]) -> str:
    """The source of `rows`, and the points that they cover."""
    points = {(row["m2"], *map(row.get, [*COUPLING_NAMES, *own_names(row)])) for row in rows}
    masses = " to ".join(dict.fromkeys(f"{point[0]:g}" for point in (min(points), max(points))))
    return f"{whose(rows)}, " + (f"over {len(points)} points at " * (len(points) > 1)) + f"m² = {masses}"


def middle(rows: Sequence[Row]) -> tuple[Row, str]:
    """The middle one of a source's points, and words that tell it from the others."""
    row = rows[(len(rows) - 1) // 2]
    beside = [each for each in rows if each["m2"] == row["m2"]]
    symbols = {term.name: term.symbol for term in POTENTIAL} | {name: name for name in own_names(row)}
    varied = [name for name in symbols if len({each.get(name) for each in beside}) > 1]
    return row, place([row]) + "".join(f", {symbols[name]} = {row[name]:g}" for name in varied)
