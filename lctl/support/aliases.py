"""Released modules that have moved. Programs and pickles that name them keep working."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "lctl.plots.catalogue": __name__,
    "lctl.store.wavefunctions": "lctl.wavefunctions",
    "lctl.analysis.trajectory": "lctl.stages.fit",
    "lctl.analysis.counterterm": "lctl.stages.counterterm_check",
    "lctl.analysis.lattice_level": "lctl.inputs.lattice_level",
    "lctl.analysis.extrapolation": "lctl.stages.extrapolation",
    "lctl.pipeline.session": "lctl.runs.first_release",
    "lctl.stages.fit.fit": "lctl.stages.fit.released",
    "lctl.questions": "lctl.stages.questions",
    "lctl.runs.costs": "lctl.stages.costs",
}
# Modules that kept their names, by their old package and their new one.
REGROUPED = {
    ("lctl", "lctl.support"): "arguments bisection code_digest compiled display docstrings threads",
    ("lctl.stages.extrapolation", "lctl.extrapolation"): "budget forms series",
    ("lctl.stages.fit", "lctl.fitter"): "assessment branches conditions criterion leave_one_out long_loops "
    "minima objective presets problem projection region search speeds",
}
MOVED |= {
    f"{old}.{name}": f"{new}.{name}" for (old, new), names in REGROUPED.items() for name in names.split()
}
EMPTIED_PACKAGES = ("lctl.analysis", "lctl.pipeline")


class _Redirect:
    """An import hook. The old name becomes the very module that has the new one, so classes stay the same."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name in EMPTIED_PACKAGES:
            return ModuleSpec(name, None, is_package=True)
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, self, loader_state=new + name.removeprefix(old))  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def __getattr__(name: str) -> object:
    """`DRAWINGS`, of `lctl.plots.catalogue`."""
    if name != "DRAWINGS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("lctl.stages").all_drawings()


def install() -> None:
    sys.meta_path.insert(0, _Redirect())
