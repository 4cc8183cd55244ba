"""Inside each level: its links in x and across the lattice, and the terms of its mass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from lctl.observables.all_sectors import sector_spectra
from lctl.observables.content import mean_links, term_expectations
from lctl.observables.distributions import link_distribution, transverse_profile, two_link_amplitude
from lctl.parameters import Truncation
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    SECTOR,
    STATE,
    Results,
    by_point,
    curves,
    doubt,
    groups,
    largest_truncation,
    scan_axis,
    sector_label,
    setting,
    source_label,
    with_points,
)
from lctl.plots.style import DOUBTFUL, panels, series
from lctl.point import Point
from lctl.settings.fields import Count, Section
from lctl.settings.truncations import OneTruncation
from lctl.solver.levels import Progress
from lctl.solver.result import Spectrum
from lctl.stages.stage import Answer, Findings, Stage, Stored
from lctl.stages.string_tension import lattice_spacings
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, Row, common, level_cells
from lctl.terms import POTENTIAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# In units of a. It does not depend on K, so that profiles at different cut-offs can be compared.
PROFILE_STEP = 0.25
# Of the figures.
FAINTEST_DENSITY = 1e-5
MOST_POINTS = 5


class DistributionsSection(Section):
    """Link distributions, transverse profiles and expectation values inside each level."""

    four_dimensional: ClassVar = {"truncation": {"K": 9, "p_max": 6}}

    truncation: OneTruncation = Field(Truncation(14, 6), description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(3, description="Levels in each (P1, C) sector.")


def partons(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> dict[str, list[Row]]:
    spectra = sector_spectra(point, truncation, sectors, levels, tolerance, threads, progress)
    return {"sectors": list(map(parton_summary, spectra))}


def parton_summary(spectrum: Spectrum) -> dict[str, Any]:
    return link_summary(spectrum) | {"amplitudes": two_link_amplitude(spectrum)[1]}


def link_summary(spectrum: Spectrum) -> dict[str, Any]:
    """What glueballs and mesons both have."""
    sector, K = spectrum.basis.sector, spectrum.basis.truncation.K
    x, numbers = link_distribution(spectrum)
    distances, shares = transverse_profile(spectrum)
    y, weights = _on_grid(distances, shares)
    terms = term_expectations(spectrum)
    return {
        "P1": sector.P1,
        "C": sector.C,
        "irrep": sector.irrep,
        "x": x,
        "link_numbers": list(numbers),
        "densities": K * np.stack(list(numbers.values()), axis=1),
        "y": y,
        "step": PROFILE_STEP,
        "weights": weights,
        "expectations": {
            "M2": spectrum.M2,
            "mean_links": mean_links(spectrum),
            "rms_size": np.sqrt(len(spectrum.basis.truncation.net) * shares @ distances**2),
            **{f"term_{name}": values for name, values in terms.items()},
        },
    }


def _on_grid(y: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each share is divided between its two nearest grid points, which keeps the sum and the centre."""
    reach = np.ceil(y[-1] / PROFILE_STEP)
    grid = PROFILE_STEP * np.arange(-reach, reach + 1)
    return grid, shares @ np.maximum(0, 1 - np.abs(y[:, None] - grid) / PROFILE_STEP)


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
        Column("rms_size", "Transverse rms distance of P⁺ from its centre; in 3+1, over both axes.", "a"),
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


@dataclass(frozen=True, eq=False, repr=False)
class Distributions(Answer):
    """What is inside each level.

    Its tables are `expectations`, `distributions`, `profiles` and `two_link_amplitudes`. `plot` shows the
    links by momentum fraction, in the lowest level of each sector.
    """

    truncation: Truncation
    sectors: list[Row]
    a2_sigma: float | None

    tables = (EXPECTATIONS, DISTRIBUTIONS, PROFILES, AMPLITUDES)
    printed: ClassVar[tuple[str, ...]] = (
        "P1",
        "irrep",
        "C",
        "level",
        "M2",
        "mean_links",
        "rms_size",
        "rms_size_sqrt_sigma",
    )

    def rows(self, table: Table) -> Iterator[Row]:
        makers = (self._expectations, self._distribution, self._profile, self._amplitude)
        for sector in self.sectors:
            for level in range(len(sector["weights"])):
                cells = level_cells(self.truncation, sector["P1"], sector["C"], level, sector["irrep"])
                yield from (cells | row for row in makers[self.tables.index(table)](sector, level))

    @property
    def _spacing(self) -> float:
        return math.sqrt(self.a2_sigma or math.nan)

    def _expectations(self, sector: Row, level: int) -> Iterator[Row]:
        row = {name: values[level] for name, values in sector["expectations"].items()}
        row["M2_over_sigma"] = self.point.over_sigma(row["M2"])
        yield row | {"rms_size_sqrt_sigma": row["rms_size"] * self._spacing}

    def _distribution(self, sector: Row, level: int) -> Iterator[Row]:
        by_links = sector["densities"][level]
        for p, densities in [
            (None, by_links.sum(axis=0)),
            *zip(sector["link_numbers"], by_links, strict=True),
        ]:
            for x, density in zip(sector["x"], densities, strict=True):
                yield {"p": p, "x": x, "density": density}

    def _profile(self, sector: Row, level: int) -> Iterator[Row]:
        for y, weight in zip(sector["y"], sector["weights"][level], strict=True):
            yield {
                "y": y,
                "y_sqrt_sigma": y * self._spacing,
                "weight": weight,
                "density": weight / sector["step"],
            }

    def _amplitude(self, sector: Row, level: int) -> Iterator[Row]:
        for x, amplitude in zip(sector["x"], sector["amplitudes"][level], strict=True):
            yield {"x": x, "amplitude": amplitude}

    def _headline(self) -> str:
        return f"{self.truncation}; M² in {self.point.spacetime.unit}, and rms_size in a"

    def _draw(self, panel: Axes, results: Results) -> None:
        table = results.tables["distributions"]
        for index, rows in enumerate(groups(table[table.p.isna() & table.level.eq(0)], SECTOR)):
            panel.plot(rows.x, rows.density, **series(index), label=f"{sector_label(rows)}, level 0")
        panel.set(xlabel=_X_AXES[0], ylabel=_X_AXES[1], ylim=(0, None))


def tabulate(levels: Sequence[Stored], windings: Sequence[Stored]) -> Findings:
    findings = Findings()
    spacings = lattice_spacings(windings, findings)
    answers = [
        Distributions(each.point, each.truncation, each["sectors"], spacings.get(each.point))
        for each in levels
    ]
    findings.add(Distributions.tables, answers)
    return findings


def _along_the_scan(table: pd.DataFrame) -> pd.DataFrame:
    """The lowest level of the first and last sector, at a few points along one curve of each source."""
    if table.empty:
        return table
    rows = largest_truncation(table[table.level == table.level.min()])
    sectors = groups(
        rows.sort_values(["P1", "irrep", "C"], ascending=[False, True, False], kind="stable"), SECTOR
    )
    rows = rows.loc[sectors[0].index.union(sectors[-1].index)]
    shown = []
    for source in groups(rows, ["source"])[:2]:
        lines = curves(source, scan_axis(source))
        points = by_point(lines[len(lines) // 2][1])
        picks = {round(i * (len(points) - 1) / (MOST_POINTS - 1)) for i in range(MOST_POINTS)}
        shown += [points[i] for i in sorted(picks)]
    return pd.concat(shown)


def link_distributions(results: Results) -> pd.DataFrame:
    table = results.tables["distributions"]
    return with_points(_along_the_scan(table[table.p.isna()]), "K", "p_max", *STATE, "x", "density")


def profiles(results: Results) -> pd.DataFrame:
    return with_points(_along_the_scan(results.tables["profiles"]), "K", "p_max", *STATE, "y", "density")


def _draw_densities(
    table: pd.DataFrame, position: str, xlabel: str, ylabel: str, log: bool = False
) -> Figure:
    states = groups(table.sort_values(["P1", "C"], ascending=False, kind="stable"), ["source", *STATE])
    states.sort(key=lambda rows: rows.source.iloc[0] == "fit")
    figure, axes = panels(len(states), height=2.8)
    for index, (panel, rows) in enumerate(zip(axes, states, strict=True)):
        axis = scan_axis(rows)
        for number, point in enumerate(by_point(rows)):
            point, label = point.sort_values(position), setting(point, axis) + doubt(point)
            style = series(number, markersize=2.5, **({"color": DOUBTFUL["color"]} if doubt(point) else {}))
            panel.plot(point[position], point.density, **style, label=label)
        whose = f"{source_label(rows, 30)}: " * (table.source.nunique() > 1)
        panel.set(
            xlabel=xlabel, ylabel=ylabel, title=f"{whose}{sector_label(rows)}, level {rows.level.iloc[0]}"
        )
        if log:
            panel.set_yscale("log", nonpositive="mask")
            reach = 1.3 * max(1, rows[position][rows.density > FAINTEST_DENSITY].abs().max())
            panel.set(xlim=(-reach, reach), ylim=(FAINTEST_DENSITY, 100 * rows.density.max()))
        else:
            panel.set_ylim(bottom=0)
        # A source's panels show the same points, so its first carries the legend.
        if not index or rows.source.iloc[0] != states[index - 1].source.iloc[0]:
            panel.legend(loc="upper right" if log else "best", handlelength=1.4, labelspacing=0.25)
    return figure


_X_AXES = ("momentum fraction $x$", "links per unit $x$")
_Y_AXES = ("distance from the centre, $y/a$", "share of $P^+$ per unit $y/a$")
FIGURES = (
    Drawing(
        "link_distributions",
        ("distributions",),
        link_distributions,
        lambda table: _draw_densities(table, "x", *_X_AXES),
        "The number of links per unit momentum fraction x in the lowest level of a sector, at points "
        "along the scan. A doubtful fit point is red.",
    ),
    Drawing(
        "transverse_profiles",
        ("profiles",),
        profiles,
        lambda table: _draw_densities(table, "y", *_Y_AXES, log=True),
        "How P⁺ is spread across the lattice, about the glueball's centre, in the lowest level of a "
        "sector and at points along the scan. A doubtful fit point is red.",
    ),
)
STAGE = Stage(DistributionsSection, Distributions.tables, FIGURES)
