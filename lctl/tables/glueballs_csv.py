"""glueballs.csv: the masses at K, p → ∞, with their errors."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation
from lctl.runs.job import Job, Result
from lctl.stages.extrapolation import Form
from lctl.stages.fit import Criterion, FittedLevel, Minimum, MovingSpeed
from lctl.stages.glueballs import ERROR_PARTS, Glueball, glueball_masses, with_lattice_labels
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common

GLUEBALLS = Table(
    "glueballs",
    "Each glueball at K, p → ∞, with the couplings fitted afresh at each cut-off. See glueballs.md.",
    (
        Column(
            "state",
            "J, P1 (in 3+1, P), C and stars. A level with no condition takes the lattice's next state.",
        ),
        Column("status", "`fitted` if its lattice mass is a condition of the fit, or else `predicted`."),
        Column("M_over_sqrt_sigma", "The mass.", "√σ"),
        Column("error", "The next five in quadrature. Empty if the run cannot give one of them.", "√σ"),
        Column("error_K", "From the extrapolation in K.", "√σ"),
        Column("error_p_max", "From the extrapolation in link number.", "√σ"),
        Column("error_counterterm", "Shift of the limit under `counterterm_shift`; `dressed` only.", "√σ"),
        Column("error_fit", "From the fitted parameters, times √(χ²/dof) if that is above 1.", "√σ"),
        Column("error_trajectory", "The rms distance of the mass at the trajectory's other m².", "√σ"),
        Column("lattice", "The Euclidean lattice's mass, as measured.", "√σ"),
        Column("lattice_error", "Its error.", "√σ"),
        Column("c2", "Speed of light squared, at the fit's own cut-offs."),
        Column("c2_fitted", "Whether `c2` is a condition of the fit."),
        Column("J", "|J| of `state`. It is assigned, not measured."),
        *common("P1", "irrep", "C", "level", "M2_over_sigma"),
        Column("M_MeV", "In 3+1, the mass at `sqrt_sigma_MeV`.", "MeV"),
        Column("error_MeV", "Its error, without that of √σ.", "MeV"),
        *POINT_COLUMNS,
        Column("warning", "Why the extrapolation should not be taken at face value."),
    ),
)
TABLES = (GLUEBALLS,)
HEADLINE_STATES = 7


def write_tables(
    job: Job, *, m2: float, form: dict[str, Any], lattice: list[list[Any]], sqrt_sigma_MeV: float | None
) -> None:
    along = {result.point.m2: result for result in job.results("trajectory")}
    refits, shifted = (_by_truncation(job.results("refits"), key) for key in ("minimum", "shifted"))
    if m2 not in along or not refits:
        hint = f": set glueballs.m2 to one of {', '.join(map(str, along))}" if set(along) - {m2} else ""
        reason = "no cut-off could be fitted" if m2 in along else f"the trajectory has no point{hint}"
        job.warn(f"no masses at m2 = {m2:g}, where {reason}", point="glueballs.csv", severity="failed")
        job.write_table(GLUEBALLS, [])
        return
    result, measured = along.pop(m2), [LatticeLevel(*level) for level in lattice]
    quoted = Minimum.from_dict(result["minimum"])
    quoted = replace(quoted, levels=tuple(with_lattice_labels(quoted.levels, measured)))
    others = [Minimum.from_dict(each["minimum"]) for each in along.values()]
    found = glueball_masses(
        m2, quoted, refits, shifted if result.point.theory.scheme == "dressed" else None, others, Form(**form)
    )
    criterion = Criterion.from_dict(result.settings["problem"]["criterion"])
    rows = [
        result.point.columns
        | _cells(each, criterion, measured)
        | {"c2_fitted": _has_speed(each.level, quoted, criterion)}
        | (
            {"M_MeV": sqrt_sigma_MeV * each.M, "error_MeV": sqrt_sigma_MeV * each.error}
            if sqrt_sigma_MeV
            else {}
        )
        for each in found
    ]
    job.write_table(GLUEBALLS, rows)
    _report(job, rows, m2)


def _by_truncation(results: list[Result], key: str) -> dict[Truncation, Minimum]:
    return {
        Truncation(each.settings["K"], each.settings["p_max"]): Minimum.from_dict(each[key])
        for each in results
        if each.data(key)
    }


def _has_speed(level: FittedLevel, minimum: Minimum, criterion: Criterion) -> bool:
    place = sum(
        each.sector.multiplicity for each in minimum.levels if each.C == level.C and each.M2 < level.M2
    )
    moving = [(each.C, each.level) for each in criterion.conditions if isinstance(each, MovingSpeed)]
    return (level.C, place) in moving or any(
        state.label == level.state for states in criterion.speed_states for state in states
    )


def _cells(glueball: Glueball, criterion: Criterion, lattice: list[LatticeLevel]) -> dict[str, Any]:
    level = glueball.level
    measured = next((state for state in lattice if state.label == level.state), None)
    return {
        **{name: getattr(level, name) for name in ("state", "J", "P1", "irrep", "C", "level", "c2")},
        "status": "fitted" if level.state in [state.label for state in criterion.masses] else "predicted",
        "M_over_sqrt_sigma": glueball.M,
        "M2_over_sigma": glueball.M**2,
        "error": glueball.error,
        **{f"error_{part}": glueball.errors.get(part) for part in ERROR_PARTS},
        "lattice": measured and measured.M_over_sqrt_sigma,
        "lattice_error": measured and measured.error,
        "warning": "; ".join(glueball.warnings),
    }


def _report(job: Job, rows: list[dict[str, Any]], m2: float) -> None:
    job.headline(f"Glueball masses M/√σ at m² = {m2:g}, for K, p → ∞:", lead=True)
    for row in rows[:HEADLINE_STATES]:
        error = "(no error)" if math.isnan(row["error"]) else f"± {row['error']:.2f}"
        beside = f"   lattice {row['lattice']:.2f}" if row["lattice"] else ""
        beside += f"   {row['M_MeV']:.0f} MeV" if "M_MeV" in row else ""
        state = f"{row['state']:6}" + (f" {row['irrep']:2}" if row["irrep"] else "")
        job.headline(
            f"    {state} {row['M_over_sqrt_sigma']:.2f} {error}   {row['status']:9}{beside}",
            lead=True,
        )
    compared = [row for row in rows if row["lattice"] and row["error"] > 0]
    distances = [
        abs(row["M_over_sqrt_sigma"] - row["lattice"]) / math.hypot(row["error"], row["lattice_error"])
        for row in compared
    ]
    if far := sum(distance > 2 for distance in distances):
        worst = max(abs(row["M_over_sqrt_sigma"] / row["lattice"] - 1) for row in compared)
        message = (
            f"{far} of {len(compared)} masses lie over two errors from the lattice's, which they miss by up "
            f"to {100 * worst:.0f} %: the errors do not cover the terms that the potential leaves out"
        )
        job.warn(message, point="glueballs.csv", grave=True)
    speeds = [row["c2"] for row in rows if row["c2"] is not None and not row["c2_fitted"]]
    if slow := sum(abs(c2 - 1) > 0.5 for c2 in speeds):
        message = (
            f"Lorentz invariance is not restored: {slow} of the {len(speeds)} speeds that were not fitted "
            f"miss c² = 1 by over 0.5, from {min(speeds):.1f} to {max(speeds):.1f}"
        )
        job.warn(message, point="glueballs.csv", grave=True)
    if unknown := sum(math.isnan(row["error"]) for row in rows):
        needs = "it takes three K at one p_max, two p_max, and two m² on the trajectory"
        job.warn(f"{unknown} of {len(rows)} masses have no error: {needs}", point="glueballs.csv", grave=True)
