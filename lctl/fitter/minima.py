"""What a fit of the couplings returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from lctl.errors import Doubt
from lctl.fitter.states import Place
from lctl.parameters import Couplings, Sector
from lctl.support.display import Columns, Tabular, with_error
from lctl.terms import FIRST_COUPLINGS, couplings_from, quarks_of

# The variable 1/(1 + λ3), in which the levels are smooth up to λ3 = ∞.
INVERSE_LAMBDA3 = "inverse_lambda3"
TIED_CHI2 = 0.01
NO_GOOD_MINIMUM = Doubt(
    "no good minimum",
    "No couplings meet these conditions. Look for the largest pulls, and then free another coupling or drop "
    "a condition.",
)


def error_inflation(chi2: float, dof: int) -> float:
    """√(χ²/dof), where that is above 1."""
    return math.sqrt(max(1, chi2 / max(dof, 1)))


class FittedLevel(NamedTuple):
    """The glueball `state`, such as `0++*`, taken to be `level` of its sector. It is empty if unlabelled.

    `M2` is in units of g²N/a. `error` is that of `M2_over_sigma`, from the fitted parameters alone.
    `two_link` is the probability of two links in the finest truncation, or in a meson that of no link. `c2`
    is the speed of light squared.
    """

    state: str
    J: int | None
    P1: int | None
    C: int
    level: int
    M2: float
    M2_over_sigma: float
    error: float
    two_link: float
    c2: float | None
    irrep: str | None = None

    @property
    def sector(self) -> Sector:
        return Sector(self.P1, self.C, irrep=self.irrep)

    @property
    def place(self) -> Place:
        return self.sector, self.level


class Pull(NamedTuple):
    """One term of χ², pull = (value − target) / error. `quantity` is M2_over_sigma, c2 or splitting."""

    state: str
    quantity: str
    value: float
    target: float
    error: float
    pull: float


@dataclass(frozen=True, repr=False)
class Minimum(Tabular):
    """A local minimum of χ² at one m². `scale` is g²N/(aσ) and `c` is the link rate.

    `errors` holds the standard error of each fitted parameter, from (JᵀJ)⁻¹ and not rescaled by χ²/dof.
    `covariance` is that matrix, indexed by two of their names.
    A free λ3 is fitted through 1/(1 + λ3), so its error is lopsided: `lambda3_low` is one error below it.
    At λ3 = ∞ the covariance has that variable in its place, under the name `inverse_lambda3`.
    A `spurious` one lies on an edge or a level crossing, and is returned only where there is no other.
    `problems` says why this is not a good minimum, and is empty if it is one.
    `len` and `to_frame` go by its levels.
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
    spurious: bool
    problems: tuple[str, ...]
    covariance: dict[str, dict[str, float]] | None = None
    # For each level: the derivatives of its M2 by the free couplings, with λ3 as its inverse.
    gradients: tuple[dict[str, float], ...] = ()
    # The indices of the levels whose speed of light is a condition.
    fitted_speeds: tuple[int, ...] = ()
    # What `coupling_units` needs to know of the user's terms.
    own_units: dict[str, float] | None = None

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
    def follows_the_paper(self) -> bool:
        """The paper chose its branch with lattice masses in hand, in 2+1. Any other fit goes by χ² alone."""
        if any(level.irrep for level in self.levels):
            return False
        return not self.pulls or any(pull.quantity == "M2_over_sigma" for pull in self.pulls)

    @property
    def obeys_rule(self) -> bool:
        """The rule of section 4.3: the lowest 2++ is mostly two-link. It holds if there is no 2++."""
        return self.two_link is None or self.two_link > 0.5

    @property
    def caveat(self) -> str:
        """Why the paper would have rejected it. Empty if it would not."""
        if not self.follows_the_paper:
            return ""
        if not self.obeys_rule:
            return "its lowest 2++ is not mostly two-link, as the paper requires"
        return "it has λ2 > 0, which the paper rejects" if self.couplings.lambda2 > 0 else ""

    def _columns(self) -> Columns:
        return {name: [getattr(level, name) for level in self.levels] for name in FittedLevel._fields}

    @property
    def shown_parameters(self) -> dict[str, str]:
        values = vars(self.couplings) | {"scale": self.scale}
        shown = {
            name: with_error(value, self.errors[name]) if name in self.errors else f"{value:g} (fixed)"
            for name, value in values.items()
            if value or name in self.errors or name in FIRST_COUPLINGS
        }
        if self.lambda3_low is not None:
            shown["lambda3"] = f"{values['lambda3']:.4g} (one error below: {self.lambda3_low:.3g})"
        return shown

    def _parts(self) -> list[str | Columns]:
        shown = self.shown_parameters
        levels = self.levels
        masses = [math.sqrt(each.M2_over_sigma) if each.M2_over_sigma > 0 else math.nan for each in levels]
        label = "irrep" if any(each.irrep for each in levels) else "P1"
        validity = "valid" if self.good else f"NOT valid ({self.note})"
        return [
            f"Minimum: {validity}, χ² = {self.chi2:.1f} for {self.dof} degrees of freedom",
            self.caveat and f"But {self.caveat}.",
            {"parameter": list(shown), "value": list(shown.values())},
            {
                **{name: [getattr(each, name) for each in levels] for name in ("state", label, "C")},
                "M²/σ": [with_error(each.M2_over_sigma, each.error) for each in levels],
                "M/√σ": [with_error(M, each.error / (2 * M)) for M, each in zip(masses, levels, strict=True)],
            },
            "Couplings in g²N; scale = g²N/(aσ). Errors are from the fitted parameters alone.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"couplings": dict(vars(self.couplings))}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Minimum:
        rebuilt = {
            "couplings": couplings_from(stored["couplings"]),
            **{name: tuple(stored.get(name, ())) for name in ("gradients", "fitted_speeds")},
            "levels": tuple(FittedLevel(*level) for level in stored["levels"]),
            "pulls": tuple(Pull(*pull) for pull in stored["pulls"]),
            "problems": tuple(stored["problems"]),
        }
        return cls(**{**stored, **rebuilt})


@dataclass(frozen=True, repr=False)
class Fit(Tabular):
    """Every minimum found at one m², by rising χ². `len` and `to_frame` go by minima."""

    m2: float
    minima: tuple[Minimum, ...]

    @property
    def rivals(self) -> list[Minimum]:
        """The good minima with up to twice the lowest χ² of them, plus 1."""
        good = [minimum for minimum in self.minima if minimum.good]
        return [minimum for minimum in good if minimum.chi2 <= 2 * good[0].chi2 + 1]

    @property
    def chosen(self) -> Minimum | None:
        """The one of the `rivals` that section 4.3 would take at this m² alone.

        It prefers a lowest 2++ that is mostly two-link; then λ2 < 0, as the paper rejects its trajectory at
        λ2 ≈ 0.5; then the lower χ². `caveat` says if the minimum taken lacks one of the two properties.

        Quarks can meet every condition at several minima. Of those it takes the one with the heaviest quark,
        since the levels of a very light one drift with K.
        """
        if (rivals := self.rivals) and quarks_of(rivals[0].couplings):
            tied = [each for each in rivals if each.chi2 < rivals[0].chi2 + TIED_CHI2]
            return max(tied, key=lambda each: each.couplings.quark_mass)
        preferred = [each for each in self.rivals if each.follows_the_paper] or self.rivals[:1]
        return min(
            preferred, key=lambda each: (not each.obeys_rule, each.couplings.lambda2 > 0), default=None
        )

    @property
    def caveat(self) -> str:
        """Why the paper would have rejected the chosen minimum. Empty if it would not, or there is none."""
        return self.chosen.caveat if self.chosen else ""

    @property
    def verdict(self) -> str:
        if chosen := self.chosen:
            quality = f"χ² = {chosen.chi2:.1f} for {chosen.dof} degrees of freedom"
            return f"{quality}, but {self.caveat}" if self.caveat else quality
        if not self.minima:
            reason = "every starting point has a tachyon, diverges in link number, or leaves the scale open"
        else:
            reason = f"at the lowest point, {self.minima[0].note}"
        return NO_GOOD_MINIMUM.reworded(f"{NO_GOOD_MINIMUM}: {reason}")

    def _columns(self) -> Columns:
        minima, chosen = self.minima, self.chosen
        columns: dict[str, list] = {"m2": [self.m2] * len(minima)}
        for name in (*vars(minima[0].couplings if minima else Couplings()), "scale"):
            columns[name] = [getattr(each if name == "scale" else each.couplings, name) for each in minima]
            columns[f"{name}_error"] = [each.errors.get(name, math.nan) for each in minima]
        for name in ("lambda3_low", "chi2", "dof", "good", "note", "caveat"):
            columns[name] = [getattr(each, name) for each in minima]
        return columns | {"chosen": [each is chosen for each in minima]}

    def _parts(self) -> list[str | Columns]:
        title = f"Fit at m² = {self.m2:g}"
        found = f"Minima found: {len(self.minima)}."
        if chosen := self.chosen:
            return [f"{title}. {found} The chosen one:", *chosen._parts()]
        return [
            f"{title}: NOT valid, {self.verdict}. {found}",
            *(self.minima[0]._parts() if len(self) else ()),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"m2": self.m2, "minima": [each.to_dict() for each in self.minima]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Fit:
        return cls(stored["m2"], tuple(map(Minimum.from_dict, stored["minima"])))
