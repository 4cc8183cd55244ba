"""The numbers that define a problem, validated once. Units: g²N/a = 1, and each λ in units of g²N."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from lctl.arguments import flag, is_missing, one_of, real, whole
from lctl.bisection import bracket_root
from lctl.docstrings import documented
from lctl.errors import InputError
from lctl.terms import MAX_COUPLING as MAX_COUPLING
from lctl.terms import Couplings as Couplings

SCHEMES = ("exact", "paper", "dlcq", "dressed")
GROUPS = ("SU", "U")
# It stops the slow drift in K near the scaling trajectory: see docs/continuum.md.
DEFAULT_COUNTERTERM = 0.115
# The paper prints only λ3 > 100. This value was chosen because it fits its Table 2 best.
PAPER_LAMBDA3 = 250.0
MAX_K = 128
MAX_LINKS = 32
MAX_STATES = 2_000_000_000
MAX_M2 = 1e4


@documented
def m2_from_beta(beta: float) -> float:
    """m² = 2β tan πβ, Eq. (41).

    >>> round(lctl.m2_from_beta(0.25), 4)
    0.5
    """
    beta = real("beta", beta)
    if not 0 <= beta < 0.5:
        raise InputError(f"beta = {beta} is not allowed: it must be at least 0 and below 0.5")
    return 2 * beta * math.tan(math.pi * beta)


@documented
def beta_from_m2(m2: float) -> float:
    """The endpoint exponent β in [0, 1/2) that solves Eq. (41).

    >>> round(lctl.beta_from_m2(0.5), 4)
    0.25
    """
    m2 = checked_m2(m2)
    if m2 == 0:
        return 0.0
    # tan πβ ≥ πβ bounds the root, which keeps the relative precision for tiny m².
    low, high = bracket_root(
        lambda beta: m2_from_beta(beta) < m2, 0.0, min(0.5, math.sqrt(m2 / (2 * math.pi)))
    )
    return (low + high) / 2


def checked_m2(m2: float) -> float:
    m2 = real("m2", m2)
    if not 0 <= m2 <= MAX_M2:
        raise InputError(f"m2 = {m2} is not allowed: it must be a finite number from 0 to {MAX_M2:g}")
    return float(m2) + 0.0


def checked_scheme(scheme: str) -> str:
    return one_of("scheme", scheme, SCHEMES)


def checked_counterterm(counterterm: float | None, scheme: str) -> float | None:
    """The Δ of scheme `dressed`, with its default filled in. The other schemes have none."""
    if scheme != "dressed":
        if not is_missing(counterterm):
            raise InputError(f"counterterm = {counterterm} needs scheme dressed, and the scheme is {scheme}")
        return None
    if counterterm is None:
        return DEFAULT_COUNTERTERM
    counterterm = real("counterterm", counterterm)
    if not 0 <= counterterm <= MAX_M2:
        raise InputError(f"counterterm = {counterterm} is not allowed: it must be from 0 to {MAX_M2:g}")
    return float(counterterm) + 0.0


def checked_group(group: str) -> str:
    return one_of("group", group, GROUPS)


def checked_K(K: float | str | Fraction, name: str = "K") -> float:
    """K as a float, from 10, 10.5 or "21/2"."""
    text = K if isinstance(K, str) else repr(real(name, K))
    try:
        top, slash, bottom = text.partition("/")
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not 0.5 <= value <= MAX_K or (2 * value) % 1:
        raise InputError(
            f"{name} = {K} is not allowed: it must be an integer or half-integer from 1/2 to {MAX_K}"
        )
    return value


def checked_integer(name: str, value: object) -> int:
    return whole(name, value)


def checked_at_least(name: str, value: int, lowest: int) -> int:
    value = checked_integer(name, value)
    if value < lowest:
        raise InputError(f"{name} = {value} is not allowed: it must be at least {lowest}")
    return value


class Theory(NamedTuple):
    """The arguments of `vertex_tables` that hold for a whole scan."""

    scheme: str = "exact"
    counterterm: float | None = None
    group: str = "SU"


@documented
@dataclass(frozen=True, init=False)
class Truncation:
    """Words of total momentum K and winding n, with at most `p_max` links (None: no limit).

    `one_link` keeps the one-link state of winding ±1, at M² = m²; see Eq. (58).

    Args:
        p_max: most links in a word; None or an empty cell for no limit

    >>> print(lctl.Truncation("21/2", p_max=5, winding=1))
    K = 10.5, p ≤ 5, winding 1
    """

    K: float
    p_max: int | None
    winding: int
    one_link: bool

    def __init__(
        self, K: float | str | Fraction, p_max: int | None = None, winding: int = 0, one_link: bool = False
    ) -> None:
        object.__setattr__(self, "K", checked_K(K))
        # In the tables of a run, an empty p_max means no limit.
        object.__setattr__(self, "p_max", None if is_missing(p_max) else checked_integer("p_max", p_max))
        object.__setattr__(self, "winding", checked_integer("winding", winding))
        object.__setattr__(self, "one_link", flag("one_link", one_link))
        if (self.two_K - self.winding) % 2:
            kind = "a half-integer" if self.winding % 2 else "an integer"
            raise InputError(f"K = {self.K:g} cannot go with winding {self.winding}, which needs {kind} K")
        if self.one_link and abs(self.winding) != 1:
            raise InputError(f"the one-link state has winding 1 or -1, not {self.winding}")
        if self.fewest_links > self.two_K:
            raise InputError(
                f"K = {self.K:g} cannot go with winding {self.winding}: "
                f"its {self.fewest_links} links need K ≥ {self.fewest_links / 2:g}"
            )
        if self.p_max is not None and self.p_max < self.fewest_links:
            raise InputError(
                f"p_max = {self.p_max} is not allowed: "
                f"winding {self.winding} needs at least {self.fewest_links} links"
            )

    @property
    def two_K(self) -> int:
        return round(2 * self.K)

    @property
    def fewest_links(self) -> int:
        if abs(self.winding) == 1:
            return 1 if self.one_link else 3
        return max(abs(self.winding), 2)

    @property
    def link_numbers(self) -> range:
        return range(self.fewest_links, min(self.two_K, self.p_max or self.two_K) + 1, 2)

    def is_part_of(self, other: Truncation) -> bool:
        """Whether the two differ at most by `other` having longer words."""
        same = (self.K, self.winding, self.one_link) == (other.K, other.winding, other.one_link)
        return same and self.link_numbers[-1] <= other.link_numbers[-1]

    def __str__(self) -> str:
        links = "any p" if self.p_max is None else f"p ≤ {self.p_max}"
        return f"K = {self.K:g}, {links}" + (f", winding {self.winding}" if self.winding else "")


@documented
@dataclass(frozen=True)
class Sector:
    """Symmetry labels, each ±1 or None where it is not a symmetry.

    Winding 0 has P1 and C; at non-zero transverse momentum, C alone; other windings, the reversal alone.

    >>> print(lctl.Sector(P1=1, C=-1))
    P1 = +1, C = -1
    """

    P1: int | None = None
    C: int | None = None
    reversal: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            sign = None if is_missing(value) else real(name, value, "1 or -1")
            if sign not in (None, 1, -1):
                raise InputError(f"{name} = {value!r} is not allowed: it must be 1 or -1")
            object.__setattr__(self, name, sign and int(sign))

    def __str__(self) -> str:
        return ", ".join(f"{name} = {value:+d}" for name, value in vars(self).items() if value)


GLUEBALL_SECTORS = (Sector(1, 1), Sector(1, -1), Sector(-1, 1), Sector(-1, -1))
# The shapes of the paper's Table 2, by the name of their column.
SHAPE_COLUMNS = {
    "prob_" + shape.replace("+", "p").replace("-", "m"): shape
    for shape in ("+-", "++--", "+-+-", "+++---", "++-+--", "+-+-+-")
}


def matching_sectors(wanted: Sector, winding: int = 0, aP: float = 0.0) -> list[Sector]:
    """The fully labelled sectors that agree with the labels given in `wanted`."""
    aP = real("aP", aP)
    if not math.isfinite(aP):
        raise InputError(f"aP = {aP} is not allowed: it must be finite")
    if winding:
        if aP:
            raise InputError(f"aP = {aP} needs winding 0: a loop of winding {winding} has no centre")
        if wanted.P1 or wanted.C:
            raise InputError(
                f"P1 and C are not symmetries at winding {winding}: give reversal, their product"
            )
        return [Sector(reversal=sign) for sign in (1, -1) if wanted.reversal in (None, sign)]
    if wanted.reversal:
        raise InputError("reversal labels states of non-zero winding: at winding 0 give P1 and C")
    if aP:
        if wanted.P1:
            raise InputError(f"P1 is not a symmetry at aP = {aP}: give C alone")
        return [Sector(C=sign) for sign in (1, -1) if wanted.C in (None, sign)]
    return [s for s in GLUEBALL_SECTORS if wanted.P1 in (None, s.P1) and wanted.C in (None, s.C)]
