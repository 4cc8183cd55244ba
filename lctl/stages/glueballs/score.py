"""How the predicted masses compare with the lattice's, in the words that every result opens with."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from lctl.stages.glueballs.budget import rms
from lctl.tables.columns import Row

# What people read for each `status`.
ROLES = {"fitted": "input", "predicted": "predicted"}


def predictions(rows: Iterable[Row]) -> list[Row]:
    """The levels that were not fitted, and have a mass both here and on the lattice."""
    return [row for row in compared(rows) if row["status"] == "predicted"]


def compared(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if (row["lattice"] or 0) > 0 and row["M_over_sqrt_sigma"] > 0]


def rms_miss(rows: Sequence[Row]) -> float:
    """As a fraction of the lattice's mass. NaN if there are no rows."""
    return rms([row["M_over_sqrt_sigma"] / row["lattice"] - 1 for row in rows]) if rows else math.nan


def errors_away(rows: Iterable[Row]) -> list[float]:
    """The distance from the lattice of each mass that has an error, in units of both errors together."""
    return [
        abs(row["M_over_sqrt_sigma"] - row["lattice"]) / math.hypot(row["error"], row["lattice_error"])
        for row in rows
        if row["error"] > 0
    ]


def score(rows: Sequence[Row], chi2: float, dof: float) -> str:
    """The rms miss of the predictions, with the χ² of the fit beside it."""
    predicted, inputs = predictions(rows), len({row["state"] for row in rows if row["status"] == "fitted"})
    given = {0: "no lattice mass", 1: "1 lattice mass"}.get(inputs, f"{inputs} lattice masses")
    quality = f"fit, with {given} as input, has χ² = {chi2:.1f} for {dof:g} dof"
    if not predicted:
        return f"No predicted level has a lattice mass to test it. The {quality}."
    subject = "1 predicted level misses" if len(predicted) == 1 else f"{len(predicted)} predicted levels miss"
    return f"{subject} the lattice by {100 * rms_miss(predicted):.1f} % rms. The {quality}."


def coverage(rows: Sequence[Row]) -> str:
    """How many predictions their errors cover. Empty if none has an error."""
    if not (distances := errors_away(predictions(rows))):
        return ""
    one, two = (sum(distance <= errors for distance in distances) for errors in (1, 2))
    return f"{one} of {len(distances)} predictions lie within one error of the lattice, and {two} within two."
