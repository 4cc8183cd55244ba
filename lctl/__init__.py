"""Large-N gauge theory in 2+1 and 3+1 dimensions on the light-cone transverse lattice (hep-ph/9704408).

The names here, with those of `lctl.observables` and `lctl.analytic`, are the public interface.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if sys.platform == "win32":
    # An exit, since an exception would come with a traceback.
    sys.exit("lctl does not run on native Windows: use WSL (run `wsl --install`, and install lctl there)")

# First, since it notes the state of the source from which the rest is loaded.
from lctl.support import code_digest as _code_digest  # noqa: F401

# isort: split
from lctl.errors import (
    ConvergenceError,
    InputError,
    LctlError,
    PhysicsWarning,
    StoredFileError,
    TooLargeError,
)
from lctl.parameters import Couplings, Sector, Truncation, beta_from_m2, m2_from_beta
from lctl.support import aliases
from lctl.terms import Term
from lctl.version import __version__

if TYPE_CHECKING:
    from lctl.basis import Basis, count_states
    from lctl.fit_result import FitResult
    from lctl.fitter.estimate import Estimate
    from lctl.fitting import fit, load_fit
    from lctl.hamiltonian import Hamiltonian
    from lctl.inputs.lattice import read_lattice_spectrum
    from lctl.model import Model
    from lctl.solver import Spectrum, estimate_memory, full_spectrum, solve
    from lctl.solver.potential import Potential, potential
    from lctl.solver.sectors import Levels, spectrum
    from lctl.stages.counterterm_check import CountertermEstimate, estimate_counterterm
    from lctl.store.results import load_results
    from lctl.vertices import vertex_tables
    from lctl.wavefunctions import load_wavefunctions, save_wavefunctions

# Loaded on first use, since a scan starts hundreds of short processes.
_MODULES = {
    "lctl.stages.counterterm_check": ("CountertermEstimate", "estimate_counterterm"),
    "lctl.basis": ("Basis", "count_states"),
    "lctl.hamiltonian": ("Hamiltonian",),
    "lctl.inputs.lattice": ("read_lattice_spectrum",),
    "lctl.fit_result": ("FitResult",),
    "lctl.fitter.estimate": ("Estimate",),
    "lctl.fitting": ("fit", "load_fit"),
    "lctl.model": ("Model",),
    "lctl.solver": ("Spectrum", "estimate_memory", "full_spectrum", "solve"),
    "lctl.solver.potential": ("Potential", "potential"),
    "lctl.solver.sectors": ("Levels", "spectrum"),
    "lctl.store.results": ("load_results",),
    "lctl.wavefunctions": ("load_wavefunctions", "save_wavefunctions"),
    "lctl.vertices": ("vertex_tables",),
}

__all__ = [
    "Basis",
    "ConvergenceError",
    "CountertermEstimate",
    "Couplings",
    "Estimate",
    "FitResult",
    "Hamiltonian",
    "InputError",
    "LctlError",
    "Levels",
    "Model",
    "PhysicsWarning",
    "Potential",
    "Sector",
    "Spectrum",
    "StoredFileError",
    "Term",
    "TooLargeError",
    "Truncation",
    "__version__",
    "beta_from_m2",
    "count_states",
    "estimate_counterterm",
    "estimate_memory",
    "fit",
    "full_spectrum",
    "load_fit",
    "load_results",
    "load_wavefunctions",
    "m2_from_beta",
    "potential",
    "read_lattice_spectrum",
    "save_wavefunctions",
    "solve",
    "spectrum",
    "vertex_tables",
]

aliases.install()


def __getattr__(name: str) -> Any:
    if name in ("analytic", "observables"):
        return import_module(f"lctl.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'lctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "analytic", "observables"]
