"""A verdict on each published number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lctl.inputs.published import OBSTACLES, PublishedNumber, published_numbers
from lctl.stages.comparison.formulas import FORMULAS
from lctl.stages.comparison.measured import MEASURED, NotComparable, Run

AGREES, DIFFERS, NOT_COMPARABLE = VERDICTS = ("agrees", "differs", "not comparable")


@dataclass(frozen=True)
class Comparison:
    """`ours` is given wherever the run has a value, even if that can have no verdict."""

    number: PublishedNumber
    ours: float | None
    verdict: str
    reason: str

    @property
    def columns(self) -> dict[str, object]:
        """The cells of comparison.csv."""
        number = self.number
        copied = ("place", "quantity", "m2", "P1", "C", "level", "relation", "published")
        return {
            **{name: getattr(number, name) for name in copied},
            "ours": self.ours,
            "difference": None if self.ours is None else self.ours - number.published,
            "tolerance": None if number.obstacle else round(number.tolerance, 12),
            "verdict": self.verdict,
            "reason": self.reason,
        }


def judge(number: PublishedNumber, ours: float) -> tuple[str, str]:
    """The verdict and its reason, for a value computed with the paper's settings."""
    if number.relation != "equal":
        excess = (ours - number.published) * (1 if number.relation == "below" else -1)
        inside = excess < number.tolerance
        return (AGREES, "within the published bound") if inside else (DIFFERS, "outside the published bound")
    distance = abs(ours - number.published)
    if distance <= number.tolerance:
        return AGREES, "within the tolerance"
    return DIFFERS, f"off by {distance:.2g} where {number.tolerance:.2g} is allowed"


def _our_value(number: PublishedNumber, run: Run) -> float | None:
    if number.quantity in FORMULAS:
        return float(FORMULAS[number.quantity](number))
    if number.obstacle in ("quoted", "undefined"):
        return None
    ours = float(MEASURED[number.quantity](run, number))
    if math.isnan(ours):
        raise NotComparable("this run failed to compute it")
    return ours


def _comparison(number: PublishedNumber, run: Run) -> Comparison:
    reasons = [OBSTACLES[number.obstacle]] if number.obstacle else []
    try:
        ours = _our_value(number, run)
    except NotComparable as missing:
        return Comparison(number, None, NOT_COMPARABLE, "; ".join([*reasons, str(missing)]))
    verdict = NOT_COMPARABLE
    if ours is not None and not number.obstacle:
        verdict, reason = judge(number, ours)
        reasons.append(reason)
    if number.note:
        reasons.append(number.note)
    return Comparison(number, ours, verdict, "; ".join(reasons))


def compare(run: Run, numbers: Sequence[PublishedNumber] | None = None) -> list[Comparison]:
    """A verdict on each of `numbers`; by default on all, in the paper's order."""
    return [_comparison(number, run) for number in numbers or published_numbers()]
