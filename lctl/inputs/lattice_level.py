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
        return state_label(self.J, self.P1, self.C, self.excitation)


def state_label(J: int, P1: int, C: int, excitation: int) -> str:
    """J, the signs of P1 and C, and a star for each excitation: `0++*`."""
    signs = "".join("+" if sign > 0 else "-" for sign in (P1, C))
    return f"{J}{signs}{'*' * excitation}"
