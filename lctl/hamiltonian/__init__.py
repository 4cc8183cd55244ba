"""The mass-squared operator, applied without storing its matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lctl.hamiltonian.blocks import TERMS

if TYPE_CHECKING:
    from lctl.hamiltonian.operator import Hamiltonian

__all__ = ["TERMS", "Hamiltonian"]


def __getattr__(name: str) -> Any:
    # Jobs that only build blocks then never load SciPy.
    if name == "Hamiltonian":
        from lctl.hamiltonian.operator import Hamiltonian

        return Hamiltonian
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
