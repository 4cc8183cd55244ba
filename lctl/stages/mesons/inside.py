"""The inside of the π and ρ as one function of a model, so that one estimate gives every error."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lctl.errors import NoResult
from lctl.fitter.budget import Recipe, estimate
from lctl.fitter.family import Family
from lctl.inputs.mesons import measured_properties
from lctl.point import Point
from lctl.stages.mesons.tables import AMPLITUDE, FORM_FACTORS, GENERALISED, INSIDE, PARTONS, PROPERTIES
from lctl.store.csv_tables import Table
from lctl.tables.columns import Row

SECTORS: dict[str, Row] = {"pi": {"irrep": "A2", "C": 1}, "rho": {"irrep": "A1", "C": -1}}
EXPECTED = ("f_over_sqrt_sigma", "f_MeV", "xi2", "no_link", "x_quarks", "prob_aligned")
RADII = ("charge_radius_fm", "radius_fm")
# Rounding must not give an error, or a doubtful limit, to what a sum rule fixes.
DECIMALS = 10


class Entry(NamedTuple):
    """A row of a table, with its value. One that depends on x has a value at each point of its `grid`."""

    table: Table
    cells: Row
    values: Any
    grid: Any = None

    def at(self, x: Sequence[float]) -> list[tuple[Row, float]]:
        """The first cell is special, as is the last, so neither takes part and nothing is extrapolated."""
        from scipy.interpolate import CubicSpline

        if self.grid is None:
            return [(self.cells, self.values)]
        grid, values = self.grid[1:-1], self.values[1:-1]
        usable = len(grid) > 2 and np.isfinite(values).all()
        found = CubicSpline(grid, values, extrapolate=False)(x) if usable else np.full(len(x), np.nan)
        return [(self.cells | {"x": each}, value) for each, value in zip(x, found, strict=True)]


def entries(model: Any, Q: Sequence[float], sqrt_sigma_MeV: float) -> Iterator[Entry]:
    """`Q` is in √σ, which means the same at each m², as aQ would not."""
    for meson, sector in SECTORS.items():
        asked = sector | {"sqrt_sigma_MeV": sqrt_sigma_MeV}
        partons = model.distributions(levels=1, **asked)
        if partons.a2_sigma is None:
            raise NoResult("the string tension is not positive, so there is no lattice spacing")
        aQ = [math.sqrt(partons.a2_sigma) * each for each in (Q if meson == "pi" else [0])]
        probed = model.form_factors(levels=3 if meson == "pi" else 1, aQ=aQ, **asked)
        known = dict(partons.to_frame().iloc[0]) | dict(probed.to_frame("meson_radii").iloc[0])
        for name in (*EXPECTED, *RADII):
            yield Entry(PROPERTIES, {"meson": meson, "quantity": name}, known[name])
        if meson == "pi":
            transfers = [{"Q_over_sqrt_sigma": each, "Q_MeV": each * sqrt_sigma_MeV} for each in Q]
            yield from _curves(partons, probed.sectors[0], transfers)


def _curves(partons: Any, probed: Row, transfers: Sequence[Row]) -> Iterator[Entry]:
    K = partons.truncation.K
    grids = {"quark": partons.x, "link": np.arange(1, K) / K}
    for current in "FA":
        # The two levels above the pion cross as the cut-offs change, which leaves their sum as it is.
        own, onward = probed[current][0, 0], np.linalg.norm(probed[current][0, 1:], axis=0)
        for transition, values in ((False, own), (True, onward)):
            for transfer, value in zip(transfers, values, strict=True):
                yield Entry(FORM_FACTORS, {"current": current, "transition": transition} | transfer, value)
    yield Entry(AMPLITUDE, {}, partons.phi[0], grids["quark"])
    for parton, grid in grids.items():
        yield Entry(PARTONS, {"parton": parton}, getattr(partons, parton)[0], grid)
        for transfer, shares in zip(transfers, probed["H"][parton][0], strict=True):
            yield Entry(GENERALISED, {"parton": parton} | transfer, K * shares, grid)


def inside_rows(
    family: Family, recipe: Recipe, Q: Sequence[float], x: Sequence[float], sqrt_sigma_MeV: float
) -> dict[str, list[Row]]:
    """The rows of each of `INSIDE`, by its name."""
    # This import points upwards, so that the tables hold just what `fit.estimate` gives a user.
    from lctl.meson_model import model_at

    def numbers(model: Any) -> np.ndarray:
        values = [value for each in entries(model, Q, sqrt_sigma_MeV) for _, value in each.at(x)]
        return np.round(values, DECIMALS)

    found = estimate(family, numbers, recipe, lambda point: numbers(model_at(point)))
    budgets = iter(found.to_frame().drop(columns=["name", "missing", "lowest", "highest"]).to_dict("records"))
    finest, measured = model_at(_finest(family, recipe)), measured_properties(sqrt_sigma_MeV)
    on_grid = finest.columns | {"K": finest.truncation.K, "p_max": finest.truncation.p_max}
    rows: dict[str, list[Row]] = {table.name: [] for table in INSIDE}
    for each in entries(finest, Q, sqrt_sigma_MeV):
        for cells, _ in each.at(x):
            beside = measured.get((cells.get("meson"), cells.get("quantity")))
            rows[each.table.name].append(
                found.point.columns | cells | next(budgets) | (beside._asdict() if beside else {})
            )
        for point, value in zip(each.grid, each.values, strict=True) if each.grid is not None else ():
            rows[each.table.name].append(on_grid | each.cells | {"x": float(point), "value": float(value)})
    return rows


def _finest(family: Family, recipe: Recipe) -> Point:
    """The refit at the largest K that has one."""
    for truncation in sorted(recipe.truncations, key=lambda each: (-each.K, -each.link_numbers[-1])):
        with suppress(NoResult):
            minimum = family.refits(recipe.m2, truncation, recipe.levels, recipe.shift)["minimum"]
            return replace(family.point(recipe.m2, minimum), cutoffs=family.problem.at(truncation).cutoffs)
    raise NoResult("no cut-off could be fitted")
