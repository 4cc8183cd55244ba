"""All vertex tables of one m² and scheme, each computed when first asked for."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lctl.errors import InputError
from lctl.parameters import (
    MAX_K,
    beta_from_m2,
    checked_counterterm,
    checked_group,
    checked_m2,
    checked_scheme,
)
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.support.arguments import checked
from lctl.support.docstrings import documented
from lctl.terms import Term, checked_terms
from lctl.terms.elements import check_term
from lctl.vertices.offered import OfferedTables

# A link of this momentum is a static source, to ten digits.
_INFINITE = 10**12


class VertexTables:
    """The pair and splitting tables of Appendix C, and all else that fixes M² but for K and the couplings.

    Scheme `dressed` has the tables of `exact`, and a `counterterm`; in the others that is None.
    """

    # The user's own.
    terms: tuple[Term, ...] = ()
    # The least momentum of a link. The tables count from it.
    lowest = 0.5

    def __init__(
        self,
        m2: float,
        scheme: str = "exact",
        known: dict[str, np.ndarray] | None = None,
        counterterm: float | None = None,
        group: str = "SU",
        dimensions: str = DEFAULT_DIMENSIONS,
    ) -> None:
        self.m2 = checked_m2(m2)
        self.scheme = checked_scheme(scheme)
        self.dimensions = spacetime(dimensions).name
        self.counterterm = checked_counterterm(counterterm, scheme, self.dimensions)
        self._given = counterterm
        self.group = checked_group(group)
        self._known = dict(known or {})

    def with_counterterm(self, counterterm: float) -> VertexTables:
        """The same tables at another Δ. Nothing is computed again."""
        other = copy.copy(self)
        other.counterterm = other._given = checked_counterterm(counterterm, self.scheme, self.dimensions)
        return other

    def with_terms(self, terms: Iterable[Term]) -> VertexTables:
        other = copy.copy(self)
        other.terms = checked_terms(terms)
        return other

    @property
    def offered(self) -> OfferedTables:
        return OfferedTables(self.m2, self.lowest, self._plain_scheme, self)

    def check_terms(self) -> None:
        """Refuses an own term that is unfit at small momenta, or can never act."""
        for term in (term for term in self.terms if not term.is_placeholder):
            check_term(term, self.offered, spacetime(self.dimensions).axes)

    def in_dimensions(self, dimensions: str) -> VertexTables:
        """The tables are the same in any dimension, but the default Δ is not."""
        if dimensions == self.dimensions:
            return self
        other = copy.copy(self)
        other.dimensions = spacetime(dimensions).name
        other.counterterm = checked_counterterm(self._given, self.scheme, dimensions)
        return other

    @checked
    def pair(self, kappa: int) -> np.ndarray:
        """H, U and W for two links with k1 + k2 = κ, each indexed by k1 − 1/2."""
        if not 1 <= kappa <= MAX_K:
            raise InputError(f"kappa = {kappa} is not allowed: it must be from 1 to {MAX_K}")
        return self._table("pair", kappa)

    @checked
    def splitting(self, n: int) -> np.ndarray:
        """D and A for a link of momentum n + 3/2, each indexed by (k1 − 1/2, k2 − 1/2)."""
        if not 0 <= n < MAX_K:
            raise InputError(f"n = {n} is not allowed: it must be from 0 to {MAX_K - 1}")
        return self._table("splitting", n)

    def contact(self, count: int) -> np.ndarray:
        """f(k) of the sixth-order terms for k = 1/2, 3/2, …: 1/√k, averaged over its cell but in `dlcq`."""
        if self.scheme == "dlcq":
            return (np.arange(count) + 0.5) ** -0.5
        beta = beta_from_m2(self.m2)
        return cell_integrals(beta + 0.5, count, self.lowest) / np.sqrt(
            cell_integrals(2 * beta + 1, count, self.lowest)
        )

    def source(self, count: int) -> np.ndarray:
        """S(k′, k) between a static source and the link beside it, for k = 1/2, 3/2, …."""
        from lctl.vertices.source import dlcq_source_table, source_table

        return (
            dlcq_source_table(self.m2, count)
            if self.scheme == "dlcq"
            else source_table(self.pair, self.m2, count)
        )

    def emission(self, count: int) -> np.ndarray:
        """a(k1, k2), with which a source on their right emits two links, where k1 + k2 ≤ `count`."""
        from lctl.vertices import splitting

        table = getattr(splitting, f"{self._plain_scheme}_splitting_table")(self.m2, _INFINITE, count)
        return table[1] / (4 * np.pi * _INFINITE)

    @property
    def _plain_scheme(self) -> str:
        return "exact" if self.scheme == "dressed" else self.scheme

    def arrays(self, K: int, first: int = 1) -> dict[str, np.ndarray]:
        """The tables that K needs and `first` − 1 does not, in the form that `known` takes."""
        wanted = [("pair", kappa) for kappa in range(first, K + 1)]
        wanted += [("splitting", n) for n in range(max(first - 2, 0), K - 1)]
        return {f"{kind}_{size}": self._table(kind, size) for kind, size in wanted}

    def _table(self, kind: str, size: int) -> np.ndarray:
        name = f"{kind}_{size}"
        if name not in self._known:
            # Imported late: jobs that read stored tables then never load mpmath.
            from lctl.vertices import pair, splitting

            module = pair if kind == "pair" else splitting
            self._known.setdefault(name, getattr(module, f"{self._plain_scheme}_{kind}_table")(self.m2, size))
        self._known[name].flags.writeable = False
        return self._known[name]


def cell_integrals(power: float, count: int, lowest: float) -> np.ndarray:
    """Of k^(power − 1) over the cell around each momentum. The first cell reaches down to 0."""
    return np.diff(np.append(0, np.arange(count) + lowest + 0.5) ** power) / power


@documented
def vertex_tables(
    m2: float,
    scheme: str = "exact",
    counterterm: float | None = None,
    group: str = "SU",
    dimensions: str = DEFAULT_DIMENSIONS,
    terms: Iterable[Term] = (),
) -> VertexTables:
    """The tables of this m² and scheme, shared between calls.

    >>> lctl.vertex_tables(0.1, "dressed").counterterm
    0.115
    """
    m2, scheme = checked_m2(m2), checked_scheme(scheme)
    given = None if counterterm is None else checked_counterterm(counterterm, scheme)
    tables = _shared_tables(m2, scheme, None, given, checked_group(group), spacetime(dimensions).name)
    terms = checked_terms(terms)
    for term in terms:
        term.check_unchanged()
    return _shared_with_terms(tables, terms, *map(id, terms)) if terms else tables


@lru_cache(maxsize=16)
def _shared_with_terms(tables: VertexTables, terms: tuple[Term, ...], *_: int) -> VertexTables:
    """Keyed by identity too, since a placeholder equals the term that it stands for."""
    return tables.with_terms(terms)


_shared_tables = lru_cache(maxsize=16)(VertexTables)
