"""What the rules of the stage call. Each job asks the fit's family for one member, and stores it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lctl.errors import NoResult
from lctl.extrapolation.forms import Form
from lctl.fitter.budget import Recipe
from lctl.fitter.family import Family
from lctl.fitter.problem import Progress
from lctl.point import Point
from lctl.stages.fit.jobs import Vertices, family_of
from lctl.stages.fit.saved import MEMBERS, members_file
from lctl.stages.glueballs.answer import Glueballs, Masses, glueballs
from lctl.stages.glueballs.names import speeds_and_parities
from lctl.stages.glueballs.score import ROLES, Wording, sector_name
from lctl.stages.stage import Findings, Stored
from lctl.store.csv_tables import Table
from lctl.tables.columns import Row

# Of each kind: predictions, inputs and undetermined masses.
HEADLINE_STATES = 9


def all_levels(point: Point, branch: Stored, vertices: Vertices, levels: int) -> Row:
    family = family_of(branch, vertices)
    if not family.of_quarks:
        family.without_potential(point.m2, levels)
    return {"minimum": family.listed(point.m2, levels).to_dict(), "kept": family.kept}


def refit(
    point: Point,
    K: float,
    p_max: int | None,
    branch: Stored,
    vertices: Vertices,
    levels: int,
    shift: float,
    progress: Progress,
) -> Row:
    family = family_of(branch, vertices, progress)
    found = family.refits(point.m2, point.cut_at(K, p_max), levels, shift)
    return {name: minimum.to_dict() for name, minimum in found.items()} | {"kept": family.kept}


def left_out_masses(
    point: Point, branch: Stored, vertices: Vertices, lattice: list[Any], progress: Progress
) -> Row:
    family = family_of(branch, vertices, progress, lattice)
    return {"left_out": [each._asdict() for each in family.left_out(point.m2)], "kept": family.kept}


def rival_minima(branch: Stored, vertices: Vertices, levels: int) -> Row:
    family = family_of(branch, vertices)
    family.rivals(levels)
    return {"kept": family.kept}


def level_parities(
    point: Point, listed: Stored, branch: Stored, vertices: Vertices, levels: int, progress: Progress
) -> Row:
    family = replace(family_of(branch, vertices, progress), kept=listed["kept"])
    speeds_and_parities(family, point.m2, levels)
    return {"kept": family.kept}


def tabulate(
    branch: Stored,
    members: Sequence[Stored],
    recipe: Row,
    spin_threshold: float,
    lattice: list[Any],
    sqrt_sigma_MeV: float | None,
) -> Findings:
    family = gathered(branch, members, lattice)
    answer = partial(glueballs, sqrt_sigma_MeV=sqrt_sigma_MeV, spin_threshold=spin_threshold)
    return masses_findings(Glueballs.tables, answer, family, recipe, MEMBERS)


def gathered(branch: Stored, members: Sequence[Stored], lattice: Sequence[Any] = ()) -> Family:
    """With all that these jobs kept. It solves for no more."""
    kept = {name: value for each in members for name, value in each["kept"].items()}
    return replace(family_of(branch, lattice=lattice), kept=kept, solves=False)


def recipe_record(recipe: Recipe) -> Row:
    cutoffs = [[each.K, each.p_max] for each in recipe.truncations]
    return recipe._asdict() | {"truncations": cutoffs, "form": vars(recipe.form)}


def recipe_for(family: Family, record: Row, stage: str) -> Recipe:
    if record["m2"] not in (along := family.trajectory.points):
        hint = f": set {stage}.m2 to one of {', '.join(map(str, along))}" if along else ""
        raise NoResult(f"the trajectory has no point{hint}")
    point = family.point(record["m2"], along[record["m2"]])
    cutoffs = [point.cut_at(*each) for each in record["truncations"]]
    return Recipe(**record)._replace(truncations=cutoffs, form=Form(**record["form"]))


def masses_findings(
    tables: Sequence[Table],
    answer: Callable[[Family, Recipe], Masses],
    family: Family,
    recipe: Row,
    members: str,
) -> Findings:
    """`members` is the file for what the family has kept."""
    findings, stage = (
        Findings({table: [] for table in tables}, {members: members_file(family)}),
        tables[0].name,
    )
    try:
        found = answer(family, recipe_for(family, recipe, stage))
    except NoResult as reason:
        message = f"no masses at m2 = {recipe['m2']:g}, where {reason}"
        findings.warn(message, point=f"{stage}.csv", severity="failed")
        return findings
    findings.add(tables, [found])
    findings.leads += [
        *found.findings,
        f"{stage.removesuffix('s').title()} {found._headline()}, by sector and level:",
        *_summary_lines(found.masses, found._words),
    ]
    for doubt in found.doubts:
        findings.warn(doubt, point=f"{stage}.csv", grave=True)
    return findings


def _summary_lines(rows: Sequence[Row], words: Wording) -> list[str]:
    """The lightest predictions first, then the inputs, and last what is undetermined."""
    lines = []
    for role in ("predicted", "input", "undetermined"):
        own = [
            row for row in rows if role == ("undetermined" if row["undetermined"] else ROLES[row["status"]])
        ]
        lines += [_summary_line(row, words) for row in own[:HEADLINE_STATES]]
        if len(own) > HEADLINE_STATES:
            lines.append(f"    and {len(own) - HEADLINE_STATES} more ({role}) in {words.stage}.csv")
    return lines


def _summary_line(row: Row, words: Wording) -> str:
    error = "(no error)" if math.isnan(row["error"]) else f"± {row['error']:.2f}"
    mass, role = f"{row['M_over_sqrt_sigma']:5.2f} {error}", ROLES[row["status"]]
    if row["undetermined"]:
        mass, role = (
            f"{row['M_lowest']:4.1f} to {row['M_highest']:.1f}",
            "undetermined" + " input" * (role == "input"),
        )
    beside = f"   {words.heading} {row['lattice']:5.2f}" if row["lattice"] else ""
    beside += f"   {row['M_MeV']:.0f} MeV" if "M_MeV" in row and not row["undetermined"] else ""
    beside += "   (−1)^J disagrees with the name" * (row.get("spin_verdict") == "differs")
    name = words.name(row["state"]).ljust(8 if words.of_mesons else 7)
    return f"    {sector_name(row):6} {row['level']:<2} {name} {mass:12}   {role:9}{beside}".rstrip()
