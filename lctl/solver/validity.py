"""Warnings for parameters at which the `paper` scheme should not be believed."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from lctl.errors import PhysicsWarning

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

# At β = 0.1 the levels start to move here, and one is negative by 10⁴.
PAPER_LAMBDA3 = 500
# β = 1/4, the largest that the paper uses.
PAPER_M2 = 0.5


def warn_if_unreliable(hamiltonian: Hamiltonian) -> None:
    tables, lambda3 = hamiltonian.tables, hamiltonian.couplings.lambda3
    if tables.scheme != "paper":
        return
    if tables.m2 > 0 and lambda3 >= PAPER_LAMBDA3 and not hamiltonian.basis.truncation.winding:
        _warn(
            f"lambda3 = {lambda3:g} is large for scheme paper, whose expanded U has a negative eigenvalue: "
            "levels sink, and a tachyon may be false. Use scheme exact."
        )
    if tables.m2 > PAPER_M2:
        _warn(f"m2 = {tables.m2:g} is large for scheme paper, which is first order in β. Use scheme exact.")


def _warn(message: str) -> None:
    warnings.warn(message, PhysicsWarning, stacklevel=4)
