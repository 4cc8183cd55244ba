"""The numbers that define a problem, validated once. Units: g²N/a = 1, and each λ in units of g²N."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from lctl.errors import InputError
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, SPACETIMES, TWO_AXES, Spacetime, spacetime
from lctl.support.arguments import flag, is_missing, one_of, real, whole
from lctl.support.bisection import bracket_root
from lctl.support.docstrings import documented
from lctl.terms import MAX_COUPLING as MAX_COUPLING
from lctl.terms import Couplings as Couplings
from lctl.terms import Term, checked_terms

SCHEMES = ("exact", "paper", "dlcq", "dressed")
GROUPS = ("SU", "U")
IRREPS = ("A1", "A2", "B1", "B2", "E")
# All that is even, and odd, under a half turn: the two parts of a moving state in 3+1 dimensions.
HALVES = ("A+B", "E+E")
# The paper prints only λ3 > 100. This value was chosen because it fits its Table 2 best.
PAPER_LAMBDA3 = 250.0
MAX_K = 128
MAX_LINKS = 32
MAX_STATES = 2_000_000_000
MAX_M2 = 1e4
# The pair tables from which that of a static source is extrapolated.
SOURCE_KAPPAS = (32, 64)


@documented
def m2_from_beta(beta: float) -> float:
    """m² = 2β tan πβ.

    >>> round(lctl.m2_from_beta(0.25), 4)
    0.5
    """
    beta = real("beta", beta)
    if not 0 <= beta < 0.5:
        raise InputError(f"beta = {beta} is not allowed: it must be at least 0 and below 0.5")
    return 2 * beta * math.tan(math.pi * beta)


@documented
def beta_from_m2(m2: float) -> float:
    """The endpoint exponent β in [0, 1/2) that solves m² = 2β tan πβ.

    >>> round(lctl.beta_from_m2(0.5), 4)
    0.25
    """
    return _beta(checked_m2(m2))


# A fit asks at each of its steps.
@lru_cache(maxsize=64)
def _beta(m2: float) -> float:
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


def checked_counterterm(
    counterterm: float | None, scheme: str, dimensions: str = DEFAULT_DIMENSIONS
) -> float | None:
    """The Δ of scheme `dressed`, with its default filled in. The other schemes have none."""
    if scheme != "dressed":
        if not is_missing(counterterm):
            raise InputError(f"counterterm = {counterterm} needs scheme dressed, and the scheme is {scheme}")
        return None
    if counterterm is None:
        return spacetime(dimensions).counterterm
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
    dimensions: str = DEFAULT_DIMENSIONS
    # The user's own.
    terms: tuple[Term, ...] = ()

    @property
    def columns(self) -> dict[str, Any]:
        """Its cells in a table. `terms` is there only if it has some, and lists their names."""
        return self.record | ({"terms": " ".join(term.name for term in self.terms)} if self.terms else {})

    @property
    def record(self) -> dict[str, Any]:
        """As JSON, with no code."""
        cells = self._asdict() | {"terms": [term.record for term in self.terms]}
        return {name: value for name, value in cells.items() if value != []}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], terms: Iterable[Term] = ()) -> Theory:
        """A term of the record that is not among `terms` becomes a placeholder. Other keys are ignored."""
        found = {each["name"]: Term.placeholder(each) for each in record.get("terms", ())}
        for term in checked_terms(terms):
            if term.name not in found:
                raise InputError(f"these results were made without a term {term.name}")
            if term != found[term.name]:
                raise InputError(
                    f"the term {term.name} has other elements than the one that made these results, "
                    f"which was {found[term.name].origin}"
                )
            found[term.name] = term
        known = {name: record[name] for name in cls._fields if name in record}
        return cls(**known)._replace(terms=tuple(found.values()))


@documented
@dataclass(frozen=True, init=False)
class Truncation:
    """Words of total momentum K and winding n, with at most `p_max` links (None: no limit).

    `one_link` keeps the one-link state of winding ±1, at M² = m².

    Args:
        p_max: most links in a word; None or an empty cell for no limit

    >>> print(lctl.Truncation("21/2", p_max=5, winding=1))
    K = 10.5, p ≤ 5, winding 1
    """

    K: float
    p_max: int | None
    winding: int
    one_link: bool
    dimensions: str
    winding_y: int

    def __init__(
        self,
        K: float | str | Fraction,
        p_max: int | None = None,
        winding: int = 0,
        one_link: bool = False,
        dimensions: str = DEFAULT_DIMENSIONS,
        winding_y: int = 0,
    ) -> None:
        object.__setattr__(self, "K", checked_K(K))
        # In the tables of a run, an empty p_max means no limit.
        object.__setattr__(self, "p_max", None if is_missing(p_max) else checked_integer("p_max", p_max))
        object.__setattr__(self, "winding", checked_integer("winding", winding))
        object.__setattr__(self, "one_link", flag("one_link", one_link))
        object.__setattr__(self, "dimensions", spacetime(dimensions).name)
        object.__setattr__(self, "winding_y", checked_integer("winding_y", winding_y))
        if self.winding_y:
            TWO_AXES.require(self.dimensions, "winding_y")
        shown = self._winding_text
        if (self.two_K - self.net_links) % 2:
            kind = "a half-integer" if self.net_links % 2 else "an integer"
            raise InputError(f"K = {self.K:g} cannot go with winding {shown}, which needs {kind} K")
        if self.one_link and self.net_links != 1:
            raise InputError(f"the one-link state has winding 1 or -1, not {shown}")
        if self.fewest_links > self.two_K:
            raise InputError(
                f"K = {self.K:g} cannot go with winding {shown}: "
                f"its {self.fewest_links} links need K ≥ {self.fewest_links / 2:g}"
            )
        if self.p_max is not None and self.p_max < self.fewest_links:
            raise InputError(
                f"p_max = {self.p_max} is not allowed: "
                f"winding {shown} needs at least {self.fewest_links} links"
            )

    @property
    def spacetime(self) -> Spacetime:
        return SPACETIMES[self.dimensions]

    @property
    def two_K(self) -> int:
        return round(2 * self.K)

    @property
    def net(self) -> tuple[int, ...]:
        """The winding along each transverse axis."""
        return (self.winding, self.winding_y)[: self.spacetime.axes]

    @property
    def net_links(self) -> int:
        """The links that the winding alone takes."""
        return abs(self.winding) + abs(self.winding_y)

    @property
    def fewest_links(self) -> int:
        if self.net_links == 1:
            return 1 if self.one_link else 3
        return max(self.net_links, 2)

    @property
    def link_numbers(self) -> range:
        return range(self.fewest_links, min(self.two_K, self.p_max or self.two_K) + 1, 2)

    def is_part_of(self, other: Truncation) -> bool:
        """Whether the two differ at most by `other` having longer words."""
        same = (self.K, self.net, self.one_link) == (other.K, other.net, other.one_link)
        return same and type(self) is type(other) and self.link_numbers[-1] <= other.link_numbers[-1]

    def sectors(self, wanted: Sector | None = None, aP: float = 0.0, aP_y: float = 0.0) -> list[Sector]:
        """The fully labelled sectors that agree with the labels given in `wanted`."""
        if real("aP_y", aP_y):
            TWO_AXES.require(self.dimensions, "aP_y")
            if not math.isfinite(aP_y) or self.net_links:
                raise InputError(f"aP_y = {aP_y} is not allowed: it must be finite, and needs winding 0")
            if wanted and wanted.irrep:
                raise InputError(f"irrep is not a symmetry at aP_y = {aP_y}: give C alone")
        winding = self.net if self.winding_y else self.winding
        return matching_sectors(wanted or Sector(), winding, real("aP", aP) or aP_y, self.dimensions)

    def parts(self, sector: Sector) -> list[Sector]:
        """The sectors that between them hold every state with these labels once."""
        sectors = self.sectors(sector)
        if self.spacetime.axes == 1 or self.net_links or sector.irrep:
            return sectors
        return [Sector(C=C, irrep=half) for half in HALVES for C in (1, -1) if sector.C in (None, C)]

    @property
    def _winding_text(self) -> str:
        return str(self.net if self.winding_y else self.winding)

    def __str__(self) -> str:
        links = "any p" if self.p_max is None else f"p ≤ {self.p_max}"
        winding = f", winding {self._winding_text}" * bool(self.net_links)
        dimensions = f", {self.dimensions}" * (self.dimensions != DEFAULT_DIMENSIONS)
        return f"K = {self.K:g}, {links}{winding}{dimensions}"


@dataclass(frozen=True, init=False)
class MesonTruncation(Truncation):
    """A quark, up to `p_max` links and an antiquark, in 3+1 dimensions. C needs `equal_masses`."""

    winding: int = field(default=0, init=False, repr=False)
    one_link: bool = field(default=False, init=False, repr=False)
    dimensions: str = field(default=TWO_AXES.name, init=False, repr=False)
    winding_y: int = field(default=0, init=False, repr=False)
    equal_masses: bool = True

    def __init__(
        self, K: float | str | Fraction, p_max: int | None = None, equal_masses: bool = True
    ) -> None:
        if (K := checked_K(K)) % 1:
            raise InputError(f"K = {K:g} is not allowed: the two quarks of a meson make it a whole number")
        p_max = None if is_missing(p_max) else checked_at_least("p_max", p_max, 0)  # type: ignore[arg-type]
        vars(self).update(K=K, p_max=p_max, equal_masses=flag("equal_masses", equal_masses))

    @property
    def fewest_links(self) -> int:
        return 0

    @property
    def link_numbers(self) -> range:
        return range(min(int(self.K), MAX_K if self.p_max is None else self.p_max + 1))

    def spare(self, p: int) -> int:
        """The momentum beyond the least, which is 1/2 for each quark and 1 for each of p links."""
        return int(self.K) - 1 - p

    def sectors(self, wanted: Sector | None = None, aP: float = 0.0, aP_y: float = 0.0) -> list[Sector]:
        if wanted and wanted.reversal:
            raise InputError("reversal labels loops that wind: for a meson give irrep and C")
        sectors = super().sectors(wanted, aP, aP_y)
        if self.equal_masses:
            return sectors
        if wanted and wanted.C:
            raise InputError("C is no symmetry if the quark and the antiquark differ in mass: leave it out")
        return list(dict.fromkeys(Sector(irrep=each.irrep) for each in sectors))

    def parts(self, sector: Sector) -> list[Sector]:
        # Without an irrep, one basis holds them all, as in motion.
        return self.sectors(sector, aP=0.0 if sector.irrep else 1.0)

    def __str__(self) -> str:
        return super().__str__().removesuffix(self.dimensions) + "mesons"


@documented
@dataclass(frozen=True, repr=False)
class Sector:
    """Symmetry labels, each None where it is not a symmetry.

    Winding 0 has P1 and C, or in 3+1 dimensions an irrep and C. At non-zero transverse momentum it has
    C alone. Other windings have the reversal alone.

    >>> print(lctl.Sector(P1=1, C=-1))
    P1 = +1, C = -1
    """

    P1: int | None = None
    C: int | None = None
    reversal: int | None = None
    irrep: str | None = None

    def __post_init__(self) -> None:
        for name in ("P1", "C", "reversal"):
            value = getattr(self, name)
            sign = None if is_missing(value) else real(name, value, "1 or -1")
            if sign not in (None, 1, -1):
                raise InputError(f"{name} = {value!r} is not allowed: it must be 1 or -1")
            object.__setattr__(self, name, sign and int(sign))
        if not (isinstance(self.irrep, str) and self.irrep in HALVES):
            object.__setattr__(
                self, "irrep", None if is_missing(self.irrep) else one_of("irrep", self.irrep, IRREPS)
            )

    @property
    def inversion(self) -> int:
        """The sign under reversing every step, or 0 if the labels do not give one."""
        return (-1 if "E" in self.irrep else 1) if self.irrep else self.P1 or 0

    @property
    def reversal_sign(self) -> int:
        """The sign under reading a word backwards."""
        return self.reversal or self.inversion * (self.C or 0)

    @property
    def multiplicity(self) -> int:
        """E keeps one member of a doublet."""
        return 2 if self.irrep == "E" else 1

    def __str__(self) -> str:
        signs = [f"{name} = {value:+d}" for name, value in vars(self).items() if isinstance(value, int)]
        return ", ".join([self.irrep, *signs] if self.irrep else signs) or "all states"

    def __repr__(self) -> str:
        irrep = f", irrep={self.irrep!r}" * bool(self.irrep)
        return f"Sector(P1={self.P1}, C={self.C}, reversal={self.reversal}{irrep})"


GLUEBALL_SECTORS = (Sector(1, 1), Sector(1, -1), Sector(-1, 1), Sector(-1, -1))
SECTORS_AT_REST = {
    ONE_AXIS.name: GLUEBALL_SECTORS,
    TWO_AXES.name: tuple(Sector(C=C, irrep=i) for i in IRREPS for C in (1, -1)),
}
# The shapes of the paper's Table 2, by the name of their column.
SHAPE_COLUMNS = {
    "prob_" + shape.replace("+", "p").replace("-", "m"): shape
    for shape in ("+-", "++--", "+-+-", "+++---", "++-+--", "+-+-+-")
}


def matching_sectors(
    wanted: Sector, winding: int | tuple[int, ...] = 0, aP: float = 0.0, dimensions: str = DEFAULT_DIMENSIONS
) -> list[Sector]:
    """As `Truncation.sectors`. A winding with a part along y is a pair."""
    aP, label = real("aP", aP), spacetime(dimensions).symmetry
    if not math.isfinite(aP):
        raise InputError(f"aP = {aP} is not allowed: it must be finite")
    if wanted.P1:
        ONE_AXIS.require(dimensions, "P1", f": give irrep, one of {', '.join(IRREPS)}")
    if wanted.irrep:
        TWO_AXES.require(dimensions, "irrep", ": give P1")
    if winding:
        if aP:
            raise InputError(f"aP = {aP} needs winding 0: a loop of winding {winding} has no centre")
        if wanted.inversion or wanted.C:
            product = ", their product" * (label == "P1")
            raise InputError(f"{label} and C are not symmetries at winding {winding}: give reversal{product}")
        return [Sector(reversal=sign) for sign in (1, -1) if wanted.reversal in (None, sign)]
    if wanted.reversal:
        raise InputError(f"reversal labels states of non-zero winding: at winding 0 give {label} and C")
    if aP:
        if wanted.inversion:
            raise InputError(f"{label} is not a symmetry at aP = {aP}: give C alone")
        return [Sector(C=sign) for sign in (1, -1) if wanted.C in (None, sign)]
    if wanted.irrep in HALVES:
        return [wanted]
    return [
        each
        for each in SECTORS_AT_REST[dimensions]
        if getattr(wanted, label) in (None, getattr(each, label)) and wanted.C in (None, each.C)
    ]
