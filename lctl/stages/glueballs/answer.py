"""The masses as rows, and what must be said about them. The workflow and Python both come through here."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from lctl.errors import NoResult
from lctl.extrapolation.forms import Form
from lctl.fitter.criterion import Criterion
from lctl.fitter.leave_one_out import FEWEST_LEFT_OUT, LeftOut
from lctl.fitter.minima import Minimum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation
from lctl.plots.selection import Results
from lctl.point import Point
from lctl.stages.glueballs.budget import (
    ERROR_PARTS,
    WIDEST_RANGE,
    Rival,
    glueball_masses,
    rms,
    unexplained_fraction,
)
from lctl.stages.glueballs.figure import draw_masses, states
from lctl.stages.glueballs.names import has_speed, spin_cells, state_cells, with_lattice_labels
from lctl.stages.glueballs.score import ROLES, compared, coverage, errors_away, predictions, rms_miss, score
from lctl.stages.glueballs.tables import GLUEBALLS, LEAVE_ONE_OUT
from lctl.stages.spin import THRESHOLD
from lctl.stages.stage import Answer
from lctl.store.csv_tables import Table
from lctl.support.display import Columns
from lctl.tables.columns import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Glueballs(Answer):
    """Each glueball's M/√σ at K, p → ∞, with its error budget. Tables: `glueballs`, `leave_one_out`."""

    masses: list[Row]
    lattice_name: str = ""
    left_out: tuple[LeftOut, ...] = ()

    tables = (GLUEBALLS, LEAVE_ONE_OUT)
    printed = ("state", "irrep", "M_over_sqrt_sigma", "error", "status", "lattice", "spin_verdict", "warning")

    def rows(self, table: Table) -> list[Row]:
        if table is GLUEBALLS:
            return self.masses
        return [each._asdict() | {"miss": each.miss, "counts": each.counts} for each in self.left_out]

    @property
    def findings(self) -> list[str]:
        """How well it predicts the lattice's masses, and how well its errors cover the misses."""
        rows = self.masses
        # A pickle from an earlier release has no χ².
        lines = [score(rows, rows[0]["chi2"], rows[0]["dof"])] if "chi2" in rows[0] else []
        determined = [row for row in predictions(rows) if not row.get("undetermined")]
        if 0 < len(determined) < len(predictions(rows)):
            miss = 100 * rms_miss(determined)
            lines.append(f"The {len(determined)} that are determined miss it by {miss:.1f} % rms.")
        lines.append(coverage(rows))
        if (fraction := unexplained_fraction(self.left_out)) is not None:
            misses = [each.miss for each in self.left_out if each.counts]
            lines.append(
                f"Each error includes {100 * fraction:.1f} % for the model: left out in turn, "
                f"{len(misses)} inputs are missed by {100 * rms(misses):.1f} % rms."
            )
        return list(filter(None, lines))

    @property
    def doubts(self) -> list[str]:
        rows, doubts = self.masses, []
        if undetermined := sum(bool(row.get("undetermined")) for row in rows):
            doubts.append(
                f"{undetermined} of {len(rows)} masses are undetermined: the acceptable minima disagree on "
                f"them by over {100 * WIDEST_RANGE:.0f} %"
            )
        if unexplained_fraction(self.left_out) is None:
            doubts.append(
                "error_model is empty, so the errors leave out the terms that the potential lacks: "
                + self._lack()
            )
        with_errors = [row for row in compared(rows) if row["error"] > 0]
        if far := sum(distance > 2 for distance in errors_away(with_errors)):
            worst = max(abs(row["M_over_sqrt_sigma"] / row["lattice"] - 1) for row in with_errors)
            doubts.append(
                f"{far} of {len(with_errors)} masses lie over two errors from the lattice's, which they miss "
                f"by up to {100 * worst:.0f} %: the errors do not cover all that the potential leaves out"
            )
        named = [row for row in rows if row["status"] == "predicted" and row["state"]]
        if misnamed := [row["state"] for row in named if row.get("spin_verdict") == "differs"]:
            doubts.append(
                f"predicted levels are named by their order, and for {len(misnamed)} of {len(named)} the "
                f"estimate of (−1)^J disagrees with the name: {', '.join(misnamed)}"
            )
        speeds = [row["c2"] for row in rows if row["c2"] is not None and not row["c2_fitted"]]
        if slow := sum(abs(c2 - 1) > 0.5 for c2 in speeds):
            doubts.append(
                f"Lorentz invariance is not restored: {slow} of the {len(speeds)} speeds that were not "
                f"fitted miss c² = 1 by over 0.5, from {min(speeds):.1f} to {max(speeds):.1f}"
            )
        if unknown := sum(math.isnan(row["error"]) for row in rows):
            needs = "it takes three K at one p_max, two p_max, and two m² on the trajectory"
            doubts.append(f"{unknown} of {len(rows)} masses have no error: {needs}")
        return doubts

    def _lack(self) -> str:
        inputs = len({row["state"] for row in self.masses if row["status"] == "fitted"})
        if inputs < FEWEST_LEFT_OUT:
            return f"it takes {FEWEST_LEFT_OUT} fitted masses to leave one out, and this fit has {inputs}"
        counted = sum(each.counts for each in self.left_out)
        return (
            f"it takes {FEWEST_LEFT_OUT} masses that the other conditions predict when they are left out, "
            f"and this fit gave {counted}"
        )

    def _headline(self) -> str:
        return f"masses M/√σ at m² = {self.point.m2:g}, for K, p → ∞"

    def _parts(self) -> list[str | Columns]:
        title, point, cells, *doubts = super()._parts()
        assert not isinstance(cells, str)
        roles = [
            ROLES[row["status"]] + ", undetermined" * bool(row.get("undetermined")) for row in self.masses
        ]
        return [title, *self.findings, point, {**cells, "status": roles}, *doubts]

    def _draw(self, panel: Axes, results: Results) -> None:
        draw_masses(panel, states(results), self.lattice_name)


class Checks(NamedTuple):
    """The tests of a fit beyond its cut-offs.

    `rivals` has the acceptable minima off the trajectory, each with its m², and is None if they are unknown.
    `parities` is what `listed_parities` gives.
    """

    left_out: Sequence[LeftOut] = ()
    rivals: Sequence[tuple[float, Minimum]] | None = ()
    parities: Sequence[Row] = ()
    spin_threshold: float = THRESHOLD


def extrapolated_glueballs(
    point: Point,
    criterion: Criterion,
    along: Mapping[float, Minimum],
    refitted: Mapping[Truncation, Mapping[str, Minimum]],
    lattice: Sequence[LatticeLevel],
    form: Form,
    sqrt_sigma_MeV: float | None,
    checks: Checks | None = None,
) -> Glueballs:
    """`along` is the trajectory by m², and `refitted` has what `refits_at` gave at each cut-off."""
    if not refitted:
        raise NoResult("no cut-off could be fitted")
    refits, shifted = (
        {cutoff: found[key] for cutoff, found in refitted.items() if key in found}
        for key in ("minimum", "shifted")
    )
    quoted = replace(along[point.m2], levels=tuple(with_lattice_labels(along[point.m2].levels, lattice)))
    others = [minimum for m2, minimum in along.items() if m2 != point.m2]
    shifts = None if point.theory.counterterm is None else shifted
    checks, rows = checks or Checks(), []
    rivals = None if checks.rivals is None else [_beside(along, *each) for each in checks.rivals]
    fraction = unexplained_fraction(checks.left_out)
    for each in glueball_masses(point.m2, quoted, refits, shifts, others, form, rivals, fraction):
        row = state_cells(each.level, criterion, lattice) | {
            "M_over_sqrt_sigma": each.M,
            "M2_over_sigma": each.M**2,
            "error": each.error,
            **{f"error_{part}": each.errors.get(part) for part in ERROR_PARTS},
            "c2": each.level.c2,
            "c2_fitted": has_speed(each.level, quoted, criterion),
            "warning": "; ".join(each.warnings),
            **dict(zip(("M_lowest", "M_highest"), each.extremes, strict=True)),
            "undetermined": each.undetermined,
            **spin_cells(each.level, checks.parities, checks.spin_threshold),
            "chi2": quoted.chi2,
            "dof": quoted.dof,
        }
        if sqrt_sigma_MeV:
            row |= {"M_MeV": sqrt_sigma_MeV * each.M, "error_MeV": sqrt_sigma_MeV * each.error}
        rows.append(row)
    return Glueballs(point, rows, left_out=tuple(checks.left_out))


def _beside(along: Mapping[float, Minimum], m2: float, minimum: Minimum) -> Rival:
    return Rival(minimum, along[min(along, key=lambda each: abs(each - m2))])
