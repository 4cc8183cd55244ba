"""Coupling points, before and after their couplings are known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lctl.parameters import Couplings, Theory

if TYPE_CHECKING:
    from lctl.pipeline.job import Job


@dataclass(frozen=True)
class PlannedPoint:
    """A point of the scan. Its couplings are given, or are None and will be read from the result of `fit`."""

    source: str
    theory: Theory
    m2: float
    couplings: Couplings | None = None
    scale: float | None = None
    fit: Job | None = None

    @cached_property
    def description(self) -> dict[str, Any]:
        known = {"source": self.source, **self.theory._asdict(), "m2": self.m2}
        if self.fit:
            return {**known, "fit": self.fit.path}
        return {**known, **vars(self.couplings), "scale": self.scale}

    @cached_property
    def label(self) -> str:
        lambdas = vars(self.couplings) if self.couplings else {}
        values = [f"{name} = {value:.12g}" for name, value in {"m2": self.m2, **lambdas}.items()]
        return ", ".join([self.source, *values])


@dataclass(frozen=True)
class Point:
    """A point as a job sees it. `scale` is g²N/(aσ), if it is known."""

    source: str
    theory: Theory
    m2: float
    couplings: Couplings
    scale: float | None

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Point:
        couplings = Couplings(columns["lambda1"], columns["lambda2"], columns["lambda3"])
        theory = Theory(*(columns[name] for name in Theory._fields))
        return cls(columns["source"], theory, columns["m2"], couplings, columns["scale"])

    @property
    def columns(self) -> dict[str, Any]:
        """The cells of `lctl.pipeline.columns.POINT_COLUMNS`."""
        known = {"source": self.source, **self.theory._asdict(), "m2": self.m2}
        return {**known, **vars(self.couplings), "scale": self.scale}

    def over_sigma(self, M2: float) -> float | None:
        """M²/σ from M² in units of g²N/a, or None without a scale."""
        return None if self.scale is None else self.scale * M2
