"""Lets an observable of one sector take the levels of several."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from lctl.solver.result import Levels, Spectrum
from lctl.support.arguments import checked, refusal
from lctl.support.docstrings import documented

Rest = ParamSpec("Rest")
Result = TypeVar("Result")


def observable(
    function: Callable[Concatenate[Spectrum, Rest], Result],
) -> Callable[Concatenate[Spectrum | Levels, Rest], Result]:
    of_one = checked(function)

    @wraps(function)
    def of_any(spectrum: Spectrum | Levels, *values: Any, **named: Any) -> Any:
        if isinstance(spectrum, Spectrum):
            return of_one(spectrum, *values, **named)
        if not isinstance(spectrum, Levels):
            raise refusal("spectrum", spectrum, "what lctl.spectrum or lctl.solve returns")
        # A sector's higher levels stay in: a curvature needs the partners of a degenerate level.
        used = list(dict.fromkeys(spectrum.sectors or spectrum.by_sector))
        results = [of_one(spectrum.by_sector[sector], *values, **named) for sector in used]
        sectors = spectrum.sectors
        return _merged(results, [(used.index(s), sectors[:n].count(s)) for n, s in enumerate(sectors)])

    return documented(of_any)


def _merged(results: list[Any], places: list[tuple[int, int]]) -> Any:
    """`places` gives each level's result, and its row there."""
    first = results[0]
    if isinstance(first, dict):
        return {key: _merged([each[key] for each in results], places) for key in first}
    if hasattr(first, "_make"):
        return first._make(_merged(list(field), places) for field in zip(*results, strict=True))
    if isinstance(first, tuple):
        # A grid, which all sectors share, and the values on it.
        return first[0], _merged([each[1] for each in results], places)
    rows = [results[result][row] for result, row in places]
    if len({np.shape(row) for row in rows}) > 1:
        return rows
    return np.array(rows) if rows else first
