"""How the predicted masses compare with the lattice's, in the words that every result opens with."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lctl.fitter.leave_one_out import rms
from lctl.inputs.mesons import EXPERIMENT, NAMES
from lctl.tables.columns import Row, signs

# What people read for each `status`.
ROLES = {"fitted": "input", "predicted": "predicted"}


class Wording(NamedTuple):
    """The words for the masses of a stage, `glueballs` or `mesons`, and for those set beside them."""

    stage: str = "glueballs"
    lattice_name: str = ""

    @property
    def of_mesons(self) -> bool:
        return self.stage == "mesons"

    @property
    def heading(self) -> str:
        return EXPERIMENT if self.of_mesons and self.lattice_name == EXPERIMENT else "lattice"

    @property
    def reference(self) -> str:
        return EXPERIMENT if self.heading == EXPERIMENT else "the lattice"

    @property
    def mass(self) -> str:
        return "measured mass" if self.heading == EXPERIMENT else "lattice mass"

    def name(self, state: str) -> str:
        return NAMES.get(state, state) if self.of_mesons else state


OF_GLUE = Wording()


def predictions(rows: Iterable[Row]) -> list[Row]:
    """The levels that were not fitted, and have a mass both here and on the lattice."""
    return [row for row in compared(rows) if row["status"] == "predicted"]


def compared(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if (row["lattice"] or 0) > 0 and row["M_over_sqrt_sigma"] > 0]


def rms_miss(rows: Sequence[Row], column: str = "M_over_sqrt_sigma") -> float:
    """As a fraction of the lattice's mass. NaN if there are no rows."""
    return rms([row.get(column, math.nan) / row["lattice"] - 1 for row in rows]) if rows else math.nan


def missed_by(rows: Sequence[Row]) -> str:
    """The rms miss, beside that of the model with no potential."""
    return beside_baseline(rms_miss(rows), rms_miss(rows, "M_no_potential"))


def beside_baseline(miss: float, baseline: float) -> str:
    # Results of an earlier release have no baseline.
    return f"{100 * miss:.1f} % rms" + f" ({100 * baseline:.1f} % with no potential)" * (baseline > 0)


def best_factor(rows: Sequence[Row]) -> float:
    """What gives the masses of the model with no potential their least rms miss."""
    ratios = [row.get("M_no_potential", math.nan) / row["lattice"] for row in rows]
    return sum(ratios) / sum(each**2 for each in ratios) if ratios else math.nan


def left_out_baseline(rows: Sequence[Row], states: Iterable[str]) -> float:
    """The rms miss of these inputs in the model with no potential, if each is left out of its scale."""
    inputs, misses = [row for row in compared(rows) if row["status"] == "fitted"], []
    for state in states:
        own = [
            row.get("M_no_potential", math.nan) / row["lattice"] for row in inputs if row["state"] == state
        ]
        factor = best_factor([row for row in inputs if row["state"] != state])
        misses.append(factor * rms(own) - 1 if own else math.nan)
    return rms(misses)


def errors_away(rows: Iterable[Row]) -> list[float]:
    """The distance from the lattice of each mass that has an error, in units of both errors together."""
    return [
        abs(row["M_over_sqrt_sigma"] - row["lattice"]) / math.hypot(row["error"], row["lattice_error"])
        for row in rows
        if row["error"] > 0
    ]


def score(rows: Sequence[Row], chi2: float, dof: float, words: Wording = OF_GLUE) -> str:
    """The rms miss of the predictions, with the χ² of the fit beside it."""
    predicted, inputs = predictions(rows), len({row["state"] for row in rows if row["status"] == "fitted"})
    mass = words.mass
    given = {0: f"no {mass}", 1: f"1 {mass}"}.get(inputs, f"{inputs} {mass}es")
    quality = f"fit, with {given} as input, has χ² = {chi2:.1f} for {dof:g} dof"
    if not predicted:
        return f"No predicted level has a {mass} to test it. The {quality}."
    subject = "1 predicted level misses" if len(predicted) == 1 else f"{len(predicted)} predicted levels miss"
    return f"{subject} {words.reference} by {missed_by(predicted)}. The {quality}."


def coverage(rows: Sequence[Row], words: Wording = OF_GLUE) -> str:
    """How many predictions their errors cover. Empty if none has an error."""
    if not (distances := errors_away(predictions(rows))):
        return ""
    one, two = (sum(distance <= errors for distance in distances) for errors in (1, 2))
    within = f"within one error of {words.reference}, and {two} within two"
    return f"{one} of {len(distances)} predictions lie {within}."


def sector_name(row: Row) -> str:
    """(+,−) or (A1,+). With the level it says which state is meant, which a name may not."""
    both = signs(row["P1"], row["C"])
    return f"({row['irrep'] or both[0]},{both[1]})"
