"""χ² of the fit over (λ1, λ2), with its local minima: the other trajectories of section 4.3."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from lctl.fitter.chi2_map import check_mappable, map_of
from lctl.fitter.minima import Fit
from lctl.fitter.problem import FitProblem
from lctl.fitter.quarks import stored_problem
from lctl.fitter.region import coupling_units
from lctl.plots.drawing import Drawing, shade
from lctl.plots.selection import Results, groups, setting
from lctl.plots.style import COLOUR_MAP, panels
from lctl.settings.fields import Axis, Lambda, MassSquared, Section
from lctl.solver.levels import Progress
from lctl.stages.costs import Cost
from lctl.stages.fit.figure import fitted_with
from lctl.stages.fit.jobs import Vertices, fit_cost
from lctl.stages.fit.tables import OBJECTIVE
from lctl.stages.stage import Findings, Stage, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import THEORY_COLUMNS, Row, common
from lctl.terms import COUPLING_NAMES, own_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MOST_MAPS = 4
STAR: dict[str, Any] = {
    "color": "#D55E00",
    "markeredgecolor": "white",
    "markersize": 9,
    "markeredgewidth": 0.5,
}
MAP_SIDE = 41
MOST_MAP_VALUES = 200
MapAxis = Annotated[Axis[Lambda], Field(max_length=MOST_MAP_VALUES)]


class Chi2MapSection(Section):
    """Map of χ² over (λ1, λ2), with the objective and the other settings of `fit`."""

    m2: Annotated[Axis[MassSquared], Field(max_length=MOST_MAP_VALUES)] | None = Field(
        None, description="Where χ² is mapped. Left out: the scanned m² nearest to 0.065, that of Table 2."
    )
    lambda1: MapAxis | None = Field(
        None, description="The λ1 axis. Left out: 41 values from the stability bound to minus that bound."
    )
    lambda2: MapAxis | None = Field(None, description="The λ2 axis. Left out: as for λ1.")

    def masses(self, scanned: tuple[float, ...]) -> tuple[float, ...]:
        return self.m2 or (min(scanned, key=lambda m2: abs(m2 - 0.065)),)

    def cost(self, problem: FitProblem) -> Cost:
        fit, cells = (
            fit_cost(problem),
            (len(self.lambda1 or ()) or MAP_SIDE) * (len(self.lambda2 or ()) or MAP_SIDE),
        )
        return replace(fit, seconds=3 * fit.seconds + 0.02 * cells, memory=2 * fit.memory)

    def check_against(self, config: Any) -> None:
        check_mappable(config.fit.free_couplings())
        config.fit.check_against(config)
        config.fit.criterion().check_fittable(config.fit.free_couplings())


def mapped(
    m2: float,
    vertices: Vertices,
    problem: Row,
    lambda1: list[float] | None,
    lambda2: list[float] | None,
    progress: Progress | None,
) -> Row:
    lambda1, lambda2 = lambda1 or default_axis("lambda1", m2), lambda2 or default_axis("lambda2", m2)
    found = map_of(stored_problem(problem), vertices(m2), lambda1, lambda2, progress)
    return vars(found) | {"fit": found.fit.to_dict(), "lambda1": lambda1, "lambda2": lambda2}


def default_axis(coupling: str, m2: float) -> list[float]:
    """From the bound of Eq. (50) to its mirror image."""
    return np.round(coupling_units(m2)[coupling] * np.linspace(-1, 1, MAP_SIDE), 6).tolist()


CHI2_MAP = Table(
    "chi2_map",
    "χ² over (λ1, λ2), at the best scale and, if it is free, the best λ3. The local minima follow the grid.",
    (
        OBJECTIVE,
        *THEORY_COLUMNS,
        *common("m2", *COUPLING_NAMES, "scale"),
        Column("chi2", "χ². Empty where there is a tachyon, or no convergence in link number."),
        Column(
            "local_minimum", "True for a minimum, which lies off the grid and is checked by a full solve."
        ),
        Column("two_link_2pp", "At a minimum, the probability of two links in the lowest 2++."),
    ),
)


def tabulate(maps: Sequence[Stored], theory: dict[str, Any], objective: str) -> Findings:
    findings, rows = Findings(), []
    for result in maps:
        found = result.data()
        fit = Fit.from_dict(found["fit"])
        known = {"objective": objective, **theory, "m2": fit.m2}
        absent = dict.fromkeys([*COUPLING_NAMES, *own_names(theory)], 0.0)
        fixed = result.settings["problem"]["fixed"]
        for i, j in np.ndindex(found["chi2"].shape):
            place = {"lambda1": found["lambda1"][i], "lambda2": found["lambda2"][j]}
            cells = {name: found[name][i, j] for name in ("lambda3", "scale", "chi2")}
            rows.append({**known, **absent, **place, **cells, **fixed, "local_minimum": False})
        minima = [minimum for minimum in fit.minima if not minimum.spurious]
        for minimum in minima:
            cells = {"scale": minimum.scale, "chi2": minimum.chi2, "two_link_2pp": minimum.two_link}
            rows.append({**known, **vars(minimum.couplings), **cells, "local_minimum": True})
        findings.headlines.append(f"χ² map at m² = {fit.m2:.12g}: {len(minima)} local minima")
    findings.tables[CHI2_MAP] = rows
    return findings


def chi2_maps(results: Results) -> pd.DataFrame:
    table = results.tables["chi2_map"]
    nearest = sorted(table.m2.unique(), key=lambda m2: abs(m2 - results.m2))[:MOST_MAPS]
    shown = table[table.m2.isin(nearest)][["m2", "lambda1", "lambda2", "chi2", "local_minimum"]]
    shown = shown.assign(lambda3=table.get("lambda3"))
    return shown if shown.chi2.notna().any() else shown[:0]


def draw_chi2_map(table: pd.DataFrame) -> Figure:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    maps = groups(table, ["m2"])
    figure, axes = panels(len(maps), height=3.0)
    # The valleys matter, so the scale stops well short of the largest χ².
    lowest = max(table.chi2.min(), 0.1)
    norm = LogNorm(lowest, np.clip(table.chi2.max(), 3 * lowest, 20 * lowest))
    for panel, rows in zip(axes, maps, strict=True):
        title = setting(rows, "m2") if len(maps) > 1 else ""
        mesh = shade(panel, rows[~rows.local_minimum], "chi2", title, cmap=COLOUR_MAP, norm=norm)
        minima = rows[rows.local_minimum]
        panel.plot(minima.lambda1, minima.lambda2, "*", **STAR)
    figure.colorbar(mesh, ax=axes, label=r"$\chi^2$", extend="max").ax.yaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=FormatStrFormatter("%g"),
        minor_formatter=NullFormatter(),
    )
    return figure


FIGURE = Drawing(
    "chi2_map",
    ("chi2_map",),
    chi2_maps,
    draw_chi2_map,
    "χ² over the plane of λ1 and λ2, with every local minimum marked by a star. Blank cells have a "
    "tachyon, cannot be extrapolated, or lie beyond the grid. Compare section 4.3 of the paper.",
    fitted_with,
)
STAGE = Stage(Chi2MapSection, (CHI2_MAP,), (FIGURE,), by_default=False, on_request=True)
