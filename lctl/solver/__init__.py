"""Eigenvalues and eigenvectors of M², or of any `Operator`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lctl.solver.cost import estimate_memory, estimate_seconds

if TYPE_CHECKING:
    from lctl.solver.levels import Eigenpairs, Operator, Spectrum, full_spectrum, solve

__all__ = [
    "Eigenpairs",
    "Operator",
    "Spectrum",
    "estimate_memory",
    "estimate_seconds",
    "full_spectrum",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Planning a scan needs the estimates alone, and should not wait for SciPy.
    if name in __all__:
        return getattr(import_module("lctl.solver.levels"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
