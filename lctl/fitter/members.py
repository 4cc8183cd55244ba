"""The models that a function is evaluated on to find its error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from lctl.fitter.conditions import Array
from lctl.fitter.minima import INVERSE_LAMBDA3, Minimum, error_inflation
from lctl.observables.all_sectors import sector_spectra
from lctl.parameters import Sector, checked_at_least, matching_sectors
from lctl.point import Point
from lctl.solver.result import Levels, Spectrum
from lctl.terms import COUPLING_NAMES, QUARK_COUPLINGS, changed

# A step along the covariance, as a share of one error.
STEP = 0.02
# However large the errors, a step must stay where the levels are nearly linear.
LONGEST_STEPS = dict.fromkeys(("scale", *COUPLING_NAMES, *QUARK_COUPLINGS), 0.01) | {INVERSE_LAMBDA3: 0.002}


@dataclass(frozen=True)
class Member:
    """A point, with the M² in each sector that are known so far."""

    point: Point
    M2: dict[Sector, Array]

    @classmethod
    def of(cls, point: Point, minimum: Minimum, changes: Array | float = 0.0) -> Member:
        """With the levels that a minimum lists, and any changes to them."""
        values = np.array([each.M2 for each in minimum.levels]) + changes
        places, M2 = [each.place for each in minimum.levels], dict[Sector, Array]()
        for sector in {sector for sector, _ in places}:
            own = sorted((level, index) for index, (each, level) in enumerate(places) if each == sector)
            M2[sector] = values[[index for order, (level, index) in enumerate(own) if order == level]]
        return cls(point, M2)

    def lowest(self, sector: Sector, levels: int) -> Array:
        if len(self.M2.get(sector, ())) < levels:
            assert self.point.cutoffs
            (found,) = sector_spectra(self.point, self.point.cutoffs.finest, [vars(sector)], levels, 1e-6)
            self.M2[sector] = found.M2
        return self.M2[sector][:levels]

    @property
    def masses_only(self) -> MassesOnly:
        return MassesOnly(self.lowest, self.point.scale_for("a mass"), self.point.theory.dimensions)


def steps(point: Point, minimum: Minimum) -> Iterator[tuple[float, Member, Member]]:
    """For each independent direction of the covariance: a share h of one error, and the members at h and 2h.

    Both lie on the side of smaller λ3, which may be at its limit.
    """
    assert minimum.covariance
    names = list(minimum.covariance)
    covariance = np.array([[minimum.covariance[row][column] for column in names] for row in names])
    centre = vars(minimum.couplings) | {"scale": minimum.scale}
    inverse = centre[INVERSE_LAMBDA3] = 1 / (1 + minimum.couplings.lambda3) if _is_free(names) else 0.0
    slopes = np.array([-(inverse**2) if name == "lambda3" else 1 for name in names])
    names = [INVERSE_LAMBDA3 if name == "lambda3" else name for name in names]
    # With λ3 first, only the first direction changes it.
    order = np.argsort([name != INVERSE_LAMBDA3 for name in names], kind="stable")
    covariance = (covariance * np.outer(slopes, slopes))[np.ix_(order, order)]
    names = [names[index] for index in order]
    for direction in np.linalg.cholesky(covariance).T * error_inflation(minimum.chi2, minimum.dof):
        longest = [LONGEST_STEPS.get(name, np.inf) for name in names]
        share, members = 1 / max(1 / STEP, *np.abs(direction) / longest), []
        for step in (dict(zip(names, (times * share * direction).tolist(), strict=True)) for times in (1, 2)):
            values = {name: centre[name] + change for name, change in step.items() if change}
            if INVERSE_LAMBDA3 in values:
                values["lambda3"] = 1 / values.pop(INVERSE_LAMBDA3) - 1
            scale = values.pop("scale", minimum.scale)
            there = replace(point, couplings=changed(minimum.couplings, **values), scale=scale)
            changes = [sum(slope * step[name] for name, slope in each.items()) for each in minimum.gradients]
            members.append(Member.of(there, minimum, np.array(changes)))
        yield share, *members  # type: ignore[misc]


def _is_free(names: list[str]) -> bool:
    return "lambda3" in names or INVERSE_LAMBDA3 in names


class MassesOnly:
    """Stands in for a model, and knows only its scale and the `lowest` M² of each sector at rest.

    A function that can do with this follows from the masses, on which alone the model's error is measured.
    """

    def __init__(self, lowest: Callable[[Sector, int], Array], scale: float, dimensions: str) -> None:
        self._lowest, self.scale, self.dimensions = lowest, scale, dimensions

    def spectrum(
        self,
        *,
        P1: int | None = None,
        C: int | None = None,
        irrep: str | None = None,
        levels: int = 5,
        tolerance: float | None = None,
        threads: int | None = None,
    ) -> Levels:
        at_rest, by_sector = cast(Any, SimpleNamespace(aP=0.0, aP_y=0.0)), {}
        for sector in matching_sectors(Sector(P1, C, irrep=irrep), dimensions=self.dimensions):
            M2 = self._lowest(sector, checked_at_least("levels", levels, 1)).copy()
            by_sector[sector] = Spectrum(at_rest, M2, cast(Any, None), np.zeros(len(M2)))
        merged = [(M2, sector) for sector, found in by_sector.items() for M2 in found.M2]
        # Extrapolated levels go by their index in the sector, and need not be in order there.
        lowest = merged if len(by_sector) == 1 else sorted(merged, key=lambda each: each[0])[:levels]
        M2, sectors = np.array([each[0] for each in lowest]), [each[1] for each in lowest]
        return Levels(M2, sectors, np.zeros(len(M2)), by_sector, self.scale)
