"""What the rules of the stage call. These unpack params, pack results, and write the summary's lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from lctl.errors import NoResult
from lctl.extrapolation.forms import Form
from lctl.fitter.branches import Trajectory
from lctl.fitter.criterion import Criterion
from lctl.fitter.leave_one_out import LeftOut, leave_each_out
from lctl.fitter.minima import Minimum
from lctl.fitter.problem import FitProblem, Progress
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation
from lctl.point import Point
from lctl.stages.fit.jobs import Vertices
from lctl.stages.glueballs.answer import Checks, Glueballs, extrapolated_glueballs
from lctl.stages.glueballs.budget import refits_at
from lctl.stages.glueballs.names import listed_parities
from lctl.stages.glueballs.score import ROLES
from lctl.stages.stage import Findings, Stored
from lctl.tables.columns import Row, signs

# Of each kind: predictions, inputs and undetermined masses.
HEADLINE_STATES = 9


def all_levels(point: Point, fit: Stored, problem: Row, levels: int, progress: Progress) -> Row:
    first = Minimum.from_dict(fit["minimum"])
    return {
        "minimum": asdict(
            FitProblem.from_dict(problem).with_all_levels(first, point.tables, levels, progress)
        )
    }


def refit(
    point: Point,
    truncation: Truncation,
    fit: Stored,
    problem: Row,
    levels: int,
    shift: float,
    progress: Progress,
) -> Row:
    there, first = FitProblem.from_dict(problem).at(truncation), Minimum.from_dict(fit["minimum"])
    found = refits_at(there, first, point.tables, levels, shift, progress)
    return {key: asdict(minimum) for key, minimum in found.items()}


def left_out_masses(
    point: Point, fit: Stored, problem: Row, lattice: list[list[Any]], progress: Progress
) -> Row:
    measured, minimum = [LatticeLevel(*level) for level in lattice], Minimum.from_dict(fit["minimum"])
    found = leave_each_out(FitProblem.from_dict(problem), minimum, point.tables, measured, progress)
    return {"left_out": [each._asdict() for each in found]}


def rival_minima(branch: Stored, vertices: Vertices, problem: Row, levels: int) -> Row:
    trajectory = Trajectory.from_dict(branch["trajectory"])
    found = FitProblem.from_dict(problem).rivals(trajectory, vertices, levels)
    return {"rivals": [{"m2": m2, "minimum": asdict(minimum)} for m2, minimum in found]}


def level_parities(point: Point, problem: Row, levels: int, progress: Progress) -> Row:
    return {"sectors": listed_parities(point, FitProblem.from_dict(problem), levels, progress)}


def tabulate(
    trajectory: Sequence[Stored],
    refitted: Sequence[Stored],
    left_out: Sequence[Stored],
    rivals: Sequence[Stored],
    parities: Sequence[Stored],
    spin_threshold: float,
    m2: float,
    form: dict[str, Any],
    lattice: list[list[Any]],
    sqrt_sigma_MeV: float | None,
) -> Findings:
    findings = Findings({table: [] for table in Glueballs.tables})
    results = {result.point.m2: result for result in trajectory}
    along = {each: Minimum.from_dict(result["minimum"]) for each, result in results.items()}
    refits = {
        each.truncation: {
            key: Minimum.from_dict(each[key]) for key in ("minimum", "shifted") if each.data(key)
        }
        for each in refitted
    }
    checks = Checks(
        [LeftOut(**each) for result in left_out for each in result["left_out"]],
        [(each["m2"], Minimum.from_dict(each["minimum"])) for each in rivals[0]["rivals"]]
        if rivals
        else None,
        [each for result in parities for each in result["sectors"]],
        spin_threshold,
    )
    try:
        if m2 not in along:
            hint = f": set glueballs.m2 to one of {', '.join(map(str, along))}" if along else ""
            raise NoResult(f"the trajectory has no point{hint}")
        criterion = Criterion.from_dict(results[m2].settings["problem"]["criterion"])
        measured = [LatticeLevel(*level) for level in lattice]
        found = extrapolated_glueballs(
            results[m2].point, criterion, along, refits, measured, Form(**form), sqrt_sigma_MeV, checks
        )
    except NoResult as reason:
        findings.warn(f"no masses at m2 = {m2:g}, where {reason}", point="glueballs.csv", severity="failed")
        return findings
    findings.add(Glueballs.tables, [found])
    findings.leads += [*found.findings, f"Glueball {found._headline()}:", *_summary_lines(found.masses)]
    for doubt in found.doubts:
        findings.warn(doubt, point="glueballs.csv", grave=True)
    return findings


def _summary_lines(rows: Sequence[Row]) -> list[str]:
    """The lightest predictions first, then the inputs, and last what is undetermined."""
    lines = []
    for role in ("predicted", "input", "undetermined"):
        own = [
            row for row in rows if role == ("undetermined" if row["undetermined"] else ROLES[row["status"]])
        ]
        lines += [_summary_line(row) for row in own[:HEADLINE_STATES]]
        if len(own) > HEADLINE_STATES:
            lines.append(f"    and {len(own) - HEADLINE_STATES} more ({role}) in glueballs.csv")
    return lines


def _summary_line(row: Row) -> str:
    error = "(no error)" if math.isnan(row["error"]) else f"± {row['error']:.2f}"
    mass, role = f"{row['M_over_sqrt_sigma']:5.2f} {error}", ROLES[row["status"]]
    if row["undetermined"]:
        mass, role = (
            f"{row['M_lowest']:4.1f} to {row['M_highest']:.1f}",
            "undetermined" + " input" * (role == "input"),
        )
    beside = f"   lattice {row['lattice']:5.2f}" if row["lattice"] else ""
    beside += f"   {row['M_MeV']:.0f} MeV" if "M_MeV" in row and not row["undetermined"] else ""
    beside += "   (−1)^J disagrees with the name" * (row.get("spin_verdict") == "differs")
    name = row["state"] or (
        "C = " + signs(0, row["C"])[1] if row["irrep"] else f"({signs(row['P1'], row['C'])})"
    )
    state = f"{name:7}" + (f" {row['irrep']:2}" if row["irrep"] else "")
    return f"    {state} {mass:12}   {role:9}{beside}".rstrip()
