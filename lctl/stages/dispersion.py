"""Dispersion relations: E = 2P⁺P⁻ against transverse momentum. docs/dispersion.md derives the phases."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from lctl.hamiltonian.hadrons import basis_of, hamiltonian_on
from lctl.observables.all_sectors import merged_levels
from lctl.observables.dispersion import curvature, curvature_by_differences, in_motion
from lctl.parameters import Couplings, MesonTruncation, Sector, Truncation
from lctl.plots.drawing import Drawing, panel_for_each_point
from lctl.plots.selection import (
    STATE,
    Results,
    by_point,
    example_points,
    groups,
    largest_truncation,
    point_columns,
    sector_label,
)
from lctl.plots.style import GREY, INPUT, series
from lctl.point import Point
from lctl.settings.fields import Axis, Count, Number, Section
from lctl.settings.truncations import MESON_CUTOFFS, OneMesonTruncation, OneTruncation
from lctl.solver.levels import Progress, solve_trial, solve_up_to
from lctl.solver.result import Spectrum
from lctl.solver.validity import warn_if_fewer
from lctl.stages.fit.inputs import INPUT_TABLES, Tables, has_fitted_speed
from lctl.stages.stage import Answer, Findings, Stage, Stored, table_rows
from lctl.stages.string_tension import lattice_spacings
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, Row, common, for_mesons, level_cells
from lctl.tables.headlines import by_source, place, span
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Of the figure.
MOST_LEVELS = 4
DIAGONAL: dict[str, Any] = {"marker": "+", "markersize": 8, "linestyle": "none"}


class DispersionSection(Section):
    """E = 2P⁺P⁻ at transverse momentum, its curvature, and the speed of light."""

    four_dimensional: ClassVar = {"truncation": {"K": 7, "p_max": 6}}

    truncation: OneTruncation = Field(Truncation(10, 6), description="The cut-offs K and p_max.")
    aP: Axis[Annotated[Number, Field(ge=-7, le=7)]] = Field(
        (0.25, 0.5, 1.0),
        max_length=1000,
        description="Transverse momenta in units of 1/a; E has period 2π. aP = 0 is always tabulated.",
    )
    levels: Annotated[Count, Field(le=100)] = Field(
        4, description="Levels of each C. Momentum mixes the two signs of P1, so they count together."
    )


class MesonDispersionSection(DispersionSection):
    """E = 2P⁺P⁻ of mesons at transverse momentum, its curvature, and the speed of light."""

    four_dimensional: ClassVar = {}

    truncation: OneMesonTruncation = Field(MESON_CUTOFFS, description="The cut-offs K and p_max.")
    levels: Annotated[Count, Field(le=100)] = Field(
        4, description="Levels of each C. Momentum mixes the irreps, so they count together."
    )


@dataclass(frozen=True)
class Curves:
    """The lowest levels of one C, by rising M², in units of g²N/a. `P1` or `irrep`, and `level`,
    label them at rest.

    `E[i, j]` is level i at `aP[j]` and `aP_y[j]`. Levels of one C repel and do not cross, so each keeps its
    place in the order. `curvature` is dE/d(aP)² at rest.
    """

    P1: np.ndarray
    level: np.ndarray
    M2: np.ndarray
    curvature: np.ndarray
    near_crossing: np.ndarray
    aP: np.ndarray
    E: np.ndarray
    irrep: np.ndarray
    aP_y: np.ndarray


def dispersion_curves(
    truncation: Truncation,
    C: int | None,
    tables: VertexTables,
    couplings: Couplings,
    momenta: Sequence[float],
    levels: int = 4,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Curves:
    """E at each of `momenta`, in units of 1/a. Lorentz invariance asks for E = M² + P².

    In 3+1 dimensions they lie along x, as does the curvature, and then again along the diagonal.
    """
    at_rest = hamiltonian_on(truncation, Sector(C=C), tables, couplings, threads=threads)
    of_mesons, vectors = isinstance(truncation, MesonTruncation), [(aP, 0.0) for aP in momenta]
    if truncation.spacetime.axes > 1:
        vectors += [(aP / 2**0.5,) * 2 for aP in momenta if aP]
    parts = [basis_of(truncation, each) for each in truncation.sectors(Sector(C=C))]
    # One level more than is kept, since the last may be about to cross it.
    spectra = [
        solve_up_to(at_rest.on(part), levels + 1, tolerance, None, progress)
        for part in (parts if of_mesons else at_rest.basis.parts)
    ]
    sectors = {each.basis.sector: each.M2 for each in spectra}
    if truncation.spacetime.axes > 1 and not of_mesons:
        sectors = {
            each.sector: solve_trial(at_rest.on(each), levels, tolerance, None, progress).M2 for each in parts
        }
    if of_mesons:
        M2 = np.array([value for value, _, _ in merged_levels(sectors)])[: levels + 1]
        M2, bends, near = (each[:levels] for each in (M2, *curvature_by_differences(at_rest, M2)))
    else:
        M2, bends, near = _by_perturbation(spectra, levels)
    warn_if_fewer(len(M2), levels, f"in a sector of {truncation}")
    labels, sizes = merged_levels(sectors)[: len(M2)], [(abs(x), abs(y)) for x, y in vectors]
    E, moving = {(0.0, 0.0): M2}, None
    for x, y in sorted(set(sizes) - set(E)):
        moving = solve_up_to(in_motion(at_rest, x, y), levels, tolerance, moving, progress)
        E[x, y] = moving.M2
    return Curves(
        P1=np.array([sector.P1 or 0 for _, sector, _ in labels], dtype=int),
        level=np.array([level for _, _, level in labels], dtype=int),
        M2=M2,
        curvature=bends,
        near_crossing=near,
        aP=np.array([x for x, _ in vectors], dtype=float),
        E=np.array([E[size] for size in sizes]).reshape(len(vectors), len(M2)).T,
        irrep=np.array([sector.irrep or "" for _, sector, _ in labels], dtype="U2"),
        aP_y=np.array([y for _, y in vectors], dtype=float),
    )


def _by_perturbation(halves: Sequence[Spectrum], levels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """M², curvature and `near_crossing` of the lowest levels of both parities."""
    lowest = sorted((M2, side, i) for side, each in enumerate(halves) for i, M2 in enumerate(each.M2))[
        :levels
    ]
    kept = [sum(side == wanted for _, side, _ in lowest) for wanted in (0, 1)]
    bends = [curvature(each.lowest(count and count + 1)) for each, count in zip(halves, kept, strict=True)]
    return (
        np.array([value for value, _, _ in lowest]),
        np.array([bends[side].values[i] for _, side, i in lowest]),
        np.array([bends[side].near_crossing[i] for _, side, i in lowest], dtype=bool),
    )


def moving_levels(
    point: Point,
    truncation: Truncation,
    C: Sequence[int | None],
    aP: Sequence[float],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> dict[str, list[Row]]:
    settings, found = (sorted({0.0, *aP}), levels, tolerance, threads, progress), []
    for sign in C:
        curves = dispersion_curves(truncation, sign, point.tables, point.couplings, *settings)
        found.append({"C": sign, **vars(curves)})
    return {"sectors": found}


DISPERSION = Table(
    "dispersion",
    "Each level at each transverse momentum, under its `P1` and `level` at rest. See dispersion.md.",
    (
        *LEVEL_COLUMNS,
        *common("aP"),
        Column(
            "aP_y",
            "Its component along y. In 3+1, an E doublet has the rows of both members.",
            "1/a",
            since=2,
        ),
        Column("E", "2P⁺P⁻ at this momentum.", "g²N/a"),
        *common("M2"),
        Column(
            "E_over_sigma",
            "`scale` × `E`. Lorentz invariance makes it `M2_over_sigma` + `P2_over_sigma`.",
            "σ",
        ),
        *common("M2_over_sigma"),
        Column("P2_over_sigma", "P², which is (`aP`² + `aP_y`²) / `a2_sigma`.", "σ"),
        Column(
            "curvature", "dE/d(aP)² at rest. Empty exactly at a crossing, where E is linear in aP.", "g²N/a"
        ),
        Column("near_crossing", "Whether the level mixes fully with another below aP = 0.25."),
        Column("a2_sigma", "a²σ from the winding modes. Empty without a scale or a positive tension."),
        Column("c2", "Speed of light squared at rest, `scale` × `a2_sigma` × `curvature`."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Answer):
    """E of each level at each transverse momentum, and its speed of light. Its table is `dispersion`.

    `a2_sigma` is the a²σ that turns aP into P. Without a scale it is None, and there are no speeds.
    """

    truncation: Truncation
    sectors: list[Row]
    a2_sigma: float | None

    tables = (DISPERSION,)
    printed = ("P1", "irrep", "C", "level", "aP", "aP_y", "E", "E_over_sigma", "c2")

    def rows(self, table: Table) -> Iterator[Row]:
        point, a2_sigma = self.point, self.a2_sigma
        for sector in self.sectors:
            for i, (M2, bend) in enumerate(zip(sector["M2"], sector["curvature"], strict=True)):
                at_rest = {
                    **level_cells(
                        self.truncation, sector["P1"][i], sector["C"], sector["level"][i], sector["irrep"][i]
                    ),
                    "M2": M2,
                    "M2_over_sigma": point.over_sigma(M2),
                    "curvature": bend,
                    "near_crossing": sector["near_crossing"][i],
                    "a2_sigma": a2_sigma,
                    "c2": a2_sigma and point.over_sigma(a2_sigma * bend),
                }
                for aP, aP_y, E in zip(sector["aP"], sector["aP_y"], sector["E"][i], strict=True):
                    moving = {"aP": aP, "aP_y": aP_y, "E": E, "E_over_sigma": point.over_sigma(E)}
                    yield at_rest | moving | {"P2_over_sigma": a2_sigma and (aP**2 + aP_y**2) / a2_sigma}

    def _headline(self) -> str:
        return f"{self.truncation}; E = 2P⁺P⁻ in {self.point.spacetime.unit}; Lorentz invariance needs c2 = 1"

    def _draw(self, panel: Axes, results: Results) -> None:
        _draw_dispersion(panel, _lightest_levels(results))


@dataclass(frozen=True, eq=False, repr=False)
class MesonDispersion(Dispersion):
    """The `Dispersion` of mesons. Its table is `meson_dispersion`."""

    tables = (for_mesons(DISPERSION),)


def tabulate(levels: Sequence[Stored], windings: Sequence[Stored], tables: Tables) -> Findings:
    findings = Findings()
    spacings = lattice_spacings(windings, findings)
    answers = [
        Dispersion(each.point, each.truncation, each["sectors"], spacings.get(each.point)) for each in levels
    ]
    findings.add(Dispersion.tables, answers)
    lightest = [
        min(table_rows(DISPERSION, [each]), key=lambda row: row["M2"], default=None)
        for each in answers
        if each.a2_sigma
    ]
    for points in by_source(filter(None, lightest)):
        c2 = span([row["c2"] for row in points])
        is_input = all(has_fitted_speed(pd.DataFrame([row]), tables).item() for row in points)
        remark = "an input: the fit asked for 1" if is_input else "where Lorentz invariance needs 1"
        findings.headlines.append(f"the lightest glueball has c² = {c2}, {remark} ({place(points)})")
    return findings


def _lightest_levels(results: Results) -> pd.DataFrame:
    """The lightest levels of each example point. `P2` is in the units of E, and empty without a tension."""
    shown = []
    for point in by_point(example_points(results.tables["dispersion"], results.m2)):
        rows = largest_truncation(point).sort_values(["M2", "aP"])
        shown += groups(rows.assign(fitted=has_fitted_speed(rows, results.tables)), STATE)[:MOST_LEVELS]
    columns = [
        *point_columns(results.tables["dispersion"]),
        "K",
        "p_max",
        *STATE,
        "aP",
        "aP_y",
        "E",
        "M2",
        "E_over_sigma",
        "M2_over_sigma",
        "P2_over_sigma",
        "fitted",
    ]
    return pd.concat(shown).reindex(columns=columns) if shown else pd.DataFrame(columns=columns)


def _draw_dispersion(panel: Axes, rows: pd.DataFrame) -> None:
    scaled = rows.P2_over_sigma.notna().all()
    for index, level in enumerate(groups(rows, STATE)):
        fitted = "fitted" in level and level.fitted.eq(True).any()
        label = f"{sector_label(level)}, level {level.level.iloc[0]}" + ": input" * bool(fitted)
        style = series(index) | (INPUT if fitted else {})
        level = level.assign(
            x=level.P2_over_sigma if scaled else level.aP**2 + level.aP_y.fillna(0) ** 2,
            y=level.E_over_sigma - level.M2_over_sigma if scaled else level.E - level.M2,
        )
        along, diagonal = level[~level.aP_y.gt(0)], level[level.aP_y.gt(0)]
        # A doublet has two rows at each momentum.
        for member, line in along.groupby(along.groupby("aP").cumcount()):
            panel.plot(line.x, line.y, **style, label=None if member else label)
        if len(diagonal):
            panel.plot(diagonal.x, diagonal.y, color=style["color"], **DIAGONAL)
    if rows.aP_y.gt(0).any():
        panel.plot([], [], color=GREY, **DIAGONAL, label="along the diagonal")
    if scaled:
        ends = [0, rows.P2_over_sigma.max()]
        panel.plot(ends, ends, color=GREY, linewidth=2.5, alpha=0.6, zorder=1, label="$E = M^2 + P^2$")
        panel.set(xlabel=r"$P^2/\sigma$", ylabel=r"$(E - M^2)/\sigma$")
    else:
        panel.set(xlabel="$(aP)^2$", ylabel="$E - M^2$  [$g^2N/a$]")
    low, high = panel.get_ylim()
    panel.set_ylim(top=high + 0.3 * (high - low))
    panel.legend(loc="upper left", ncols=2, columnspacing=0.8, handlelength=1.5, fontsize=7.5)


FIGURE = Drawing(
    "dispersion",
    ("dispersion", *INPUT_TABLES),
    _lightest_levels,
    panel_for_each_point(_draw_dispersion, 3.3),
    "The rise of E = 2P⁺P⁻ with transverse momentum P, for the lightest levels. Lorentz invariance "
    "would put every level on the thick line. A curve with open markers was an input of the fit, which asked "
    "it to follow that line. Without a scale and a string tension, the plot is against (aP)².",
)
STAGE = Stage(DispersionSection, Dispersion.tables, (FIGURE,))
