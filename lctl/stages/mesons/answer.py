"""The mesons' masses as rows. The workflow and Python both come through here."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lctl.errors import Doubt, NoResult
from lctl.fitter.budget import Recipe
from lctl.fitter.family import Family
from lctl.fitter.quarks import Variant
from lctl.stages.glueballs.answer import LARGER_ERRORS, NO_MODEL_ERROR, Masses, estimated_masses
from lctl.stages.glueballs.score import predictions
from lctl.stages.mesons.tables import MESONS, VARIANTS
from lctl.store.csv_tables import Table
from lctl.tables.columns import Row
from lctl.tables.headlines import span


@dataclass(frozen=True, eq=False, repr=False)
class MesonMasses(Masses):
    """Each meson's M/√σ at K, p → ∞, with its error budget. Tables: `mesons`, `quark_variants`.

    `estimate` is the `Estimate` of the masses, in the order of the rows, and has their covariance.
    """

    variants: tuple[Variant, ...] = ()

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
        misses = [100 * (row["M_over_sqrt_sigma"] / row["lattice"] - 1) for row in predictions(self.masses)]
        if len(misses) < 2 or len(set(np.sign(misses))) > 1:
            return [first, *others]
        side, sizes = "heavy" if misses[0] > 0 else "light", span(list(map(abs, misses)), decimals=0)
        return [first, f"Every one of them is too {side}, by {sizes} %.", *others]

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
    return MesonMasses(found.point, rows, lattice_name, tuple(variants), estimate=found)
