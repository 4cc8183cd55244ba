"""distributions.csv, profiles.csv, two_link_amplitudes.csv and expectations.csv."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from lctl.runs.job import Job
from lctl.runs.points import Point
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, common, level_cells
from lctl.tables.string_tension_csv import lattice_spacings
from lctl.terms import POTENTIAL

Row = dict[str, Any]

_X = Column("x", "Momentum fraction k/K.")
DISTRIBUTIONS = Table(
    "distributions",
    "The links of each level by momentum fraction. See wavefunctions.md.",
    (
        *LEVEL_COLUMNS,
        Column("p", "The row counts links in words of p links. Empty for the total over p."),
        _X,
        Column("density", "Links per unit x. In total, the sum of `x` × `density` / `K` is 1."),
    ),
)
PROFILES = Table(
    "profiles",
    "The P⁺ of each level by transverse distance from its centre, on a grid of step a/4.",
    (
        *LEVEL_COLUMNS,
        Column("y", "Distance from the centre of P⁺.", "a"),
        Column("y_sqrt_sigma", "The same distance. Empty without a scale or a positive tension.", "1/√σ"),
        Column("weight", "Share of P⁺ at this grid point. The shares add up to 1."),
        Column("density", "Share of P⁺ per unit `y`.", "1/a"),
    ),
)
AMPLITUDES = Table(
    "two_link_amplitudes",
    "The two-link wavefunction of each level. Its overall sign has no meaning.",
    (
        *LEVEL_COLUMNS,
        _X,
        Column("amplitude", "ψ(x), x being that of the + link. Σψ²/`K` is the probability of two links."),
    ),
)
EXPECTATIONS = Table(
    "expectations",
    "Expectation values in each level. For finite λ3, `M2` is `term_gauge` plus each λ times its term.",
    (
        *LEVEL_COLUMNS,
        *common("M2", "M2_over_sigma"),
        Column("mean_links", "Mean number of links."),
        Column("rms_size", "Transverse rms distance of P⁺ from its centre.", "a"),
        Column("rms_size_sqrt_sigma", "The same size. Empty without a scale or a positive tension.", "1/√σ"),
        Column("term_gauge", "The link mass and gauge terms: all that has no λ.", "g²N/a"),
        *(
            Column(
                f"term_{term.name}",
                f"The term that {term.symbol} multiplies: the derivative of M² by it.",
                "g²N/a",
                term.since,
            )
            for term in POTENTIAL
        ),
    ),
)
TABLES = (DISTRIBUTIONS, PROFILES, AMPLITUDES, EXPECTATIONS)


class _Level(NamedTuple):
    """Row `number` of the arrays in `sector`. `spacing` is a√σ, or NaN if that is not known."""

    cells: Row
    sector: dict[str, Any]
    number: int
    point: Point
    spacing: float


def write_tables(job: Job) -> None:
    spacings, levels = lattice_spacings(job), []
    for result in job.results("levels"):
        spacing = math.sqrt(spacings.get(result.point, math.nan))
        for sector in result["sectors"]:
            for number in range(len(sector["weights"])):
                cells = level_cells(result, sector["P1"], sector["C"], number, sector["irrep"])
                levels.append(_Level(cells, sector, number, result.point, spacing))
    for table, rows in zip(TABLES, (_distribution, _profile, _amplitude, _expectations), strict=True):
        job.write_table(table, (level.cells | row for level in levels for row in rows(level)))


def _distribution(level: _Level) -> Iterator[Row]:
    by_links = level.sector["densities"][level.number]
    for p, densities in [
        (None, by_links.sum(axis=0)),
        *zip(level.sector["link_numbers"], by_links, strict=True),
    ]:
        for x, density in zip(level.sector["x"], densities, strict=True):
            yield {"p": p, "x": x, "density": density}


def _profile(level: _Level) -> Iterator[Row]:
    for y, weight in zip(level.sector["y"], level.sector["weights"][level.number], strict=True):
        yield {
            "y": y,
            "y_sqrt_sigma": y * level.spacing,
            "weight": weight,
            "density": weight / level.sector["step"],
        }


def _amplitude(level: _Level) -> Iterator[Row]:
    for x, amplitude in zip(level.sector["x"], level.sector["amplitudes"][level.number], strict=True):
        yield {"x": x, "amplitude": amplitude}


def _expectations(level: _Level) -> Iterator[Row]:
    row = {name: values[level.number] for name, values in level.sector["expectations"].items()}
    row["M2_over_sigma"] = level.point.over_sigma(row["M2"])
    row["rms_size_sqrt_sigma"] = row["rms_size"] * level.spacing
    yield row
