"""The improved tables, as a vertex with a parameter named `tables` is given them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

from lctl.errors import InputError
from lctl.terms.term import Momenta

if TYPE_CHECKING:
    from lctl.vertices.tables import VertexTables


@dataclass(frozen=True)
class OfferedTables:
    """Each is read at momenta. H, U and W take those of two links before and after; D and A, of three."""

    m2: float
    # The least momentum of a link: 1/2, or 1 in a meson.
    lowest: float
    _scheme: str
    _tables: VertexTables = field(compare=False)

    def __post_init__(self) -> None:
        # A vertex reads one element at a time, and these check their arguments.
        tables = self._tables
        vars(self).update(_pair=cache(tables.pair), _splitting=cache(tables.splitting))
        vars(self).update(_contact=cache(tables.contact))

    def H(self, k: Momenta, new_k: Momenta) -> float:
        return self._of_pair(0, k, new_k)

    def U(self, k: Momenta, new_k: Momenta) -> float:
        return self._of_pair(1, k, new_k)

    def W(self, k: Momenta, new_k: Momenta) -> float:
        return self._of_pair(2, k, new_k)

    def D(self, new_k: Momenta) -> float:
        return self._of_splitting(0, new_k)

    def A(self, new_k: Momenta) -> float:
        return self._of_splitting(1, new_k)

    def f(self, k: float) -> float:
        """1/√k, averaged over its cell."""
        (j,) = self._indices((k,), 1)
        return float(vars(self)["_contact"](j + 1)[j])

    def _of_pair(self, table: int, k: Momenta, new_k: Momenta) -> float:
        old, new = self._indices(k, 2), self._indices(new_k, 2)
        if sum(old) != sum(new):
            raise InputError(f"{k} and {new_k} differ in their total momentum")
        return float(vars(self)["_pair"](sum(old) + 1)[table, new[0], old[0]])

    def _of_splitting(self, table: int, new_k: Momenta) -> float:
        new = self._indices(new_k, 3)
        return float(vars(self)["_splitting"](sum(new))[table, new[0], new[1]])

    def _indices(self, momenta: Momenta, links: int) -> list[int]:
        if len(momenta) != links or any(k < self.lowest or (k - self.lowest) % 1 for k in momenta):
            allowed = "1, 2" if self.lowest == 1 else "1/2, 3/2"
            raise InputError(f"this table takes {links} of the momenta {allowed}, …, and not {momenta}")
        return [int(k - self.lowest) for k in momenta]
