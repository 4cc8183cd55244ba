"""The masses as rows, and what must be said about them. The workflow and Python both come through here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lctl.errors import Doubt, NoResult
from lctl.fitter.budget import Recipe, estimate
from lctl.fitter.estimate import ERROR_PARTS, Estimate
from lctl.fitter.family import Family
from lctl.fitter.leave_one_out import FEWEST_LEFT_OUT, LeftOut, rms, unexplained_fraction
from lctl.fitter.states import lattice_doubts
from lctl.plots.selection import Results
from lctl.stages.glueballs.figure import draw_masses, states
from lctl.stages.glueballs.names import level_rows, speeds_and_parities, spin_cells
from lctl.stages.glueballs.score import (
    ROLES,
    Wording,
    beside_baseline,
    compared,
    coverage,
    errors_away,
    left_out_baseline,
    missed_by,
    predictions,
    score,
    sector_name,
)
from lctl.stages.glueballs.tables import GLUEBALLS, LEAVE_ONE_OUT
from lctl.stages.spin import THRESHOLD
from lctl.stages.stage import Answer
from lctl.store.csv_tables import Table
from lctl.support.display import Columns
from lctl.support.latex import Quoted, latex_number, latex_state, latex_table, latex_text
from lctl.tables.columns import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A mass whose range over the acceptable minima is wider than this share of its middle is undetermined.
WIDEST_RANGE = 0.2
NO_MODEL_ERROR = "error_model is empty, so the errors leave out the terms that the potential lacks: "
LARGER_ERRORS = "The true errors are larger than those shown. Say so when you quote them"


@dataclass(frozen=True, eq=False, repr=False)
class Masses(Answer):
    """What glueballs and mesons share. The first of its `tables` has the masses."""

    masses: list[Row]
    lattice_name: str = ""
    estimate: Estimate | None = field(default=None, kw_only=True)
    lattice_doubts: Sequence[Doubt] = field(default=(), kw_only=True)

    printed = (
        "P1",
        "irrep",
        "C",
        "level",
        "state",
        "M_over_sqrt_sigma",
        "error",
        "status",
        "lattice",
        "spin_verdict",
        "warning",
    )

    @property
    def findings(self) -> list[str]:
        """How well it predicts the measured masses, and how well its errors cover the misses."""
        rows = self.masses
        # A pickle from an earlier release has no χ².
        lines = [score(rows, rows[0]["chi2"], rows[0]["dof"], self._words)] if "chi2" in rows[0] else []
        determined = [row for row in predictions(rows) if not row.get("undetermined")]
        if 0 < len(determined) < len(predictions(rows)):
            lines.append(f"The {len(determined)} that are determined miss it by {missed_by(determined)}.")
        lines += [coverage(rows, self._words), *self._model_findings()]
        return list(filter(None, lines))

    @property
    def doubts(self) -> list[str]:
        rows = self.masses
        doubts: list[str] = list(self.lattice_doubts)

        def doubt(text: str, advice: str) -> None:
            doubts.append(Doubt(text, advice))

        if undetermined := sum(bool(row.get("undetermined")) for row in rows):
            doubt(
                f"{undetermined} of {len(rows)} masses are undetermined: the acceptable minima disagree on "
                f"them by over {100 * WIDEST_RANGE:.0f} %",
                "Do not quote these. More conditions are needed to tell the minima apart.",
            )
        doubts += self._model_doubts()
        with_errors = [row for row in compared(rows) if row["error"] > 0]
        if far := sum(distance > 2 for distance in errors_away(with_errors)):
            theirs = self._words.reference + "'s" * (self._words.heading == "lattice")
            worst = max(abs(row["M_over_sqrt_sigma"] / row["lattice"] - 1) for row in with_errors)
            doubt(
                f"{far} of {len(with_errors)} masses lie over two errors from {theirs}, which they miss "
                f"by up to {100 * worst:.0f} %: the errors do not cover all that the potential leaves out",
                "Larger cut-offs will not mend this. Quote the rms miss of the predictions beside any mass.",
            )
        named = [row for row in rows if row["status"] == "predicted" and row["state"]]
        if misnamed := [row["state"] for row in named if row.get("spin_verdict") == "differs"]:
            doubt(
                f"predicted levels are named by their order, and for {len(misnamed)} of {len(named)} the "
                f"estimate of (−1)^J disagrees with the name: {', '.join(misnamed)}",
                "Their masses stand, but they may be compared with the wrong lattice state. Quote them "
                "by sector.",
            )
        speeds = [row["c2"] for row in rows if row["c2"] is not None and not row["c2_fitted"]]
        if slow := sum(abs(c2 - 1) > 0.5 for c2 in speeds):
            doubt(
                f"Lorentz invariance is not restored: {slow} of the {len(speeds)} speeds that were not "
                f"fitted miss c² = 1 by over 0.5, from {min(speeds):.1f} to {max(speeds):.1f}",
                "This is a limit of the truncated potential. Do not rely on the motion of those states.",
            )
        if unknown := sum(math.isnan(row["error"]) for row in rows):
            needs = "it takes three K at one p_max, two p_max, and two m² on the trajectory"
            doubt(
                f"{unknown} of {len(rows)} masses have no error: {needs}",
                "Do not quote these until you have added those cut-offs or points.",
            )
        return doubts

    def to_latex(self, table: str | None = None) -> str:
        """The masses, or the table named, for a paper: 4.09(39), with the score and any doubts below."""
        if table in (None, self.tables[0].name):
            notes = [*self.findings, *(f"Warning: {each}." for each in self.doubts)]
            return latex_masses(self.masses, notes, self._words)
        return super().to_latex(table)

    def to_gvar(self, parts: Sequence[str] | None = None) -> Any:
        """The masses as correlated numbers, in the order of the rows. See `Estimate.to_gvar`."""
        if self.estimate is None:
            raise NoResult(
                "these masses are from a release that kept no covariance: call fit.glueballs again"
            )
        return self.estimate.to_gvar(parts)

    @property
    def _words(self) -> Wording:
        return Wording(self.tables[0].name, self.lattice_name)

    def _model_findings(self) -> list[str]:
        """How the error of the model was measured."""
        raise NotImplementedError

    def _model_doubts(self) -> list[Doubt]:
        raise NotImplementedError

    def _headline(self) -> str:
        return f"masses M/√σ at m² = {self.point.m2:g}, for K, p → ∞"

    def _parts(self) -> list[str | Columns]:
        title, point, cells, *doubts = super()._parts()
        assert not isinstance(cells, str)
        roles = [
            ROLES[row["status"]] + ", undetermined" * bool(row.get("undetermined")) for row in self.masses
        ]
        cells = {**cells, "state": list(map(self._words.name, cells["state"])), "status": roles}
        headed = {self._words.heading if name == "lattice" else name: own for name, own in cells.items()}
        return [title, *self.findings, point, headed, *doubts]

    def _draw(self, panel: Axes, results: Results) -> None:
        draw_masses(panel, states(results, self._words.stage), self._words)


@dataclass(frozen=True, eq=False, repr=False)
class Glueballs(Masses):
    """Each glueball's M/√σ at K, p → ∞, with its error budget. Tables: `glueballs`, `leave_one_out`.

    `estimate` is the `Estimate` of the masses, in the order of the rows, and has their covariance.
    """

    left_out: tuple[LeftOut, ...] = ()

    tables = (GLUEBALLS, LEAVE_ONE_OUT)
    quoted: ClassVar = {
        LEAVE_ONE_OUT: [
            Quoted("state", "state", typeset=latex_state),
            Quoted("M_over_sqrt_sigma", "predicted", "error_fit"),
            Quoted("lattice", "lattice", "lattice_error"),
        ]
    }

    def rows(self, table: Table) -> list[Row]:
        if table is GLUEBALLS:
            return self.masses
        return [each._asdict() | {"miss": each.miss, "counts": each.counts} for each in self.left_out]

    def _model_findings(self) -> list[str]:
        if (fraction := unexplained_fraction(self.left_out)) is None:
            return []
        misses = {each.state: each.miss for each in self.left_out if each.counts}
        missed = beside_baseline(rms(list(misses.values())), left_out_baseline(self.masses, misses))
        return [
            f"Each error includes {100 * fraction:.1f} % for the model: left out in turn, "
            f"{len(misses)} inputs are missed by {missed}."
        ]

    def _model_doubts(self) -> list[Doubt]:
        if unexplained_fraction(self.left_out) is not None:
            return []
        return [Doubt(NO_MODEL_ERROR + self._lack(), f"{LARGER_ERRORS}, or fit more masses.")]

    def _lack(self) -> str:
        inputs = len({row["state"] for row in self.masses if row["status"] == "fitted"})
        if inputs < FEWEST_LEFT_OUT:
            return f"it takes {FEWEST_LEFT_OUT} fitted masses to leave one out, and this fit has {inputs}"
        counted = sum(each.counts for each in self.left_out)
        return (
            f"it takes {FEWEST_LEFT_OUT} masses that the other conditions predict when they are left out, "
            f"and this fit gave {counted}"
        )


def glueballs(
    family: Family,
    recipe: Recipe,
    sqrt_sigma_MeV: float | None,
    lattice_name: str = "",
    spin_threshold: float = THRESHOLD,
) -> Glueballs:
    rows, found = estimated_masses(family, recipe, sqrt_sigma_MeV, spin_threshold)
    left_out = []
    with suppress(NoResult):
        left_out = family.left_out(recipe.m2)
    doubts = lattice_doubts(family.lattice, family.theory.dimensions)
    return Glueballs(found.point, rows, lattice_name, tuple(left_out), estimate=found, lattice_doubts=doubts)


def estimated_masses(
    family: Family, recipe: Recipe, sqrt_sigma_MeV: float | None, spin_threshold: float = THRESHOLD
) -> tuple[list[Row], Estimate]:
    """The estimate of the listed masses in rising order, and a row with what else is known of each."""
    m2, quoted = recipe.m2, family.listed(recipe.m2, recipe.levels)
    rows, described = level_rows(family, m2, recipe.levels, quoted), {}
    with suppress(NoResult):
        described = dict(speeds_and_parities(family, m2, recipe.levels))

    def masses(model: Any) -> list[float]:
        asked = ((vars(each.sector), each.level) for each in quoted.levels)
        return [
            model.spectrum(P1=at["P1"], C=at["C"], irrep=at["irrep"], levels=level + 1).M_over_sqrt_sigma[
                level
            ]
            for at, level in asked
        ]

    found = estimate(family, masses, recipe)
    for index, (row, cells) in enumerate(zip(rows, found.to_frame().to_dict("records"), strict=True)):
        M, lowest, highest = (
            cells["value"] if cells["value"] > 0 else math.nan,
            cells["lowest"],
            cells["highest"],
        )
        row |= {
            name: cells[name] for name in ("error", *(f"error_{part}" for part in ERROR_PARTS), "warning")
        }
        row |= {"M_over_sqrt_sigma": M, "M2_over_sigma": M**2, "M_lowest": lowest, "M_highest": highest}
        row |= {"undetermined": highest - lowest > WIDEST_RANGE * (highest + lowest) / 2}
        row |= {"c2": described["c2"][index] if described else None, "chi2": quoted.chi2, "dof": quoted.dof}
        if "P2f" in described:
            row |= spin_cells(row, described["P2f"][index], spin_threshold)
        if sqrt_sigma_MeV:
            row |= {"M_MeV": sqrt_sigma_MeV * M, "error_MeV": sqrt_sigma_MeV * row["error"]}
    order = np.argsort([row["M_over_sqrt_sigma"] for row in rows], kind="stable")
    return [rows[at] for at in order], found.taken(order)


def latex_masses(rows: Sequence[Row], notes: Sequence[str], words: Wording) -> str:
    def mass(row: Row) -> str:
        if row.get("undetermined"):
            return f"${row['M_lowest']:.1f}$ to ${row['M_highest']:.1f}$"
        return latex_number(row["M_over_sqrt_sigma"], row["error"]) + latex_text("†") * bool(
            row.get("warning")
        )

    columns = {
        "sector": [f"${sector_name(row)}$" for row in rows],
        "level": [str(row["level"]) for row in rows],
        "state": [latex_state(words.name(row["state"])) for row in rows],
        r"$M/\sqrt{\sigma}$": list(map(mass, rows)),
        words.heading: [latex_number(row["lattice"] or math.nan, row["lattice_error"]) for row in rows],
        "": [ROLES[row["status"]] + ", undetermined" * bool(row.get("undetermined")) for row in rows],
    }
    caveats = dict.fromkeys(f"† {row['warning']}." for row in rows if row.get("warning"))
    return latex_table(columns, list(map(latex_text, [*notes, *caveats])))
