"""Our values of the published numbers that are read from a run's tables, at the paper's settings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lctl.errors import LctlError
from lctl.inputs.published import (
    DENSITY_K,
    EIGHT_LINK_TRUNCATION,
    PAPER_TRUNCATIONS,
    STRUCTURE_TRUNCATION,
    PublishedNumber,
    paper_point,
    table1_row,
    table2_masses,
)
from lctl.parameters import SHAPE_COLUMNS, Truncation
from lctl.plots.selection import parameters
from lctl.terms import FIRST_COUPLINGS

# An eigenvector is in error by about its residual over the gap, and Table 2 has three decimals.
LOOSEST_TOLERANCE = 1e-5
TABLES_READ = (
    "spectrum",
    "structure",
    "extrapolated",
    "string_tension",
    "density_of_states",
    "trajectory",
    "fit_levels",
    "convergence_fits",
)


class NotComparable(LctlError):
    """The run has no value that stands for a published number. The message says why."""


@dataclass(frozen=True)
class Run:
    """`changed` names the stage settings that are not at their defaults, as in "string_tension.K"."""

    tables: Mapping[str, pd.DataFrame]
    scheme: str
    tolerance: float
    changed: Collection[str] = ()
    _selected: dict[tuple[str, float | None, bool], pd.DataFrame] = field(default_factory=dict, init=False)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise NotComparable(f"this run makes no {name}.csv")
        return self.tables[name]

    def require_defaults(self, section: str, harmless: Collection[str] = ()) -> None:
        """A stage's defaults are the paper's settings. Only its `harmless` keys may have been changed."""
        for setting in self.changed:
            owner, _, key = setting.partition(".")
            if owner == section and key not in harmless:
                raise NotComparable(f"{setting} is not the default, which follows the paper")

    def paper_rows(self, name: str, m2: float | None, *, scaled: bool = True) -> pd.DataFrame:
        """The rows at the couplings of one row of Table 1, and at its scale if `scaled`."""
        if (key := (name, m2, scaled)) not in self._selected:
            self._selected[key] = self._select(*key)
        return self._selected[key]

    def _select(self, name: str, m2: float | None, scaled: bool) -> pd.DataFrame:
        rows, point = self.table(name), paper_point(m2)
        if self.scheme != "paper":
            raise NotComparable(f"the scheme is {self.scheme} and only `paper` gives the published numbers")
        if self.tolerance > LOOSEST_TOLERANCE:
            raise NotComparable(f"the eigensolver's tolerance is above {LOOSEST_TOLERANCE:g}")
        rows = near_m2(rows[rows.source != "fit"], m2)
        rows = rows[
            ~rows[[name for name in parameters(rows) if name not in ("m2", *FIRST_COUPLINGS)]].any(axis=1)
        ]
        wanted = [*FIRST_COUPLINGS] + ["scale"] * scaled
        for column in wanted:
            rows = rows[np.isclose(rows[column].astype(float), getattr(point, column), rtol=1e-9, atol=0)]
        if rows.empty:
            settings = ", ".join(f"{column} = {getattr(point, column):g}" for column in ["m2", *wanted])
            raise NotComparable(f"{name}.csv has no row at {settings}")
        # A scan can hold the same point twice, under two names or at two nearby m².
        first = rows.iloc[0]
        return rows[(rows.source == first.source) & (rows.m2 == first.m2)]


def near_m2(rows: pd.DataFrame, m2: float | None) -> pd.DataFrame:
    """The rows whose m² rounds to that of a row of Table 1."""
    printed = table1_row(m2)["m2"]
    half_unit = printed.digit_tolerance if printed.published else 0
    return rows[(rows.m2 - printed.published).abs() <= half_unit]


def at_truncation(rows: pd.DataFrame, truncation: Truncation) -> pd.DataFrame:
    rows = rows[rows.K.eq(truncation.K) & rows.p_max.eq(truncation.p_max)]
    if rows.empty:
        raise NotComparable(f"this run has no levels at {truncation}")
    return rows


def of_state(rows: pd.DataFrame, number: PublishedNumber) -> pd.DataFrame:
    rows = rows[rows.P1.eq(number.P1) & rows.C.eq(number.C) & rows.level.eq(number.level)]
    if rows.empty:
        raise NotComparable(f"this run has no level {number.level} at P1 = {number.P1} and C = {number.C}")
    return rows


def _mass(run: Run, number: PublishedNumber) -> float:
    rows = of_state(run.paper_rows("extrapolated", number.m2), number)
    run.require_defaults("extrapolation", harmless=["hold_out_above"])
    # Read from the table, since a truncation that failed is missing there too.
    solved = of_state(run.paper_rows("spectrum", number.m2), number)
    if set(zip(solved.K, solved.p_max, strict=True)) != {(t.K, t.p_max) for t in PAPER_TRUNCATIONS}:
        raise NotComparable("the level is not extrapolated from exactly the paper's seven truncations")
    return rows.M2_over_sigma.iloc[0]


def _structure(run: Run, number: PublishedNumber, truncation: Truncation = STRUCTURE_TRUNCATION) -> pd.Series:
    return of_state(
        at_truncation(run.paper_rows("structure", number.m2, scaled=False), truncation), number
    ).iloc[0]


def _truncation_error(run: Run) -> float:
    shares = []
    for number in table2_masses():
        limit = _mass(run, number)
        rows = of_state(at_truncation(run.paper_rows("spectrum", number.m2), STRUCTURE_TRUNCATION), number)
        shares.append(rows.M2_over_sigma.iloc[0] / limit - 1)
    return float(np.sqrt(np.mean(np.square(shares))))


def _eight_link_content(run: Run) -> float:
    return max(_structure(run, number, EIGHT_LINK_TRUNCATION).prob_8_links for number in table2_masses())


def _link_number_mixing(run: Run) -> float:
    main = [
        _structure(run, number)[[f"prob_{p}_links" for p in (2, 4, 6)]].max() for number in table2_masses()
    ]
    return 1 - float(np.median(main))


def _tension(run: Run, number: PublishedNumber) -> pd.Series:
    rows = run.paper_rows("string_tension", number.m2)
    run.require_defaults("string_tension")
    return rows.iloc[0]


def _density(run: Run, number: PublishedNumber) -> pd.Series:
    row = run.paper_rows("density_of_states", number.m2).iloc[0]
    run.require_defaults("density_of_states", harmless=["K", "hagedorn"])
    if row.K != DENSITY_K:
        raise NotComparable(f"the density of states is fitted at K = {row.K:g} and not {DENSITY_K}")
    return row


def _model_fit(run: Run, number: PublishedNumber) -> float:
    return run.table("convergence_fits").set_index("quantity").value[number.quantity]


def _minima(run: Run) -> pd.DataFrame:
    table = run.table("trajectory")
    if (table.objective != "lattice").any():
        raise NotComparable("this run fits no lattice spectrum")
    return table.dropna(subset="lambda1")


def _chosen(run: Run, m2: float | None = None) -> pd.DataFrame:
    rows = _minima(run)
    rows = rows[rows.chosen.astype(bool)]
    rows = rows if m2 is None else near_m2(rows, m2)
    if rows.empty:
        raise NotComparable("this run has no chosen minimum there")
    return rows


def _m2_without_minimum(run: Run) -> float:
    failed = set(run.table("trajectory").m2) - set(_chosen(run).query("good").m2)
    if not failed:
        raise NotComparable("every m² of this run has a good minimum")
    return min(failed)


def _smallest_lambda3(run: Run) -> float:
    rows = _chosen(run)
    if rows.lambda3_error.isna().all():
        raise NotComparable("this run holds λ3 fixed")
    return rows.lambda3.min()


def _far_branch_lambda2(run: Run) -> float:
    rows = _minima(run).query("lambda1 < 0 < lambda2")
    if rows.empty:
        raise NotComparable("this run finds no minimum with λ1 < 0 < λ2")
    return rows.lambda2.median()


def _fitted_levels(run: Run) -> float:
    first = _chosen(run).iloc[0]
    levels = run.table("fit_levels")
    return len(levels[levels.m2.eq(first.m2) & levels.branch.eq(first.branch)])


Measure = Callable[[Run, PublishedNumber], float]

MEASURED: dict[str, Measure] = {
    "M2_over_sigma": _mass,
    **dict.fromkeys(SHAPE_COLUMNS, lambda run, n: _structure(run, n)[n.quantity]),
    "truncation_error": lambda run, _: _truncation_error(run),
    "eight_link_content": lambda run, _: _eight_link_content(run),
    "link_number_mixing": lambda run, _: _link_number_mixing(run),
    **dict.fromkeys(("a2_sigma", "b_over_sigma"), lambda run, n: _tension(run, n)[n.quantity]),
    "coupling_mismatch": lambda run, n: abs(_tension(run, n).ratio - 1),
    "density_constant": lambda run, n: _density(run, n).constant,
    "density_temperature": lambda run, n: _density(run, n).T_c,
    "density_power": lambda run, n: -1 - _density(run, n).alpha,
    "density_alpha": lambda run, n: _density(run, n).alpha,
    "density_temperature_error": lambda run, n: _density(run, n).T_c_error / _density(run, n).T_c,
    **dict.fromkeys(("transverse_constant", "transverse_power"), _model_fit),
    **dict.fromkeys(("two_link_limit", "two_link_slope", "two_link_curvature"), _model_fit),
    **dict.fromkeys(
        ("lambda1", "lambda2", "scale", "chi2"), lambda run, n: _chosen(run, n.m2).iloc[0][n.quantity]
    ),
    "m2_without_minimum": lambda run, _: _m2_without_minimum(run),
    "other_trajectories": lambda run, _: len(set(_minima(run).branch) - set(_chosen(run).branch)),
    "far_branch_lambda2": lambda run, _: _far_branch_lambda2(run),
    "fitted_levels": lambda run, _: _fitted_levels(run),
    "smallest_lambda3": lambda run, _: _smallest_lambda3(run),
}
