"""The counterterm Δ* of scheme `dressed` at which the levels stop drifting in K. See docs/continuum.md."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lctl.basis import Basis
from lctl.errors import Doubt, InputError, PhysicsWarning
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation
from lctl.point import Point
from lctl.settings.fields import Section
from lctl.solver.cost import require_solvable
from lctl.solver.levels import Spectrum, solve_trial
from lctl.solver.validity import warn
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, TWO_AXES, spacetime
from lctl.stages.stage import Findings, Stage, Stored
from lctl.store.csv_tables import Column, Table
from lctl.support.display import Columns, Tabular
from lctl.support.latex import Quoted, latex_results
from lctl.support.progress_bar import progress_bar
from lctl.tables.columns import POINT_COLUMNS, Row
from lctl.tables.headlines import span
from lctl.terms import Term, named_couplings, takes_couplings
from lctl.vertices import VertexTables, vertex_tables

# M²(K) − 3M²(2K) + 2M²(4K) removes a constant and 1/K. Of b ln K it leaves the change over a doubling of K.
WEIGHTS = {1: 1, 2: -3, 4: 2}
FIRST = {ONE_AXIS.name: Truncation(6, 6), TWO_AXES.name: Truncation(5, 6, dimensions=TWO_AXES.name)}
# The next levels cross others between these K.
LEVELS = {
    ONE_AXIS.name: {Sector(1, 1): 2, Sector(-1, -1): 2, Sector(-1, 1): 1, Sector(1, -1): 1},
    TWO_AXES.name: {Sector(C=C, irrep=i): 1 for i, C in [("A1", 1), ("B1", 1), ("E", 1), ("E", -1)]},
}
# An offset this large moves the lightest level near the trajectory by 3 % for each doubling of K.
FAR = 0.03
# Near the trajectory the levels agree to 0.02.
LARGEST_SPREAD = 0.04
_LAST_STEP = 0.003
# The error of a level goes as its square, and moves Δ* by far less than the last step.
_TOLERANCE = 1e-3
_MOST_STEPS = 6


class CountertermCheckSection(Section):
    """Estimates the best counterterm Δ* at each coupling point. It runs only in scheme `dressed`."""


@dataclass(frozen=True, repr=False)
class CountertermEstimate(Tabular):
    """Δ*, and the rms `spread` of the values that single levels prefer, in units of g²N/a.

    At another Δ, a typical M² moves by `sensitivity` × (Δ − Δ*) more for each doubling of K.
    `reason` says why the estimate is not `reliable`, and is empty if it is.
    """

    counterterm: float
    spread: float
    sensitivity: float
    reason: str

    @property
    def reliable(self) -> bool:
        return not self.reason

    @property
    def columns(self) -> dict[str, float | bool]:
        """Its cells in a table, where `counterterm` is the Δ in use."""
        return {
            "best_counterterm": self.counterterm,
            "spread": self.spread,
            "sensitivity": self.sensitivity,
            "reliable": self.reliable,
        }

    def _columns(self) -> Columns:
        return {name: [value] for name, value in self.columns.items()}

    def _parts(self) -> list[str | Columns]:
        verdict = "reliable" if self.reliable else f"NOT reliable ({self.reason})"
        columns = {name: [f"{getattr(self, name):.3g}"] for name in ("counterterm", "spread", "sensitivity")}
        return [f"CountertermEstimate: {verdict}; Δ* and its spread in g²N/a", columns]

    def to_latex(self) -> str:
        """Δ* for a paper, with its spread as the error."""
        quoted = [Quoted("best_counterterm", r"$\Delta^*$", "spread")]
        setting = "The error is the rms spread of the values that single levels prefer."
        doubts = [] if self.reliable else [f"It is not reliable: {self.reason}"]
        return latex_results([self.columns], quoted, setting, doubts)

    def is_far_from(self, counterterm: float) -> bool:
        """An unreliable estimate is far from nothing."""
        return self.reliable and abs(counterterm - self.counterterm) > FAR


@takes_couplings
def estimate_counterterm(
    *,
    m2: float,
    threads: int | None = None,
    dimensions: str = DEFAULT_DIMENSIONS,
    terms: Iterable[Term] = (),
    **couplings: float,
) -> CountertermEstimate:
    """The Δ that best stops the slow drift in K of a few low levels. It takes a few seconds.

    >>> best = lctl.estimate_counterterm(m2=0.065, lambda1=-0.1, lambda2=-0.2, lambda3=100)
    >>> counterterm = best.counterterm if best.reliable else None
    """
    tables = vertex_tables(m2, "dressed", dimensions=dimensions, terms=terms)
    strengths = named_couplings(estimate_counterterm, couplings, tables.terms)
    with progress_bar("estimate_counterterm"):
        found = best_counterterm(tables, strengths, threads)
    if not found.reliable:
        warn(f"do not use this estimate: {found.reason}")
    return found


def best_counterterm(
    tables: VertexTables, couplings: Couplings, threads: int | None = None
) -> CountertermEstimate:
    """Least squares by Gauss-Newton steps. The Δ of `tables` plays no part."""
    if tables.scheme != "dressed":
        raise InputError(f"a counterterm needs scheme dressed, and the scheme is {tables.scheme}")
    best, smallest = spacetime(tables.dimensions).counterterm, FIRST[tables.dimensions]
    require_solvable(replace(smallest, K=max(WEIGHTS) * smallest.K), 1, LEVELS[tables.dimensions])
    latest: dict[tuple[int, Sector], Spectrum] = {}
    for _ in range(_MOST_STEPS):
        drift, slope, lightest = _drift(tables.with_counterterm(best), couplings, threads, latest)
        step = -float(drift @ slope / (slope @ slope))
        best += step
        if abs(step) < _LAST_STEP or not 0 <= best <= 10:
            break
    spread = float(np.linalg.norm(drift + step * slope) / np.linalg.norm(slope))
    faults = {
        "no counterterm stops the drift": best < 0 or abs(step) >= _LAST_STEP,
        "the levels prefer very different counterterms": spread > LARGEST_SPREAD,
        "there is a tachyon": lightest < 0,
    }
    reason = next((fault for fault, found in faults.items() if found), "")
    return CountertermEstimate(best, spread, math.sqrt(np.mean(slope**2)), reason)


def _drift(
    tables: VertexTables,
    couplings: Couplings,
    threads: int | None,
    latest: dict[tuple[int, Sector], Spectrum],
) -> tuple[np.ndarray, np.ndarray, float]:
    """The slow drift of each level, its derivative by Δ, and the lowest M² met.

    Each solve starts from its `latest` result, and replaces that.
    """
    M2, slopes, levels, smallest = [], [], LEVELS[tables.dimensions], FIRST[tables.dimensions]
    for times in WEIGHTS:
        bases = [Basis(replace(smallest, K=times * smallest.K), sector) for sector in levels]
        first = Hamiltonian(bases[0], tables, couplings, threads=threads)
        for basis in bases:
            key = times, basis.sector
            found = latest[key] = solve_trial(
                first.on(basis), levels[basis.sector], _TOLERANCE, latest.get(key)
            )
            M2 += [*found.M2]
            slopes += [x @ found.hamiltonian.term("counterterm").apply(x) for x in found.vectors]
    drift, slope = list(WEIGHTS.values()) @ np.reshape([M2, slopes], (2, len(WEIGHTS), -1))
    return drift, slope, min(M2)


def checked_estimate(point: Point, threads: int | None) -> CountertermEstimate:
    """With a warning if it is unreliable, or far from the point's own Δ."""
    found, used = best_counterterm(point.tables, point.couplings, threads), point.tables.counterterm or 0.0
    if not found.reliable:
        doubt = Doubt(
            f"the counterterm cannot be checked: {found.reason}",
            "The levels may drift with K. Compare a few values of K before you trust one.",
        )
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    if found.is_far_from(used):
        drift = found.sensitivity * abs(used - found.counterterm)
        doubt = Doubt(
            f"counterterm = {used:g} is far from the best one, {found.counterterm:.3f}: "
            f"a typical M² drifts by {drift:.2f} g²N/a for each doubling of K",
            "This adds to the error of the limit in K. To remove it, set `counterterm` to the best value.",
        )
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    return found


def estimate_cells(point: Point, threads: int | None) -> dict[str, Row]:
    found = checked_estimate(point, threads)
    return {"cells": {**found.columns, "far": found.is_far_from(point.tables.counterterm or 0.0)}}


COUNTERTERM = Table(
    "counterterm",
    "In scheme `dressed`: the counterterm that best stops the drift in K at each point. See continuum.md.",
    (
        *POINT_COLUMNS,
        Column("best_counterterm", "Δ*, from the drift of a few low levels at p ≤ 6.", "g²N/a"),
        Column("spread", "The rms spread of the Δ that single levels prefer.", "g²N/a"),
        Column("sensitivity", "Change of a typical M² over a doubling of K, for each unit of Δ − Δ*."),
        Column("reliable", "Whether the levels agree on a Δ*, with no tachyon."),
        Column("far", "Whether a reliable Δ* is far enough from `counterterm` to make the levels drift."),
    ),
)


def tabulate(estimates: Sequence[Stored]) -> Findings:
    rows = [stored.point.columns | stored["cells"] for stored in estimates]
    findings = Findings({COUNTERTERM: rows})
    if best := [row["best_counterterm"] for row in rows if row["reliable"]]:
        findings.headlines.append(
            f"best counterterm {span(best, 3)}, at the {len(best)} of {len(rows)} points that fix one"
        )
    return findings


STAGE = Stage(CountertermCheckSection, (COUNTERTERM,))
