"""The models that a function is evaluated on to find its error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from lctl.fitter.conditions import Array
from lctl.fitter.minima import INVERSE_LAMBDA3, Minimum, error_inflation
from lctl.fitter.states import Place
from lctl.observables.all_sectors import sector_spectra
from lctl.parameters import Sector, checked_at_least
from lctl.point import Point
from lctl.solver.result import Levels, Spectrum
from lctl.terms import changed

# A step along the covariance, as a share of one error. It changes no variable by more than the second.
STEP, LONGEST_STEP = 0.02, 0.002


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
        share, members = STEP, []
        if names[0] == INVERSE_LAMBDA3 and direction[0]:
            share = min(STEP, LONGEST_STEP / direction[0])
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


@dataclass
class MassesOnly:
    """Stands in for a model, and knows nothing but the masses of its glueballs at rest.

    The error of the model is measured on masses. So it is known for a function that can do with this, and
    `scaled` then multiplies one mass by a factor. The fits have solved for most of these levels already.
    """

    _member: Member
    _scaled: tuple[Place, float] | None = None
    used: set[Place] = field(default_factory=set)

    def __getattr__(self, name: str) -> Any:
        point = self._member.point
        assert point.cutoffs
        known = {"m2": point.m2, "scale": point.scale, "truncation": point.cutoffs.finest}
        return (known | {"dimensions": point.theory.dimensions})[name]

    def spectrum(
        self,
        *,
        P1: int | None = None,
        C: int | None = None,
        irrep: str | None = None,
        levels: int = 5,
        **options: Any,
    ) -> Levels:
        own = self.truncation
        cutoffs = {name: options.pop(name) for name in ("K", "p_max") if name in options}
        if cutoffs not in ({}, {"K": own.K, "p_max": own.p_max}) or set(options) - {"tolerance", "threads"}:
            raise LookupError("these are no glueballs at rest, at the fit's cut-offs")
        by_sector, levels = {}, checked_at_least("levels", levels, 1)
        at_rest = cast(Any, SimpleNamespace(aP=0.0, aP_y=0.0))
        for sector in own.sectors(Sector(P1, C, irrep=irrep)):
            M2 = self._member.lowest(sector, levels).copy()
            self.used |= {(sector, level) for level in range(len(M2))}
            if self._scaled and self._scaled[0][0] == sector and self._scaled[0][1] < len(M2):
                M2[self._scaled[0][1]] *= self._scaled[1] ** 2
            by_sector[sector] = Spectrum(at_rest, M2, cast(Any, None), np.zeros(len(M2)))
        merged = [(M2, sector) for sector, found in by_sector.items() for M2 in found.M2]
        # Extrapolated levels go by their index in the sector, and need not be in order there.
        lowest = merged if len(by_sector) == 1 else sorted(merged, key=lambda each: each[0])[:levels]
        M2, sectors = np.array([each[0] for each in lowest]), [each[1] for each in lowest]
        return Levels(M2, sectors, np.zeros(len(M2)), by_sector, self.scale)
