"""The tables that a fit and its minima print."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from lctl.display import Columns, with_error
from lctl.terms import COUPLING_NAMES, FIRST_COUPLINGS

if TYPE_CHECKING:
    from lctl.stages.fit.minima import Fit, Minimum


def minimum_parts(minimum: Minimum) -> list[str | Columns]:
    values = vars(minimum.couplings) | {"scale": minimum.scale}
    shown = {
        name: with_error(value, minimum.errors[name]) if name in minimum.errors else f"{value:g} (fixed)"
        for name, value in values.items()
        if value or name in minimum.errors or name in FIRST_COUPLINGS
    }
    if minimum.lambda3_low is not None:
        shown["lambda3"] = f"{values['lambda3']:.4g} (one error below: {minimum.lambda3_low:.3g})"
    levels = minimum.levels
    masses = [math.sqrt(each.M2_over_sigma) if each.M2_over_sigma > 0 else math.nan for each in levels]
    label = "irrep" if any(each.irrep for each in levels) else "P1"
    validity = "valid" if minimum.good else f"NOT valid ({minimum.note})"
    return [
        f"Minimum: {validity}, χ² = {minimum.chi2:.1f} for {minimum.dof} degrees of freedom",
        minimum.caveat and f"But {minimum.caveat}.",
        {"parameter": list(shown), "value": list(shown.values())},
        {
            **{name: [getattr(each, name) for each in levels] for name in ("state", label, "C")},
            "M²/σ": [with_error(each.M2_over_sigma, each.error) for each in levels],
            "M/√σ": [with_error(M, each.error / (2 * M)) for M, each in zip(masses, levels, strict=True)],
        },
        "Couplings in g²N; scale = g²N/(aσ). Errors are from the fitted parameters alone.",
    ]


def fit_parts(fit: Fit) -> list[str | Columns]:
    title = f"Fit at m² = {fit.m2:g}"
    found = f"Minima found: {len(fit.minima)}."
    if chosen := fit.chosen:
        return [f"{title}. {found} The chosen one:", *minimum_parts(chosen)]
    return [
        f"{title}: NOT valid, {fit.verdict}. {found}",
        *(minimum_parts(fit.minima[0]) if len(fit) else ()),
    ]


def fit_columns(fit: Fit) -> Columns:
    minima, chosen = fit.minima, fit.chosen
    columns: dict[str, list] = {"m2": [fit.m2] * len(minima)}
    for name in (*COUPLING_NAMES, "scale"):
        columns[name] = [getattr(each if name == "scale" else each.couplings, name) for each in minima]
        columns[f"{name}_error"] = [each.errors.get(name, math.nan) for each in minima]
    for name in ("lambda3_low", "chi2", "dof", "good", "note", "caveat"):
        columns[name] = [getattr(each, name) for each in minima]
    return columns | {"chosen": [each is chosen for each in minima]}
