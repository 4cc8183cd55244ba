"""What the rules of the stage call, beside the jobs that it shares with the glueballs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lctl.errors import Doubt
from lctl.fitter.budget import Recipe
from lctl.fitter.conditions import Function
from lctl.fitter.problem import FitProblem, Progress
from lctl.parameters import Sector, Theory
from lctl.point import Point
from lctl.stages.costs import Cost, lowest_levels_cost, solve_cost
from lctl.stages.fit.jobs import Vertices, family_of, fit_cost
from lctl.stages.fit.saved import QUARK_MEMBERS
from lctl.stages.glueballs.jobs import gathered, masses_findings, recipe_for
from lctl.stages.mesons.answer import MesonMasses, mesons
from lctl.stages.mesons.figures import property_name
from lctl.stages.mesons.inside import SECTORS, inside_rows
from lctl.stages.mesons.tables import INSIDE, PROPERTIES
from lctl.stages.stage import Findings, Stored
from lctl.support.display import with_error
from lctl.tables.columns import Row
from lctl.terms import QUARK_COUPLINGS, Term

# About: two steps for each parameter of the links and the quarks, the other m², and the variants.
MEMBERS_AT_OWN_CUTOFFS = 32
LINKS_STAY = Doubt(
    "the links' couplings and the lattice spacing stay at the cut-offs of their own fit, and the errors "
    "have no part for that, or for the terms that the links lack",
    "The true errors are larger than those shown. Quote the misses beside any prediction.",
)


def variants_cost(problem: FitProblem, recipe: Recipe) -> Cost:
    """Most couplings are moved both ways."""
    return fit_cost(problem, max(1, 2 * (len(QUARK_COUPLINGS) - len(problem.free))), recipe.levels)


def inside_cost(problem: FitProblem, recipe: Recipe) -> Cost:
    """Each member solves twice for the π and the ρ, and once for its winding loops."""
    sectors = tuple(Sector(**each) for each in SECTORS.values())
    own, *refits = (solve_cost(each, sectors, 2) * 2 for each in (*problem.truncations, *recipe.truncations))
    return (
        sum(refits, Cost()) * 2
        + (own + lowest_levels_cost(problem.criterion.windings)) * MEMBERS_AT_OWN_CUTOFFS
    )


def freed_couplings(point: Point, branch: Stored, vertices: Vertices, levels: int, progress: Progress) -> Row:
    family = family_of(branch, vertices, progress)
    family.variants(point.m2, levels)
    return {"kept": family.kept}


def inside(
    branch: Stored,
    members: Sequence[Stored],
    recipe: Row,
    Q: Sequence[float],
    x: Sequence[float],
    sqrt_sigma_MeV: float,
    terms: Sequence[Term],
) -> Row:
    family = replace(gathered(branch, members), theory=Theory.from_record(branch.settings["theory"], terms))
    return inside_rows(family, recipe_for(family, recipe, "mesons"), Q, x, sqrt_sigma_MeV)


def tabulate(
    branch: Stored,
    members: Sequence[Stored],
    insides: Sequence[Stored],
    recipe: Row,
    lattice: list[Any],
    lattice_name: str,
    sqrt_sigma_MeV: float,
) -> Findings:
    """`insides` is empty if its one job failed."""
    family = gathered(branch, members, lattice)
    answer = partial(mesons, sqrt_sigma_MeV=sqrt_sigma_MeV, lattice_name=lattice_name)
    findings = masses_findings(MesonMasses.tables, answer, family, recipe, QUARK_MEMBERS)
    rows = insides[0].data() if insides else {table.name: [] for table in INSIDE}
    findings.tables |= {table: rows[table.name] for table in INSIDE}
    if findings.leads:
        findings.warn(LINKS_STAY, point="mesons.csv", grave=True)
    if not insides:
        return findings
    tested = [
        row for row in rows[PROPERTIES.name] if "measured" in row and row["quantity"] != "f_over_sqrt_sigma"
    ]
    findings.leads += [f"Inside the π and ρ, at √σ = {sqrt_sigma_MeV:g} MeV:", *map(_summary_line, tested)]
    if own := [each.state for each in family.problem.criterion.conditions if isinstance(each, Function)]:
        message = f"the fit has conditions of your own, and what they fix is no prediction: {', '.join(own)}"
        findings.warn(message, point=f"{PROPERTIES.name}.csv", grave=True)
    if lost := sorted(
        {row["x"] for own in rows.values() for row in own if "x" in row and math.isnan(row["value"])}
    ):
        message = f"x = {', '.join(map(str, lost))} is too near 0 or 1 for the smallest K, so it has no limit"
        findings.warn(Doubt(message, "Change `mesons.x`, or leave the smallest K out."), point="mesons.x")
    return findings


def _summary_line(row: Row) -> str:
    value = (
        f"{row['value']:.3g} (no error)"
        if math.isnan(row["error"])
        else with_error(row["value"], row["error"])
    )
    measured = with_error(row["measured"], row["measured_error"])
    ratio = row["value"] / row["measured"]
    return f"    {property_name(row):26} {value:16} is {ratio:.2f} times the measured {measured}"
