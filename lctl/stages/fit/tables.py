"""trajectory.csv, fit_levels.csv and fit_pulls.csv."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lctl.fitter.family import Family
from lctl.fitter.minima import Minimum
from lctl.fitter.states import lattice_doubts
from lctl.stages.fit.jobs import family_of
from lctl.stages.fit.saved import FIT, SavedFit, fit_file
from lctl.stages.stage import Findings, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import THEORY_COLUMNS, Row, common
from lctl.tables.headlines import span
from lctl.terms import COUPLING_NAMES, POTENTIAL

OBJECTIVE = Column("objective", "What is fitted: `lattice` masses, `lorentz` invariance, or both (`joint`).")
_BRANCH = (
    *common("source"),
    OBJECTIVE,
    *THEORY_COLUMNS,
    *common("m2"),
    Column("branch", "Number of the local minimum, the same at each m² where it can be followed."),
    Column("chosen", "Whether it lies on the trajectory. Other tables use this one, as `source` = `fit`."),
)
_STATE = Column("state", "J, the signs of P1 and C, and stars; or what else a condition concerns.")
TRAJECTORY = Table(
    "trajectory",
    "A row for each local minimum of χ² at each m². An m² with none has one row, with a note.",
    (
        *_BRANCH,
        Column("good", "Whether it is a settled minimum inside the region, with an acceptable χ²."),
        *common(*COUPLING_NAMES, "scale"),
        *(
            Column(
                f"{term.name}_error",
                f"Standard error of a free {term.symbol}"
                + ", linearised; `inf` at its upper limit" * term.may_be_infinite
                + ".",
                "g²N",
                term.since,
            )
            for term in POTENTIAL
        ),
        Column("lambda3_low", "A free λ3, one standard error lower. Use it where the error is large.", "g²N"),
        Column("scale_error", "Standard error of the scale."),
        Column("K", "The fit's K; the largest, if it extrapolates.", since=2),
        Column("p_max", "Its p_max, at that K. Empty for no limit.", since=2),
        Column("truncations", "How many truncations the fit extrapolates from; 1 if it does not.", since=2),
        Column("chi2", "χ²."),
        Column("dof", "Terms of χ², less fitted parameters."),
        Column("chi2_per_dof", "χ² for each degree of freedom."),
        Column("c", "The link rate: levels converge as exp(c p_max)."),
        Column("a2_sigma", "a²σ from the winding modes."),
        Column("two_link_2pp", "Probability of two links in the lowest 2++, in the finest truncation."),
        Column(
            "note", "Why it is not good, why the chosen one is in doubt, or that the trajectory has ended."
        ),
    ),
)
LEVELS = Table(
    "fit_levels",
    "A row for each glueball of each minimum: the level that it is taken to be.",
    (
        *_BRANCH,
        _STATE,
        Column("J", "|J|, as the fit assigns it."),
        *common("P1", "irrep", "C", "level", "M2", "M2_over_sigma"),
        Column("M2_over_sigma_error", "Its standard error from the fitted parameters alone.", "σ"),
        Column("two_link", "Probability of two links, in the finest truncation."),
        Column(
            "c2",
            "Speed of light squared, up to the least aP fitted or at rest. Mostly empty off the trajectory.",
        ),
        Column("c2_fitted", "Whether its speed of light is a condition of the fit.", since=3),
    ),
)
PULLS = Table(
    "fit_pulls",
    "A row for each term of χ² at each minimum.",
    (
        *_BRANCH,
        _STATE,
        Column(
            "quantity",
            "`M2_over_sigma`, `c2`, `c2_at_aP`, `splitting`, `partner_splitting`, `tension_splitting`, "
            "`b_over_sigma`, `longitudinal_tension`, `roundness`, `prior` or `function`.",
        ),
        Column("value", "The quantity at the minimum."),
        Column("target", "What it should be. For a lattice doublet, the mean of both parities."),
        Column("error", "The error of the condition."),
        Column("pull", "(value − target) / error."),
    ),
)
TABLES = (TRAJECTORY, LEVELS, PULLS)


def tabulate(
    followed: Stored,
    described: Sequence[Stored],
    masses: Sequence[float],
    lattice: list[Any],
    lattice_name: str,
    defaults: Row,
) -> Findings:
    family = family_of(followed, lattice=lattice)
    title = f"Fit ({family.problem.criterion.name})"
    findings = trajectory_findings(family, described, masses, "fit", title)
    findings.files[FIT] = fit_file(SavedFit(family, tuple(masses), lattice_name, defaults))
    for doubt in lattice_doubts(family.lattice, family.theory.dimensions):
        findings.warn(doubt, point=lattice_name, grave=True)
    return findings


def trajectory_findings(
    family: Family, described: Sequence[Stored], masses: Sequence[float], stage: str, title: str
) -> Findings:
    """The rows of `TABLES`, and the m² that have no point or a doubtful one."""
    found = family.trajectory
    with_speeds = {
        each.settings["m2"]: data["minimum"] for each in described if (data := each.data("minimum"))
    }
    known = {"source": "fit", "objective": family.problem.criterion.name, **family.theory.columns}
    trajectory, levels, pulls, points = [], [], [], found.points
    gaps, doubts = found.gaps, found.doubts
    for fit, numbers in zip(found.fits, found.branches, strict=True):
        for minimum, branch in zip(fit.minima, numbers, strict=True):
            chosen = minimum is points.get(fit.m2)
            if chosen and fit.m2 in with_speeds:
                minimum = Minimum.from_dict(with_speeds[fit.m2])
            row = {**known, "m2": fit.m2, "branch": branch, "chosen": chosen}
            note = doubts.get(fit.m2, "") if chosen else minimum.note or gaps.get(fit.m2)
            trajectory.append({**row, **_minimum_cells(minimum), "note": note})
            for index, level in enumerate(minimum.levels):
                cells = level._asdict() | {"c2_fitted": index in minimum.fitted_speeds}
                levels.append({**row, "M2_over_sigma_error": cells.pop("error"), **cells})
            pulls += [{**row, **pull._asdict()} for pull in minimum.pulls]
    for m2 in sorted(set(masses) - {fit.m2 for fit in found.fits if fit.minima}):
        note = gaps.get(m2, "the fit failed: see problems.csv")
        trajectory.append({**known, "m2": m2, "chosen": False, "good": False, "note": note})
    truncations = family.problem.truncations
    cutoffs: Row = {"K": truncations[-1].K, "p_max": truncations[-1].p_max, "truncations": len(truncations)}
    ordered = sorted((row | cutoffs for row in trajectory), key=lambda row: row["m2"])
    findings = Findings({TRAJECTORY: ordered, LEVELS: levels, PULLS: pulls})
    for severity, notes in (("warning" if points else "failed", gaps), ("warning", doubts)):
        for note in dict.fromkeys(notes.values()):
            where = ", ".join(f"{m2:.12g}" for m2 in notes if notes[m2] == note)
            findings.warn(note, point=f"{stage}, m2 = {where}", severity=severity)
    findings.leads.append(_headline(points, title, len(masses)) + f"; {len(doubts)} in doubt" * bool(doubts))
    return findings


def _minimum_cells(minimum: Minimum) -> dict[str, Any]:
    return {
        "good": minimum.good,
        **vars(minimum.couplings),
        "scale": minimum.scale,
        **{f"{name}_error": error for name, error in minimum.errors.items()},
        "lambda3_low": minimum.lambda3_low,
        "chi2": minimum.chi2,
        "dof": minimum.dof,
        "chi2_per_dof": minimum.chi2 / minimum.dof if minimum.dof else None,
        "c": minimum.c,
        "a2_sigma": minimum.a2_sigma,
        "two_link_2pp": minimum.two_link,
    }


def _headline(points: dict[float, Minimum], title: str, planned: int) -> str:
    if not points:
        return f"{title}: no trajectory, as none of the {planned} m² has a good minimum"
    reach = " to ".join(dict.fromkeys(f"{m2:g}" for m2 in (min(points), max(points))))
    chi2, dof = span([each.chi2 for each in points.values()], decimals=1), points[min(points)].dof
    return (
        f"{title}: one trajectory, at m² = {reach} ({len(points)} of the {planned} scanned), "
        f"with χ² = {chi2} for {dof} dof"
    )
