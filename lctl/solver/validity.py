"""Warnings for parameters at which the `paper` scheme should not be believed."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from lctl.errors import PhysicsWarning
from lctl.parameters import beta_from_m2

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

# The negative eigenvalue of the expanded U goes as β². At this λ3 β², it lowers a level by about 2 %.
PAPER_LAMBDA3_BETA2 = 4
# β = 1/4, the largest that the paper uses.
PAPER_M2 = 0.5


def warn_if_unreliable(hamiltonian: Hamiltonian) -> None:
    tables, lambda3 = hamiltonian.tables, hamiltonian.couplings.lambda3
    if tables.scheme != "paper":
        return
    if (
        lambda3 * beta_from_m2(tables.m2) ** 2 > PAPER_LAMBDA3_BETA2
        and not hamiltonian.basis.truncation.winding
    ):
        _warn(
            f"lambda3 = {lambda3:g} is large for scheme paper at this m2, where its U has a negative "
            "eigenvalue: (+,+) levels sink, and a tachyon may be false. Use scheme exact."
        )
    if tables.m2 > PAPER_M2:
        _warn(f"m2 = {tables.m2:g} is large for scheme paper, which is first order in β. Use scheme exact.")


def _warn(message: str) -> None:
    warnings.warn(message, PhysicsWarning, stacklevel=4)
