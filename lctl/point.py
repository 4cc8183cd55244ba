"""One point of the theory: all that fixes M² but for the cut-offs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lctl.errors import InputError
from lctl.parameters import Couplings, MesonTruncation, Theory, Truncation
from lctl.spacetime import Spacetime, spacetime
from lctl.terms import (
    ANTIQUARK_MASS,
    COUPLING_NAMES,
    QUARK_COUPLINGS,
    Term,
    couplings_from,
    couplings_of,
    links_of,
    quark_couplings,
    quarks_of,
)
from lctl.vertices import VertexTables, vertex_tables


class Cutoffs(NamedTuple):
    """Where couplings were fitted: the glueballs' truncations, and the winding loops that give a²σ.

    There are no truncations where the fit was of other hadrons, which share only the loops.
    """

    truncations: tuple[Truncation, ...]
    loops: tuple[Truncation, ...]

    @property
    def finest(self) -> Truncation:
        return max(self.truncations, key=lambda each: (each.K, each.link_numbers[-1]))


@dataclass(frozen=True)
class Point:
    """`source` says where the couplings come from. `scale` is g²N/(aσ), if it is known."""

    source: str
    theory: Theory
    m2: float
    couplings: Couplings
    scale: float | None
    # A scan computes the vertex tables once, and hands them to each job.
    stored_tables: VertexTables | None = field(default=None, compare=False, repr=False)
    cutoffs: Cutoffs | None = field(default=None, compare=False, repr=False)

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], terms: Iterable[Term] = ()) -> Point:
        """From its `record`, which is its `columns` unless it has own terms."""
        theory = Theory.from_record(columns, terms)
        names = [*COUPLING_NAMES, *(term.name for term in theory.terms)]
        couplings = couplings_from({name: columns.get(name, 0.0) for name in names})
        if quarks := {name: columns[name] for name in (*QUARK_COUPLINGS, ANTIQUARK_MASS) if name in columns}:
            couplings = quark_couplings(couplings, **quarks)
        return Point(columns["source"], theory, columns["m2"], couplings, columns.get("scale"))

    @property
    def columns(self) -> dict[str, Any]:
        """The cells of `lctl.tables.columns.POINT_COLUMNS`, and those of its own terms."""
        known = {"source": self.source, **self.theory.columns, "m2": self.m2}
        links = couplings_of(self.theory.terms, links_of(self.couplings))
        return {**known, **vars(links), **quarks_of(self.couplings), "scale": self.scale}

    @property
    def record(self) -> dict[str, Any]:
        return self.columns | self.theory.record

    @property
    def loop_cutoffs(self) -> Cutoffs | None:
        """What it keeps when it gains or loses quarks, so that the lattice spacing stays the same."""
        return self.cutoffs and Cutoffs((), self.cutoffs.loops)

    @property
    def has_quarks(self) -> bool:
        return bool(quarks_of(self.couplings))

    def cut_at(self, K: float | str, p_max: int | None) -> Truncation:
        """The truncation of its hadrons: glueballs, or mesons if it has quarks."""
        if self.has_quarks:
            return MesonTruncation(K, p_max, ANTIQUARK_MASS not in vars(self.couplings))
        return Truncation(K, p_max, dimensions=self.theory.dimensions)

    @property
    def tables(self) -> VertexTables:
        return self.stored_tables or vertex_tables(self.m2, *self.theory)

    @property
    def spacetime(self) -> Spacetime:
        return spacetime(self.theory.dimensions)

    @property
    def description(self) -> str:
        values = {"m2": self.m2} | {
            name: value for name, value in vars(self.couplings).items() if value or name == ANTIQUARK_MASS
        }
        values |= {
            name: value for name in ("scale", "counterterm") if (value := self.columns[name]) is not None
        }
        numbers = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
        return f"{numbers}; scheme {self.theory.scheme}, {self.theory.group}(N), {self.theory.dimensions}"

    def over_sigma(self, M2: float) -> float | None:
        """M²/σ from M² in units of g²N/a, or None without a scale."""
        return None if self.scale is None else self.scale * M2

    def scale_for(self, quantity: str) -> float:
        if self.scale is None:
            raise InputError(
                f"{quantity} needs the scale g²N/(aσ): give the model one, or get it from lctl.fit"
            )
        return self.scale
