"""One glueball of a Euclidean lattice spectrum."""

from typing import NamedTuple


class LatticeLevel(NamedTuple):
    """A mass in units of √σ, with its standard error. `excitation` counts from 0 within (J, P1, C)."""

    J: int
    P1: int
    C: int
    excitation: int
    M_over_sqrt_sigma: float
    error: float

    @property
    def label(self) -> str:
        """J, the signs of P1 and C, and a star for each excitation: `0++*`."""
        signs = "".join("+" if sign > 0 else "-" for sign in (self.P1, self.C))
        return f"{self.J}{signs}{'*' * self.excitation}"
