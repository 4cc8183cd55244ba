"""What the search needs from an objective: χ² at given λ's, with the scale and the labels already at best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lctl.parameters import Couplings, Truncation
from lctl.vertices import VertexTables

Array = NDArray[np.float64]


class AssignedLevel(NamedTuple):
    """A level with the label that suits it best. `M2` holds the value and then its three λ derivatives."""

    state: str
    J: int
    P1: int
    C: int
    level: int
    M2: Array
    two_link: float
    c2: float | None = None


class Condition(NamedTuple):
    """A quantity of a state that should equal `target` within `error`."""

    state: str
    quantity: str
    target: float
    error: float


@dataclass(frozen=True)
class Evaluation:
    """The value of each condition, and its derivatives by λ1, λ2, λ3 and the scale.

    `near_crossing`: a fitted c² holds only at a tiny momentum, because its level nearly meets another.
    """

    scale: float
    conditions: Sequence[Condition]
    values: Array
    derivatives: Array
    levels: Sequence[AssignedLevel]
    a2_sigma: float | None = None
    near_crossing: bool = False

    @property
    def pulls(self) -> Array:
        return (self.values - [condition.target for condition in self.conditions]) / self._errors

    @property
    def jacobian(self) -> Array:
        return self.derivatives / self._errors[:, None]

    @property
    def chi2(self) -> float:
        return float(np.sum(self.pulls**2))

    @property
    def _errors(self) -> Array:
        return np.array([condition.error for condition in self.conditions])


class Effort(NamedTuple):
    """How hard an objective is searched.

    `tolerance` is the residual that its eigenvectors need. The grid of starting points has `side` points up
    to the coordinate `reach`, and its `starts` lowest are descended from. A minimum more than `height` above
    the lowest is dropped.
    """

    tolerance: float
    side: int
    reach: float
    starts: int
    height: float


class Objective(Protocol):
    """χ² at one m², on projected matrices."""

    effort: Effort

    def evaluate(self, couplings: Couplings) -> Evaluation | None:
        """None where χ² means nothing: a tachyon, or no convergence in link number."""

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        """Solve the full problem here and add the solution to the subspaces, which are then exact here."""


class Criterion(Protocol):
    """What is fitted: a lattice spectrum, or Lorentz invariance."""

    @property
    def conditions(self) -> Sequence[Condition]: ...

    def objective(self, tables: VertexTables, truncations: Sequence[Truncation]) -> Objective: ...


def least_squares_factor(values: Array, targets: Array, errors: Array) -> float:
    """The f that minimises Σ ((f × value − target) / error)²."""
    return float(np.sum(values * targets / errors**2) / np.sum((values / errors) ** 2))
