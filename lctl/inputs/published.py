"""The list of published numbers, lctl/data/paper_numbers.csv, and the settings behind them."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from lctl.parameters import PAPER_LAMBDA3, Couplings, Truncation

PAPER_TRUNCATIONS = tuple(
    Truncation(K, p_max) for K, p_max in ((10, 4), (10, 6), (10, 8), (11, 6), (12, 6), (13, 6), (14, 6))
)
STRUCTURE_TRUNCATION = Truncation(14, 6)
EIGHT_LINK_TRUNCATION = Truncation(10, 8)
DENSITY_K = 7
# The row of Table 1 that the paper takes for every example.
EXAMPLE_M2 = 0.065
SMALLEST_LAMBDA3 = 100.0
# Those of the transverse-only model in Appendix B, for which the paper gives no λ3.
TRANSVERSE_COUPLINGS = Couplings(-0.1, -0.2)

# Why a number can have no verdict, whatever the run.
OBSTACLES = {
    "fitted": "the paper fitted a lattice spectrum of 1997 that it does not print",
    "quoted": "the paper quotes this from other work",
    "estimate": "the paper gives this as a rough estimate",
    "window": "the paper does not print the range of this fit",
    "undefined": "the paper does not define this quantity",
}


@dataclass(frozen=True)
class PublishedNumber:
    """One number, and where it stands. `relation` is "below" or "above" for a bound, or else "equal"."""

    place: str
    quantity: str
    m2: float | None
    P1: int | None
    C: int | None
    level: int | None
    relation: str
    published: float
    digit_tolerance: float
    input_tolerance: float
    obstacle: str
    note: str

    @property
    def tolerance(self) -> float:
        return self.digit_tolerance + self.input_tolerance


@dataclass(frozen=True)
class PaperPoint:
    """The inputs of one row of Table 1."""

    m2: float
    lambda1: float
    lambda2: float
    scale: float
    lambda3: float = PAPER_LAMBDA3

    @property
    def couplings(self) -> Couplings:
        return Couplings(self.lambda1, self.lambda2, self.lambda3)


def data_lines(name: str) -> list[str]:
    return files("lctl.data").joinpath(name).read_text(encoding="utf-8").splitlines()


def data_rows(name: str) -> list[dict[str, str]]:
    """The rows of a shipped CSV file, without its comments."""
    return list(csv.DictReader(line for line in data_lines(name) if not line.startswith("#")))


@cache
def published_numbers() -> tuple[PublishedNumber, ...]:
    return tuple(map(_number, data_rows("paper_numbers.csv")))


def _number(row: dict[str, str]) -> PublishedNumber:
    P1, C, level = (int(row[name]) if row[name] else None for name in ("P1", "C", "level"))
    return PublishedNumber(
        place=row["place"],
        quantity=row["quantity"],
        m2=float(row["m2"]) if row["m2"] else None,
        P1=P1,
        C=C,
        level=level,
        relation=row["relation"],
        published=float(row["published"]),
        digit_tolerance=float(row["digit_tolerance"]),
        input_tolerance=float(row["input_tolerance"]),
        obstacle=row["obstacle"],
        note=row["note"],
    )


def table1_row(m2: float | None) -> dict[str, PublishedNumber]:
    """The entries of Table 1 at a printed m², by quantity."""
    return {n.quantity: n for n in published_numbers() if n.place == "Table 1" and n.m2 == m2}


def paper_point(m2: float | None) -> PaperPoint:
    row = table1_row(m2)
    return PaperPoint(*(row[name].published for name in ("m2", "lambda1", "lambda2", "scale")))


def table2_masses() -> list[PublishedNumber]:
    return [n for n in published_numbers() if n.quantity == "M2_over_sigma"]
