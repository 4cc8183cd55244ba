"""glueballs.csv: the fit repeated at each cut-off, and its masses at K, p → ∞ with their errors."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

from lctl.analysis.extrapolation import Form
from lctl.analysis.glueball_masses import ERROR_PARTS, Glueball, glueball_masses, with_lattice_labels
from lctl.analysis.lattice_level import LatticeLevel
from lctl.analysis.trajectory import Criterion, Minimum, fit_couplings
from lctl.analysis.trajectory.branches import is_same_branch
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.parameters import Truncation
from lctl.pipeline.columns import POINT_COLUMNS, common
from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan
from lctl.pipeline.points import PlannedPoint
from lctl.pipeline.stages.fit.minima import fit_arguments
from lctl.pipeline.stages.fit.problem import fit_problem
from lctl.pipeline.stages.grid.jobs import vertices_jobs
from lctl.pipeline.task import NoResult, Result, Task
from lctl.store.tables import Column, Table

GLUEBALLS = Table(
    "glueballs",
    "Each glueball at K, p → ∞, with the couplings fitted afresh at each cut-off. See glueballs.md.",
    (
        Column("state", "J, P1, C and stars. A level with no condition takes the lattice's next state."),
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
        *common("P1", "C", "level", "M2_over_sigma"),
        *POINT_COLUMNS,
        Column("warning", "Why the extrapolation should not be taken at face value."),
    ),
)
TABLES = (GLUEBALLS,)
HEADLINE_STATES = 7


def add_jobs(plan: Plan) -> None:
    config, section = plan.config, plan.config.glueballs
    points = [point for point in plan.points if point.fit]
    if not points:
        plan.notices.append("glueballs.csv is not written: it needs the fit")
        return
    wanted = points[(len(points) - 1) // 2].m2 if section.m2 is None else section.m2
    quoted = min(points, key=lambda point: abs(point.m2 - wanted))

    def job(point: PlannedPoint, truncation: Truncation | None = None, shift: float = 0.0) -> Job:
        problem = fit_problem(plan, truncation)
        return plan.compute(
            "refit",
            refit,
            point=point,
            label=f"{truncation or 'all levels'}" + f", counterterm + {shift:g}" * bool(shift),
            settings={
                "problem": problem.settings,
                "levels": section.levels,
                "shift": shift,
                "c2": not truncation,
            },
            inputs={"vertices": vertices_jobs(plan, point.m2, problem.K)},
            cost=replace(problem.cost, seconds=problem.cost.seconds / 2),
        )

    truncations, dressed = section.truncations or config.truncations, config.scheme == "dressed"
    plan.publish(
        "glueball_table",
        write_table,
        tables=TABLES,
        settings={
            "m2": quoted.m2,
            "form": vars(config.extrapolation.form),
            "lattice": read_lattice_spectrum(config.fit.lattice),
        },
        inputs={
            "trajectory": [job(point) for point in points],
            "refits": [job(quoted, each) for each in truncations],
            "shifted": [job(quoted, each, section.counterterm_shift) for each in truncations if dressed],
        },
    )


def refit(task: Task, *, problem: dict[str, Any], levels: int, shift: float, c2: bool) -> dict[str, Any]:
    from lctl.analysis.trajectory.speeds import with_speeds

    start = Minimum.from_dict(task.result("point")["minimum"])
    arguments = fit_arguments(task, problem)
    arguments["max_chi2_per_dof"] = math.inf
    if shift:
        arguments["tables"] = arguments["tables"].with_counterterm(arguments["tables"].counterterm + shift)
    fit = fit_couplings(**arguments, starts=[start.couplings], levels=levels)
    if not (minimum := fit.chosen):
        raise NoResult(fit.verdict)
    if not is_same_branch(fit.m2, start, minimum):
        raise NoResult(f"the fit leaves the trajectory's branch, for {minimum.couplings}")
    if c2:
        minimum = replace(minimum, a2_sigma=minimum.a2_sigma or start.a2_sigma)
        minimum = with_speeds(minimum, arguments["tables"], arguments["truncations"][-1])
    return {"minimum": asdict(minimum)}


def write_table(task: Task, *, m2: float, form: dict[str, Any], lattice: list[list[Any]]) -> None:
    along = {result.point.m2: result for result in task.results("trajectory")}
    refits, shifted = (_by_truncation(task.results(name)) for name in ("refits", "shifted"))
    if m2 not in along or not refits:
        hint = f": set glueballs.m2 to one of {', '.join(map(str, along))}" if set(along) - {m2} else ""
        reason = "no cut-off could be fitted" if m2 in along else f"the trajectory has no point{hint}"
        task.warn(f"no masses at m2 = {m2:g}, where {reason}", point="glueballs.csv", severity="failed")
        task.write_table(GLUEBALLS, [])
        return
    result, measured = along.pop(m2), [LatticeLevel(*level) for level in lattice]
    quoted = Minimum.from_dict(result["minimum"])
    quoted = replace(quoted, levels=tuple(with_lattice_labels(quoted.levels, measured)))
    others = [Minimum.from_dict(each["minimum"]) for each in along.values()]
    found = glueball_masses(quoted, refits, shifted if task.inputs["shifted"] else None, others, Form(**form))
    criterion = Criterion.from_dict(result.settings["problem"]["criterion"])
    rows = [result.point.columns | _cells(each, criterion, measured) for each in found]
    task.write_table(GLUEBALLS, rows)
    _report(task, rows, m2)


def _by_truncation(results: list[Result]) -> dict[Truncation, Minimum]:
    return {
        Truncation(*each.settings["problem"]["truncations"][0]): Minimum.from_dict(each["minimum"])
        for each in results
    }


def _cells(glueball: Glueball, criterion: Criterion, lattice: list[LatticeLevel]) -> dict[str, Any]:
    level = glueball.level
    measured = next((state for state in lattice if state.label == level.state), None)
    return {
        **{name: getattr(level, name) for name in ("state", "J", "P1", "C", "level", "c2")},
        "status": "fitted" if level.state in [state.label for state in criterion.masses] else "predicted",
        "M_over_sqrt_sigma": glueball.M,
        "M2_over_sigma": glueball.M**2,
        "error": glueball.error,
        **{f"error_{part}": glueball.errors.get(part) for part in ERROR_PARTS},
        "lattice": measured and measured.M_over_sqrt_sigma,
        "lattice_error": measured and measured.error,
        "c2_fitted": any(state.label == level.state for states in criterion.speed_states for state in states),
        "warning": "; ".join(glueball.warnings),
    }


def _report(task: Task, rows: list[dict[str, Any]], m2: float) -> None:
    task.headline(f"Glueball masses M/√σ at m² = {m2:g}, for K, p → ∞:", lead=True)
    for row in rows[:HEADLINE_STATES]:
        error = "(no error)" if math.isnan(row["error"]) else f"± {row['error']:.2f}"
        beside = f"   lattice {row['lattice']:.2f}" if row["lattice"] else ""
        task.headline(
            f"    {row['state']:6} {row['M_over_sqrt_sigma']:.2f} {error}   {row['status']:9}{beside}",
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
        task.warn(message, point="glueballs.csv", grave=True)
    speeds = [row["c2"] for row in rows if row["c2"] is not None and not row["c2_fitted"]]
    if slow := sum(abs(c2 - 1) > 0.5 for c2 in speeds):
        message = (
            f"Lorentz invariance is not restored: {slow} of the {len(speeds)} speeds that were not fitted "
            f"miss c² = 1 by over 0.5, from {min(speeds):.1f} to {max(speeds):.1f}"
        )
        task.warn(message, point="glueballs.csv", grave=True)
    if unknown := sum(math.isnan(row["error"]) for row in rows):
        needs = "it takes three K at one p_max, two p_max, and two m² on the trajectory"
        task.warn(
            f"{unknown} of {len(rows)} masses have no error: {needs}", point="glueballs.csv", grave=True
        )
