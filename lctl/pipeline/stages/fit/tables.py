"""trajectory.csv, fit_levels.csv and fit_pulls.csv."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from lctl.analysis.trajectory.branches import follow_branches
from lctl.analysis.trajectory.results import Fit, Minimum
from lctl.pipeline.columns import common
from lctl.pipeline.headlines import span
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

OBJECTIVE = Column("objective", "What is fitted: a `lattice` spectrum, or `lorentz` invariance.")
_BRANCH = (
    *common("source"),
    OBJECTIVE,
    *common("scheme", "m2"),
    Column("branch", "Number of the local minimum, the same at each m² where it can be followed."),
    Column("chosen", "Whether the paper's rule picks it. Other tables use this one, as `source` = `fit`."),
)
_STATE = Column("state", "J, the signs of P1 and C, and a star for each excitation.")
TRAJECTORY = Table(
    "trajectory",
    "A row for each local minimum of χ² at each m². An m² with none has one row, with a note.",
    (
        *_BRANCH,
        Column("good", "Whether it is a settled minimum inside the region, with an acceptable χ²."),
        *common("lambda1", "lambda2", "lambda3", "scale"),
        Column("lambda1_error", "Standard error of λ1.", "g²N"),
        Column("lambda2_error", "Standard error of λ2.", "g²N"),
        Column("lambda3_error", "Linearised error of a free λ3; `inf` if λ3 is at its upper limit.", "g²N"),
        Column("lambda3_low", "A free λ3, one standard error lower. Use it where the error is large.", "g²N"),
        Column("scale_error", "Standard error of the scale."),
        Column("chi2", "χ²."),
        Column("dof", "Terms of χ², less fitted parameters."),
        Column("chi2_per_dof", "χ² for each degree of freedom."),
        Column("c", "Rate of convergence in link number, Eq. (cp)."),
        Column("a2_sigma", "a²σ from the winding modes. Empty in a lattice fit without `string_tension`."),
        Column("two_link_2pp", "Probability of two links in the lowest 2++, in the finest truncation."),
        Column("note", "Why it is not good, or why the paper would have rejected the chosen one."),
    ),
)
LEVELS = Table(
    "fit_levels",
    "A row for each glueball of each minimum: the level that it is taken to be.",
    (
        *_BRANCH,
        _STATE,
        Column("J", "|J|, as the fit assigns it."),
        *common("P1", "C", "level", "M2", "M2_over_sigma"),
        Column("M2_over_sigma_error", "Its standard error from the fitted parameters alone.", "σ"),
        Column("two_link", "Probability of two links, in the finest truncation."),
        Column("c2", "Speed of light squared, in a `lorentz` fit. For a doublet only the mean is fitted."),
    ),
)
PULLS = Table(
    "fit_pulls",
    "A row for each term of χ² at each minimum.",
    (
        *_BRANCH,
        _STATE,
        Column(
            "quantity", "`M2_over_sigma`, `c2`, or `splitting`: M²(P1 = +) − M²(P1 = −), over their mean."
        ),
        Column("value", "The quantity at the minimum."),
        Column("target", "What it should be. For a lattice doublet, the mean of both parities."),
        Column("error", "Lattice and truncation errors in quadrature, or 1/√weight."),
        Column("pull", "(value − target) / error."),
    ),
)
TABLES = (TRAJECTORY, LEVELS, PULLS)


def write_tables(task: Task, *, objective: str, scheme: str, masses: Sequence[float]) -> None:
    fits = [Fit.from_dict(result["fit"]) for result in task.results("fits")]
    branches = follow_branches(fits)
    tensions = [[minimum.a2_sigma for minimum in fit.minima] for fit in fits]
    for result in task.results("tensions"):
        tensions = result["a2_sigma"]

    known = {"source": "fit", "objective": objective, "scheme": scheme}
    trajectory, levels, pulls = [], [], []
    for fit, numbers, a2_sigmas in zip(fits, branches, tensions, strict=True):
        for minimum, branch, a2_sigma in zip(fit.minima, numbers, a2_sigmas, strict=True):
            chosen = minimum is fit.chosen
            row = {**known, "m2": fit.m2, "branch": branch, "chosen": chosen}
            note = fit.caveat if chosen else minimum.note
            trajectory.append({**row, **_minimum_cells(minimum), "a2_sigma": a2_sigma, "note": note})
            for level in minimum.levels:
                cells = level._asdict()
                levels.append({**row, "M2_over_sigma_error": cells.pop("error"), **cells})
            pulls += [{**row, **pull._asdict()} for pull in minimum.pulls]
    verdicts = {fit.m2: fit.verdict for fit in fits}
    for m2 in sorted(set(masses) - {fit.m2 for fit in fits if fit.minima}):
        note = verdicts.get(m2, "the fit failed: see problems.csv")
        trajectory.append({**known, "m2": m2, "chosen": False, "good": False, "note": note})

    task.write_table(TRAJECTORY, sorted(trajectory, key=lambda row: row["m2"]))
    task.write_table(LEVELS, levels)
    task.write_table(PULLS, pulls)
    _report(task, fits, branches, objective, len(masses))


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
        "two_link_2pp": minimum.two_link,
    }


def _report(task: Task, fits: list[Fit], branches: list[list[int]], objective: str, planned: int) -> None:
    chosen = [
        (fit, fit.chosen, numbers[fit.minima.index(fit.chosen)])
        for fit, numbers in zip(fits, branches, strict=True)
        if fit.chosen
    ]
    doubtful = [fit for fit, _, _ in chosen if fit.caveat and objective == "lattice"]
    for fit in doubtful:
        task.warn(f"the chosen minimum is in doubt: {fit.caveat}", point=f"fit, m2 = {fit.m2:.12g}")
    for (_, _, before), (fit, _, after) in itertools.pairwise(chosen):
        if before != after:
            task.warn(f"the choice moves from branch {before} to {after}", point=f"fit, m2 = {fit.m2:.12g}")
    line = f"Fit ({objective}): a good minimum at {len(chosen)} of {planned} m²"
    if chosen:
        chi2 = span([minimum.chi2 for _, minimum, _ in chosen], decimals=1)
        line += f", χ² = {chi2} for {chosen[0][1].dof} dof, on {len({each[2] for each in chosen})} branch(es)"
    if doubtful:
        line += f"; the choice is in doubt at {len(doubtful)}"
    task.headline(line)
