"""Lorentz invariance as the target of a fit (section 7.3). It uses no lattice data."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lctl.analysis.string_tension import PAPER_WINDINGS, winding_truncation
from lctl.analysis.trajectory.objective import Condition, Objective
from lctl.errors import InputError
from lctl.parameters import Sector, Truncation

if TYPE_CHECKING:
    from lctl.vertices import VertexTables

# Every labelling of the levels is tried, and their number grows as a factorial.
MOST_STATES = 10


@dataclass(frozen=True)
class LorentzState:
    """A glueball, such as "0++*", and its weights in χ² = Σ weight × deviation².

    `speed` weighs c² − 1. A state of J ≠ 0 stands for both parities: `speed` then weighs their mean c², and
    `doublet` the difference of their M² over its mean.
    """

    state: str
    speed: float = 0.0
    doublet: float = 0.0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\d[+-][+-]\**", self.state):
            raise InputError(f"state = {self.state!r} is not allowed: write J, P1, C and stars, as in 0++*")
        for name, weight in (("speed", self.speed), ("doublet", self.doublet)):
            if not 0 <= weight < math.inf:
                raise InputError(f"{name} = {weight} is not allowed: a weight is a finite number from 0 up")
        if self.doublet and not self.J:
            raise InputError(f"{self.state} cannot have a doublet weight: spin 0 has no parity partner")

    @property
    def J(self) -> int:
        return int(self.state[0])

    @property
    def excitation(self) -> int:
        return self.state.count("*")

    @property
    def sectors(self) -> tuple[Sector, ...]:
        P1, C = (1 if sign == "+" else -1 for sign in self.state[1:3])
        return (Sector(1, C), Sector(-1, C)) if self.J else (Sector(P1, C),)

    def label(self, sector: Sector) -> str:
        return f"{self.J}{'+' if sector.P1 == 1 else '-'}{self.state[2:]}"


# docs/lorentz.md gives the reasons for these weights.
LIGHTEST_STATES = (
    LorentzState("0++", speed=100),
    LorentzState("0++*", speed=25),
    LorentzState("0--", speed=100),
    LorentzState("0--*", speed=10),
    LorentzState("2++", speed=25, doublet=200),
    LorentzState("2--", speed=10, doublet=50),
)


class LorentzInvariance:
    """c² = scale × a²σ × dE/d(aP)² = 1, and degenerate parity doublets.

    The `states` fill the lowest levels of their sectors, so list all the light ones, if need be without
    weights. a²σ = scale × the slope of Eq. (nnn) over `windings`, by default those of Table 3.
    """

    def __init__(
        self, states: Sequence[LorentzState] = LIGHTEST_STATES, windings: Sequence[Truncation] | None = None
    ) -> None:
        self.states = sorted(states, key=lambda state: state.state)
        self.windings = list(windings or map(winding_truncation, PAPER_WINDINGS))
        check_states(self.states)
        self.counts = dict(Counter(sector for state in self.states for sector in state.sectors))
        self.conditions = [
            Condition(state.state, "c2", 1.0, state.speed**-0.5) for state in self.states if state.speed
        ] + [
            Condition(state.state, "splitting", 0.0, state.doublet**-0.5)
            for state in self.states
            if state.doublet
        ]

    def objective(self, tables: VertexTables, truncations: Sequence[Truncation]) -> Objective:
        # Imported late: checking a config reads the states, and should not load the solver.
        from lctl.analysis.trajectory.lorentz_objective import LorentzObjective

        return LorentzObjective(self, tables, truncations)


def check_states(states: Sequence[LorentzState]) -> None:
    if len(states) > MOST_STATES:
        raise InputError(f"{len(states)} states are not allowed: list at most {MOST_STATES}")
    if not any(state.speed for state in states):
        raise InputError("at least one state needs a speed weight: only c² = 1 fixes the scale")
    seen = set()
    for state in sorted(states, key=lambda state: state.excitation):
        if (state.J, state.sectors, state.excitation) in seen:
            raise InputError(f"{state.state} is listed twice: a state of J ≠ 0 stands for both parities")
        if state.excitation and (state.J, state.sectors, state.excitation - 1) not in seen:
            raise InputError(
                f"{state.state} needs {state.state[:-1]} below it: list it, even without weights"
            )
        seen.add((state.J, state.sectors, state.excitation))
