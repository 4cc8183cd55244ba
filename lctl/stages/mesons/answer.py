"""The mesons' masses as rows. The workflow and Python both come through here."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lctl.errors import Doubt, NoResult
from lctl.fitter.budget import Recipe
from lctl.fitter.family import Family
from lctl.fitter.minima import TIED_CHI2
from lctl.fitter.quarks import Variant
from lctl.stages.glueballs.answer import LARGER_ERRORS, NO_MODEL_ERROR, Masses, estimated_masses
from lctl.stages.glueballs.names import level_rows
from lctl.stages.glueballs.score import predictions, rms_miss
from lctl.stages.mesons.tables import MESONS, VARIANTS
from lctl.store.csv_tables import Table
from lctl.tables.columns import Row
from lctl.tables.headlines import span


@dataclass(frozen=True, eq=False, repr=False)
class MesonMasses(Masses):
    """Each meson's M/√σ at K, p → ∞, with its error budget. Tables: `mesons`, `quark_variants`.

    `estimate` is the `Estimate` of the masses, in the order of the rows, and has their covariance.
    `unextrapolated_miss` is the rms miss of the predictions at the fit's own cut-offs.
    """

    variants: tuple[Variant, ...] = ()
    unextrapolated_miss: float = math.nan

    tables = (MESONS, VARIANTS)

    def rows(self, table: Table) -> list[Row]:
        if table is MESONS:
            return self.masses
        return [
            replace(self.point, couplings=minimum.couplings).columns
            | {"coupling": coupling, "value": value, "weight": weight, "chi2": minimum.chi2}
            for coupling, value, weight, minimum in self.variants
        ]

    @property
    def findings(self) -> list[str]:
        """How far its predictions miss the measured masses, and how well its errors cover the misses."""
        first, *others = super().findings
        lines, row = [first], self.masses[0]
        misses = [
            100 * (each["M_over_sqrt_sigma"] / each["lattice"] - 1) for each in predictions(self.masses)
        ]
        if len(misses) > 1 and len(set(np.sign(misses))) == 1:
            side, sizes = "heavy" if misses[0] > 0 else "light", span(list(map(abs, misses)), decimals=0)
            lines.append(f"Every one of them is too {side}, by {sizes} %.")
        if self.unextrapolated_miss > 0:
            lines.append(
                f"At the fit's own cut-offs they miss by {100 * self.unextrapolated_miss:.1f} % rms."
            )
        if row["dof"] and row["chi2"] < TIED_CHI2 and not self.point.columns["kappa_A"]:
            lines.append("A χ² of 0 is no test: with kappa_A = 0, a symmetry meets the spare conditions.")
        return [*lines, *others]

    def _model_findings(self) -> list[str]:
        freed = ", ".join(dict.fromkeys(each.coupling for each in self.variants))
        return [
            f"The error of the model is how far each result moves with these couplings freed: {freed}."
        ] * bool(freed)

    def _model_doubts(self) -> list[Doubt]:
        lack = "it takes a further coupling of the quarks, and a fit with each freed"
        return [] if self.variants else [Doubt(NO_MODEL_ERROR + lack, f"{LARGER_ERRORS}.")]


def mesons(family: Family, recipe: Recipe, sqrt_sigma_MeV: float | None, lattice_name: str) -> MesonMasses:
    rows, found = estimated_masses(family, recipe, sqrt_sigma_MeV)
    variants = []
    with suppress(NoResult):
        variants = family.variants(recipe.m2, recipe.levels)
    own = level_rows(family, recipe.m2, recipe.levels, family.listed(recipe.m2, recipe.levels))
    return MesonMasses(
        found.point, rows, lattice_name, tuple(variants), rms_miss(predictions(own)), estimate=found
    )
