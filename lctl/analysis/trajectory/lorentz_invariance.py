"""The preset `lorentz`: Lorentz invariance as the target of a fit (section 7.3), with no lattice data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lctl.analysis.trajectory.conditions import Doublet, Speed
from lctl.analysis.trajectory.criterion import Criterion
from lctl.errors import InputError
from lctl.parameters import Truncation


@dataclass(frozen=True)
class LorentzState:
    """A glueball, such as "0++*", and the weights 1/error² of its `Speed` and its `Doublet`."""

    state: str
    speed: float = 0.0
    doublet: float = 0.0

    def __post_init__(self) -> None:
        for name, weight in (("speed", self.speed), ("doublet", self.doublet)):
            if not 0 <= weight < math.inf:
                raise InputError(f"{name} = {weight} is not allowed: a weight is a finite number from 0 up")


# docs/lorentz.md gives the reasons for these weights.
LIGHTEST_STATES = (
    LorentzState("0++", speed=100),
    LorentzState("0++*", speed=25),
    LorentzState("0--", speed=100),
    LorentzState("0--*", speed=10),
    LorentzState("2++", speed=25, doublet=200),
    LorentzState("2--", speed=10, doublet=50),
)


class LorentzInvariance(Criterion):
    """c² = 1, and degenerate parity doublets. List all the light `states`, if need be without weights."""

    def __init__(
        self, states: Sequence[LorentzState] = LIGHTEST_STATES, windings: Sequence[Truncation] | None = None
    ) -> None:
        states = sorted(states, key=lambda each: each.state)
        speeds = [Speed(each.state, each.speed**-0.5) for each in states if each.speed]
        doublets = [Doublet(each.state, each.doublet**-0.5) for each in states if each.doublet]
        super().__init__([*speeds, *doublets], windings, [each.state for each in states])
