"""What a fit of the couplings returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from lctl.parameters import Couplings


class FittedLevel(NamedTuple):
    """The glueball `state`, such as `0++*`, taken to be `level` of its sector.

    `M2` is in units of g²N/a. `error` is that of `M2_over_sigma`, from the fitted parameters alone.
    `two_link` is the probability of two links in the finest truncation, and `c2` the speed of light squared.
    """

    state: str
    J: int
    P1: int
    C: int
    level: int
    M2: float
    M2_over_sigma: float
    error: float
    two_link: float
    c2: float | None


class Pull(NamedTuple):
    """One term of χ², pull = (value − target) / error. `quantity` is M2_over_sigma, c2 or splitting."""

    state: str
    quantity: str
    value: float
    target: float
    error: float
    pull: float


@dataclass(frozen=True)
class Minimum:
    """A local minimum of χ² at one m². `scale` is g²N/(aσ) and `c` the rate of Eq. (cp).

    `errors` holds the standard error of each fitted parameter, from (JᵀJ)⁻¹ and not rescaled by χ²/dof.
    A free λ3 is fitted through 1/(1 + λ3), so its error is lopsided: `lambda3_low` is one error below it.
    `problems` says why this is not a good minimum, and is empty if it is one.
    """

    couplings: Couplings
    scale: float
    errors: dict[str, float]
    lambda3_low: float | None
    chi2: float
    dof: int
    c: float
    a2_sigma: float | None
    levels: tuple[FittedLevel, ...]
    pulls: tuple[Pull, ...]
    problems: tuple[str, ...]

    @property
    def good(self) -> bool:
        return not self.problems

    @property
    def note(self) -> str:
        return "; ".join(self.problems)

    @property
    def two_link(self) -> float | None:
        """The two-link probability of the lowest 2++, or None if the fit has no such state."""
        return next((level.two_link for level in self.levels if level.state == "2++"), None)

    @property
    def obeys_rule(self) -> bool:
        """The rule of section 4.3: the lowest 2++ is mostly two-link. It holds if there is no 2++."""
        return self.two_link is None or self.two_link > 0.5


@dataclass(frozen=True)
class Fit:
    """Every minimum found at one m², by rising χ²."""

    m2: float
    minima: tuple[Minimum, ...]

    @property
    def chosen(self) -> Minimum | None:
        """The lowest good minimum that obeys the paper's rule."""
        return next((minimum for minimum in self.minima if minimum.good and minimum.obeys_rule), None)

    @property
    def verdict(self) -> str:
        if chosen := self.chosen:
            return f"χ² = {chosen.chi2:.1f} for {chosen.dof} degrees of freedom"
        if not self.minima:
            return "no good minimum: χ² has none where the spectrum is free of tachyons"
        if any(minimum.good for minimum in self.minima):
            return "no good minimum has a lowest 2++ that is mostly two-link"
        return f"no good minimum: at the lowest point, {self.minima[0].note}"
