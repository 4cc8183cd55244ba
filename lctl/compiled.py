"""Compiling with numba, with a cache that shared and read-only installations can trust."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding


def array_of(dtype: Any, dimensions: int = 1, *, writable: bool = False) -> Any:
    return numba.types.Array(dtype, dimensions, "C", readonly=not writable)


def compiled(signature: Any, *, inlines: str | None = None) -> Callable[[Any], Any]:
    """Compile now, for one signature, releasing the GIL. `inlines` is a source file that the function uses.

    numba notices edits only to the function's own file, and numbers cache entries in the order of their
    arrival, so two kinds of processor could swap entries. Both go into the entry's name instead.
    """

    def compile_function(function: Any) -> Any:
        identity = hashlib.sha256(binding.get_host_cpu_name().encode())
        identity.update(binding.get_host_cpu_features().flatten().encode())
        if inlines:
            identity.update(Path(inlines).read_bytes())
        function.__qualname__ += "_" + identity.hexdigest()[:12]
        try:
            return numba.njit(signature, nogil=True, error_model="numpy", cache=True)(function)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
            # No folder is writable, the disk is full, or the entry is damaged.
            return numba.njit(signature, nogil=True, error_model="numpy")(function)

    return compile_function
