"""Each level seen at a transverse momentum transfer: form factors, radii and generalised distributions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from lctl.observables.all_sectors import sector_spectra
from lctl.observables.form_factors import LARGEST_AQ, binned, mean_square_radius, too_large, transitions
from lctl.observables.partons import fractions
from lctl.parameters import Truncation
from lctl.plots.drawing import Drawing, panel_for_each_point
from lctl.plots.selection import (
    SECTOR,
    STATE,
    Results,
    by_point,
    example_points,
    groups,
    sector_label,
    with_points,
)
from lctl.plots.style import GREY, series
from lctl.point import Point
from lctl.settings.fields import Count, NonNegative, Ordered, Positive, Section
from lctl.settings.truncations import OneTruncation
from lctl.solver.levels import Progress
from lctl.solver.result import Spectrum
from lctl.spacetime import TWO_AXES
from lctl.stages.stage import Answer, Findings, Stage, Stored
from lctl.stages.string_tension import lattice_spacings
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, Row, common, level_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HBAR_C_MEV_FM = 197.3269804
# Of the figures.
MOST_SECTORS = 4
MOST_TRANSFERS = 3


class FormFactorsSection(Section):
    """Gravitational form factors, radii and generalised distributions of each level."""

    four_dimensional: ClassVar = {"truncation": {"K": 8, "p_max": 6}, "sqrt_sigma_MeV": 440}
    # Arguments of `spectrum` that have no place here.
    refused: ClassVar = {
        **dict.fromkeys(
            ("aP", "aP_y"), "a form factor is defined in the state at rest, and the transfer is aQ"
        ),
        **dict.fromkeys(("winding", "winding_y"), "a loop that winds round the lattice has no centre"),
    }

    truncation: OneTruncation = Field(Truncation(12, 6), description="The cut-offs K and p_max.")
    aQ: Ordered[NonNegative] = Field(
        (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0),
        max_length=1000,
        description=f"Transverse momentum transfers, in 1/a. Above {LARGEST_AQ:g} there is a warning.",
    )
    levels: Annotated[Count, Field(le=100)] = Field(
        2, description="Levels in each sector. Transitions are between the levels of one sector."
    )
    sqrt_sigma_MeV: Positive | None = Field(
        None, description="In 3+1 dimensions, the √σ that gives MeV and fm. Left out: 440, by convention."
    )

    @model_validator(mode="after")
    def _MeV_in_four_dimensions(self) -> Self:
        if self.sqrt_sigma_MeV:
            TWO_AXES.require(self._dimensions, "sqrt_sigma_MeV")
        return self


def probed_levels(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    aQ: Sequence[float],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
    charges: Sequence[float] | None = None,
) -> dict[str, list[Row]]:
    """`charges` are those of a meson's quark and antiquark."""
    spectra = sector_spectra(point, truncation, sectors, levels, tolerance, threads, progress)
    return {"sectors": [_probed(spectrum, aQ, charges) for spectrum in spectra]}


def _probed(spectrum: Spectrum, aQ: Sequence[float], charges: Sequence[float] | None) -> Row:
    found = vars(spectrum.basis.sector) | {"M2": spectrum.M2, "aQ": list(aQ), "H": binned(spectrum, aQ)}
    found |= {"A": transitions(spectrum, aQ), "r2": mean_square_radius(spectrum)}
    if charges is not None:
        found |= {"F": transitions(spectrum, aQ, charges), "charge_r2": mean_square_radius(spectrum, charges)}
        found |= {"charges": dict(zip(("quark", "antiquark"), charges, strict=True))}
    return found


def new_column(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, meaning, unit, since=3)


def length_columns(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        new_column(name, meaning, "a"),
        new_column(f"{name}_sqrt_sigma", "The same. Empty without a scale or a positive tension.", "1/√σ"),
        new_column(f"{name}_fm", "The same, in 3+1 dimensions, from `sqrt_sigma_MeV`.", "fm"),
    )


_TRANSFER = (
    new_column("aQ", "Transverse momentum transfer. In 3+1, results are the mean over both axes.", "1/a"),
    new_column("Q_over_sqrt_sigma", "The transfer Q. Empty without a scale or a positive tension.", "√σ"),
    new_column("Q_MeV", "The same, in 3+1 dimensions, from `sqrt_sigma_MeV`.", "MeV"),
)
FORM_FACTORS = Table(
    "form_factors",
    "The form factor of each level, and its transitions within its sector. See form-factors.md.",
    (
        *LEVEL_COLUMNS,
        new_column("final_level", "The level of the same sector that the probe leads to."),
        _TRANSFER[0],
        new_column("A", "Gravitational form factor. The overall sign of a transition has no meaning."),
        *_TRANSFER[1:],
    ),
)
RADII = Table(
    "radii",
    "The radius of each level, from the slope of its form factor at Q = 0.",
    (
        *LEVEL_COLUMNS,
        *common("M2", "M2_over_sigma"),
        *length_columns("radius", "The r in A = 1 − r²Q²/6, or in 2+1 dimensions in A = 1 − r²Q²/4."),
    ),
)
GENERALISED = Table(
    "generalised_distributions",
    "The form factor of each level by the momentum fraction of the parton that is struck, with no skewness.",
    (
        *LEVEL_COLUMNS,
        *_TRANSFER,
        new_column("parton", "`link`, or in a meson also `quark` or `antiquark`."),
        new_column("x", "Momentum fraction k/K."),
        new_column("density", "H(x, Q). At Q = 0 it is the number of such partons per unit x."),
        new_column("A", "This row's share of the gravitational form factor, `x` × `density` / `K`."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class FormFactors(Answer):
    """Each level seen at each momentum transfer aQ.

    Its tables are `form_factors`, `radii` and `generalised_distributions`. Transitions are within a sector.
    `a2_sigma` is the a²σ that gives physical units, and is None without a scale.
    """

    truncation: Truncation
    sectors: list[Row]
    a2_sigma: float | None
    sqrt_sigma_MeV: float | None = None

    tables = (FORM_FACTORS, RADII, GENERALISED)
    printed: ClassVar[tuple[str, ...]] = (
        "P1",
        "irrep",
        "C",
        "level",
        "final_level",
        "aQ",
        "Q_over_sqrt_sigma",
        "A",
    )

    @property
    def aQ(self) -> np.ndarray:
        """The transfer of each column of `A`, in the order given and without repeats."""
        return np.array(self.sectors[0]["aQ"])

    @property
    def A(self) -> np.ndarray:
        """The gravitational form factor as [level, aQ], sector by sector and without the transitions."""
        return self._elastic("A")

    @property
    def radius(self) -> np.ndarray:
        """From the slope of each row of `A`, in units of a."""
        return np.sqrt(np.concatenate([sector["r2"] for sector in self.sectors]))

    @property
    def doubts(self) -> list[str]:
        return [*too_large(self.sectors[0]["aQ"])]

    def rows(self, table: Table) -> Iterator[Row]:
        maker = (self._form_factors, self._radii, self._generalised)[self.tables.index(table)]
        for sector in self.sectors:
            for level in range(len(sector["M2"])):
                cells = level_cells(self.truncation, sector["P1"], sector["C"], level, sector["irrep"])
                yield from (cells | row for row in maker(sector, level))

    def _elastic(self, current: str) -> np.ndarray:
        return np.vstack([sector[current].diagonal().T for sector in self.sectors])

    def _transfer(self, aQ: float) -> Row:
        Q = aQ / math.sqrt(self.a2_sigma or math.nan)
        return {"aQ": aQ, "Q_over_sqrt_sigma": Q, "Q_MeV": Q * (self.sqrt_sigma_MeV or math.nan)}

    def _length(self, name: str, square: float) -> Row:
        in_a = math.sqrt(square) if square >= 0 else math.nan
        in_sigma = in_a * math.sqrt(self.a2_sigma or math.nan)
        in_fm = in_sigma * HBAR_C_MEV_FM / (self.sqrt_sigma_MeV or math.nan)
        return {name: in_a, f"{name}_sqrt_sigma": in_sigma, f"{name}_fm": in_fm}

    def _form_factors(self, sector: Row, level: int) -> Iterator[Row]:
        for final in range(len(sector["M2"])):
            for column, aQ in enumerate(sector["aQ"]):
                currents = {name: sector[name][level, final, column] for name in "AF" if name in sector}
                yield {"final_level": final} | self._transfer(aQ) | currents

    def _radii(self, sector: Row, level: int) -> Iterator[Row]:
        M2 = sector["M2"][level]
        row = {"M2": M2, "M2_over_sigma": self.point.over_sigma(M2)}
        if "charge_r2" in sector:
            square = sector["charge_r2"][level]
            row |= {"charge_radius_squared": square} | self._length("charge_radius", square)
        yield row | self._length("radius", sector["r2"][level])

    def _generalised(self, sector: Row, level: int) -> Iterator[Row]:
        for column, aQ in enumerate(sector["aQ"]):
            for parton, H in sector["H"].items():
                for x, number in zip(fractions(self.truncation, parton), H[level, column], strict=True):
                    row: Row = {"parton": parton, "x": x, "density": self.truncation.K * number}
                    if "charges" in sector:
                        row["F"] = sector["charges"].get(parton, 0) * number
                    yield self._transfer(aQ) | row | {"A": x * number}

    def _headline(self) -> str:
        return f"{self.truncation}; transitions are within a sector"

    def _draw(self, panel: Axes, results: Results) -> None:
        draw_form_factors(panel, lightest_sectors(results.tables["form_factors"], results.tables["radii"]))


def tabulate(levels: Sequence[Stored], windings: Sequence[Stored], sqrt_sigma_MeV: float | None) -> Findings:
    findings = Findings()
    spacings = lattice_spacings(windings, findings)
    answers = [
        FormFactors(each.point, each.truncation, each["sectors"], spacings.get(each.point), sqrt_sigma_MeV)
        for each in levels
    ]
    findings.add(FormFactors.tables, answers)
    for doubt in dict.fromkeys(doubt for answer in answers for doubt in answer.doubts):
        findings.warn(doubt, point="form_factors.csv")
    return findings


def lightest_sectors(table: pd.DataFrame, radii: pd.DataFrame, count: int = MOST_SECTORS) -> pd.DataFrame:
    """The rows of level 0 in the lightest sectors of each point, the lightest first."""
    shown = []
    for rows in by_point(table[table.level == 0]):
        levels = radii.merge(with_points(rows, *STATE).drop_duplicates()).nsmallest(count, "M2")
        shown.append(levels[SECTOR].merge(rows))
    return pd.concat(shown) if shown else table


def draw_form_factors(panel: Axes, rows: pd.DataFrame, current: str = "A") -> None:
    """Of level 0 in each sector of `rows`, and its transition to level 1 in the first of them."""
    scaled = rows.Q_over_sqrt_sigma.notna().all()
    Q = "Q_over_sqrt_sigma" if scaled else "aQ"
    for index, sector in enumerate(groups(rows[rows.level == 0], SECTOR)):
        sector = sector.sort_values("aQ")
        own, name = sector[sector.final_level == 0], sector_label(sector)
        panel.plot(own[Q], own[current], **series(index), label=f"{name}, level 0")
        if not index and len(raised := sector[sector.final_level == 1]):
            style = series(index, marker=".", linestyle=":")
            panel.plot(raised[Q], raised[current].abs(), **style, label=rf"{name}, $|0 \to 1|$")
    if (rows.aQ > LARGEST_AQ).any():
        edge = LARGEST_AQ * rows[Q].max() / rows.aQ.max()
        panel.axvspan(
            edge, rows[Q].max(), color=GREY, alpha=0.2, linewidth=0, label="too large for the lattice"
        )
    panel.set(xlabel=r"$Q/\sqrt{\sigma}$" if scaled else "$aQ$", ylabel=f"${current}(Q)$")
    if len(rows):
        panel.legend(loc="center left")


def draw_generalised(panel: Axes, rows: pd.DataFrame) -> None:
    """Of the first glueball in `rows`, at a few of its aQ."""
    level = groups(rows, STATE)[0]
    transfers = groups(level.sort_values("aQ", kind="stable"), ["aQ"])
    picks = sorted({round(i * (len(transfers) - 1) / (MOST_TRANSFERS - 1)) for i in range(MOST_TRANSFERS)})
    for index, own in enumerate(transfers[pick] for pick in picks):
        panel.plot(own.x, own.density, **series(index), label=f"$aQ = {own.aQ.iloc[0]:g}$")
    panel.set(xlabel="momentum fraction $x$", ylabel="$H(x, Q)$ of links")
    panel.legend(title=f"{sector_label(level)}, level {level.level.iloc[0]}", title_fontsize=8)


def _figure(name: str, sectors: int, draw: Any, columns: Sequence[str], caption: str) -> Drawing:
    def rows(results: Results) -> pd.DataFrame:
        table = example_points(results.tables[name], results.m2)
        shown = lightest_sectors(table, results.tables["radii"], sectors)
        return with_points(shown, "K", "p_max", *STATE, "aQ", "Q_over_sqrt_sigma", *columns)

    return Drawing(name, (name, "radii"), rows, panel_for_each_point(draw, 2.9), caption)


FIGURES = (
    _figure(
        "form_factors",
        MOST_SECTORS,
        draw_form_factors,
        ("final_level", "A"),
        "The gravitational form factor A of the lowest level in each of the lightest sectors, against the "
        "transverse momentum transfer Q. Small dots show the size of the lightest glueball's transition "
        "to the next level of its sector.",
    ),
    _figure(
        "generalised_distributions",
        1,
        draw_generalised,
        ("parton", "x", "density"),
        "The generalised distribution H(x, Q) of links in the lightest glueball, with no skewness. At Q = 0 "
        "it is the number of links per unit x, and the integral of x H is A(Q).",
    ),
)
STAGE = Stage(FormFactorsSection, FormFactors.tables, FIGURES, by_default=False)
