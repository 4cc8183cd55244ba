"""Glueballs by their names, and the levels that those names go to."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from lctl.errors import Doubt, InputError
from lctl.inputs.lattice_gaps import missing_states
from lctl.inputs.lattice_level import LatticeLevel, state_label
from lctl.parameters import Sector
from lctl.spacetime import ONE_AXIS, TWO_AXES, spacetime

# A level, by its sector and its index there.
Place = tuple[Sector, int]
# Each value of χ² asks every state for its sector, and a new one would check its labels again.
_sector = cache(Sector)


class State(NamedTuple):
    """A glueball by its labels. `excitation` counts from 0 within (J, P1, C).

    In 3+1 dimensions P1 is the parity P, and a member of the multiplet has its `Jz` and `irrep` too.
    """

    J: int
    P1: int
    C: int
    excitation: int
    Jz: int = 0
    irrep: str | None = None

    @classmethod
    def named(cls, label: str) -> State:
        if not (parts := re.fullmatch(r"(\d+)([+-])([+-])(\**)", label)):
            raise InputError(f"state = {label!r} is not allowed: write J, P1, C and stars, as in 0++*")
        return cls(int(parts[1]), int(parts[2] + "1"), int(parts[3] + "1"), len(parts[4]))

    @property
    def label(self) -> str:
        return state_label(*self[:4])

    @property
    def sector(self) -> Sector:
        return _sector(None if self.irrep else self.P1, self.C, irrep=self.irrep or None)

    @property
    def series(self) -> tuple[int, int, int]:
        """The states of a sector that share this keep their order."""
        return self.J, self.P1, self.Jz

    def members(self, dimensions: str) -> tuple[State, ...]:
        """The levels that have its label: itself, or in 3+1 dimensions those of each |Jz|."""
        if spacetime(dimensions).axes == 1:
            return (self,)
        by_Jz = [("A1", "A2"), ("E",), ("B1", "B2"), ("E",)]
        first = self._replace(irrep="A1" if self.P1 * (-1) ** self.J > 0 else "A2")
        return first, *(self._replace(Jz=Jz, irrep=i) for Jz in range(1, self.J + 1) for i in by_Jz[Jz % 4])

    def multiplet(self, dimensions: str) -> tuple[State, ...]:
        """The levels that rotations make degenerate with it. In 2+1, both parities if J ≠ 0."""
        if spacetime(dimensions).axes == 1 and self.J:
            return self._replace(P1=1), self._replace(P1=-1)
        return self.members(dimensions)


def lattice_names(labels: Mapping[Place, str], lattice: Sequence[LatticeLevel]) -> dict[Place, str]:
    """Above the labelled levels of a sector, those with an empty label take the lattice's other states."""
    named = dict(labels)
    dimensions = TWO_AXES.name if any(sector.irrep for sector, _ in labels) else ONE_AXIS.name
    by_mass = sorted(lattice, key=lambda state: state.M_over_sqrt_sigma)
    members = [member for state in by_mass for member in State.named(state.label).members(dimensions)]
    for sector in {sector for sector, _ in labels}:
        own = {level: label for (each, level), label in labels.items() if each == sector}
        highest = max((level for level, label in own.items() if label), default=-1)
        left = [
            state.label for state in members if state.sector == sector and state.label not in own.values()
        ]
        above = [(sector, level) for level in sorted(own) if level > highest]
        named.update(zip(above, left, strict=False))
    return named


def lattice_doubts(lattice: Sequence[LatticeLevel], dimensions: str) -> list[Doubt]:
    return [
        Doubt(
            f"the lattice table seems to lack the {state}: {reason}",
            "Levels are named by their order, so those above it in its sector may have the wrong name and "
            "lattice value. Add the row, or quote them by sector and level.",
            kind="the lattice table seems to lack a state",
        )
        for state, reason in missing_states(lattice, dimensions)
    ]
