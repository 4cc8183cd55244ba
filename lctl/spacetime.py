"""What differs between 2+1 and 3+1 dimensions."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lctl.errors import InputError
from lctl.support.arguments import one_of


@dataclass(frozen=True)
class Spacetime:
    """Arguments, keys and columns called `dimensions` hold its `name`."""

    name: str
    # Transverse axes, which the lattice has.
    axes: int
    # Of M², as text.
    unit: str
    # The label that a state at rest has beside C.
    symmetry: str
    # The default Δ, which stops the slow drift in K near the scaling trajectory.
    counterterm: float
    # λ3 = ∞ forbids one state. With two axes it would forbid several, which the solver cannot do.
    largest_lambda3: float
    # The c of exp(c p) that levels show, where Eq. (94) does not give one.
    link_rate: float | None
    # The Euclidean lattice spectrum that a fit takes unless it is given another.
    lattice: str
    # The couplings that a fit frees unless it is given others.
    free_couplings: tuple[str, ...]
    # Glueballs of spin 0 that are known to be the lightest of their sectors.
    light_scalars: tuple[str, ...]

    @property
    def string_intercept(self) -> float:
        """The constant in M²/σ of a long relativistic string that winds round the lattice."""
        return -math.pi / 3 * self.axes

    def require(self, dimensions: str, name: str, advice: str = "") -> None:
        """Refuses a setting that only this spacetime has, if `dimensions` names the other."""
        if dimensions != self.name:
            raise InputError(f"{name} needs dimensions {self.name}, and this is {dimensions}{advice}")


ONE_AXIS = Spacetime(
    name="2+1",
    axes=1,
    unit="g²N/a",
    symmetry="P1",
    counterterm=0.115,
    largest_lambda3=math.inf,
    link_rate=None,
    lattice="teper_1998",
    free_couplings=("lambda1", "lambda2"),
    light_scalars=("0++", "0--"),
)
TWO_AXES = Spacetime(
    name="3+1",
    axes=2,
    unit="g²N/a²",
    symmetry="irrep",
    counterterm=0.25,
    largest_lambda3=1000.0,
    link_rate=-0.4,
    lattice="athenodorou_teper_2021",
    free_couplings=("lambda1", "lambda2", "lambda4", "plaquette"),
    light_scalars=("0++",),
)
SPACETIMES = {each.name: each for each in (ONE_AXIS, TWO_AXES)}
DEFAULT_DIMENSIONS = ONE_AXIS.name


def spacetime(dimensions: str) -> Spacetime:
    return SPACETIMES[one_of("dimensions", dimensions, SPACETIMES)]
