"""A user's function as a cheap function of the couplings and the scale.

A search asks for χ² thousands of times. So the function is called only where the full problem is solved, for
its value and slopes there. Elsewhere the nearest of those tangent planes stands in for it. Each minimum is
solved for in full, and so has the true value.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lctl.errors import InputError, LctlError, PhysicsWarning
from lctl.fitter.conditions import Array
from lctl.fitter.region import Region
from lctl.parameters import Couplings
from lctl.support.user_code import StaleCode

# For the slopes: a step in the coordinates of Region, and as a fraction of the scale.
STEP = 1e-3
# A sample replaces any that is this near. It is as exact at a scale that differs by this fraction.
NEAR = 2e-3
# The first sample comes before any scale is known. Fits find about this one.
FIRST_SCALE = 3.0


class Sample(NamedTuple):
    point: Array
    scale: float
    value: float
    by_point: Array
    by_scale: float


class SampledFunction:
    """`value` takes the couplings and the scale."""

    def __init__(self, name: str, value: Callable[[Couplings, float], float], region: Region) -> None:
        self.name, self.value, self.region = name, value, region
        self.samples: list[Sample] = []
        self.failure = ""

    def sample(self, couplings: Couplings, scale: float | None) -> None:
        """Adds nothing where the function has no value."""
        point, scale = self.region.point(couplings), scale or FIRST_SCALE
        self.samples = [each for each in self.samples if np.abs(each.point - point).max() > NEAR]
        if math.isnan(value := self._at(point, scale)):
            return
        by_point = (
            np.array([self._at(point + step, scale) - value for step in STEP * np.eye(len(point))]) / STEP
        )
        by_scale = (self._at(point, scale * (1 + STEP)) - value) / (scale * STEP)
        if np.isfinite([*by_point, by_scale]).all():
            self.samples.append(Sample(point, scale, value, by_point, by_scale))

    def is_exact_at(self, couplings: Couplings, scale: float) -> bool:
        last = self.samples[-1]
        return np.array_equal(last.point, self.region.point(couplings)) and abs(scale / last.scale - 1) < NEAR

    def line_in_scale(self, couplings: Couplings) -> tuple[Array, Array] | None:
        """The a and b of a + scale × b, each with its derivatives by the region's `terms`."""
        if not self.samples:
            return None
        point = self.region.point(couplings)
        near = min(self.samples, key=lambda each: math.dist(each.point, point))
        a, b = np.zeros((2, 1 + len(self.region.terms)))
        a[0] = near.value + near.by_point @ (point - near.point) - near.by_scale * near.scale
        a[1 : 1 + len(point)] = near.by_point / self.region.derivatives(point)
        b[0] = near.by_scale
        return a, b

    def check(self) -> None:
        """After a search: refuses a function that never had a value."""
        if self.failure and not self.samples:
            raise InputError(f"the condition {self.name} has no value at any couplings tried: {self.failure}")

    def _at(self, point: Array, scale: float) -> float:
        """Much is amiss at some couplings of a search, so only a refusal at the outset stops it."""
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", PhysicsWarning)
                value = self.value(self.region.couplings(point), scale)
        except (LctlError, ArithmeticError, ValueError) as failure:
            if isinstance(failure, StaleCode) or (isinstance(failure, InputError) and not self.samples):
                raise
            self.failure = f"{type(failure).__name__}: {failure}"
            return math.nan
        if not math.isfinite(value):
            self.failure = f"it returned {value}"
            return math.nan
        return value
