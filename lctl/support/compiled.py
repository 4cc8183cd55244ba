"""Compiling with numba, with a cache that shared and read-only installations can trust."""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import binding
from numba.core import event

from lctl.support.code_digest import AS_IMPORTED, code_digest, edited

# No kernel imports these parts of lctl, so an edit to one compiles nothing.
AFTER_THE_KERNELS = (
    *("analytic", "config", "data", "extrapolation", "fitter", "inputs", "observables", "plots", "report"),
    *(
        "runs",
        "settings",
        "stages",
        "tables",
        "cli.py",
        "commands.py",
        "fit_result.py",
        "fitting.py",
        "model.py",
    ),
    "meson_model.py",
)


class _Notice(event.Listener):
    """Explains the wait, once a process. numba starts no compile where its cache has the code."""

    given = False

    def on_start(self, _: event.Event) -> None:
        if not self.given and sys.stderr:
            self.given = True
            with suppress(OSError, ValueError):
                print(
                    "lctl: compiling for this processor, which takes some seconds",
                    file=sys.stderr,
                    flush=True,
                )

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _Notice()


def array_of(dtype: Any, dimensions: int = 1, *, writable: bool = False) -> Any:
    return numba.types.Array(dtype, dimensions, "C", readonly=not writable)


def compiled(signature: Any) -> Callable[[Any], Any]:
    """Compile now, for one signature, releasing the GIL.

    numba freezes imported constants but notices edits only to the function's own file, and it numbers
    cache entries in the order of their arrival, so two kinds of processor could swap entries. So the
    processor, and the code that kernels can import, go into the entry's name.
    """

    def compile_function(function: Any) -> Any:
        identity = hashlib.sha256(binding.get_host_cpu_name().encode())
        identity.update(binding.get_host_cpu_features().flatten().encode())
        identity.update(code_digest(without=AFTER_THE_KERNELS).encode())
        function.__qualname__ += "_" + identity.hexdigest()[:12]
        with event.install_listener("numba:compile", _NOTICE):
            try:
                # After an edit, the modules in memory may not be those that the digest names.
                cache = not edited(AS_IMPORTED)
                return numba.njit(signature, nogil=True, error_model="numpy", cache=cache)(function)
            except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
                # No folder is writable, the disk is full, or the entry is damaged.
                return numba.njit(signature, nogil=True, error_model="numpy")(function)

    return compile_function
