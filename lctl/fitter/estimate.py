"""A quantity with its error budget, and the forms in which it is quoted."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lctl.errors import Doubt, InputError, LctlError, PhysicsWarning
from lctl.fitter.conditions import Array
from lctl.point import Point
from lctl.support.arguments import one_of
from lctl.support.display import Columns, Tabular, with_error
from lctl.support.latex import latex_number, latex_state, latex_table, latex_text

ERROR_PARTS = ("K", "p_max", "counterterm", "fit", "trajectory", "model", "minima")
LOWER_BOUND = "†"


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Tabular):
    """What `fit.estimate` found: the `value` of a function with the cut-offs removed, and its errors.

    A part of the error that could not be measured is NaN, and so then is the total. The one exception is the
    error of the model. Without that the total is a lower bound, and is marked as one wherever it is shown.
    """

    point: Point
    value: Any
    covariances: dict[str, Array]
    # Why a part would be unknown.
    reasons: dict[str, str]
    names: list[str] | None
    # Of each element: what is wrong with its extrapolation, and its range over the acceptable minima.
    caveats: Sequence[tuple[Doubt, ...]]
    extremes: tuple[Array, Array]
    extrapolated: bool

    @property
    def error(self) -> Any:
        """All parts in quadrature, with the shape of `value`."""
        return self._shaped(np.sqrt(np.abs(np.diag(self.covariance))))

    @property
    def errors(self) -> dict[str, Any]:
        """Each part, by its name: K, p_max, counterterm, fit, trajectory, model and minima."""
        return {
            part: self._shaped(np.sqrt(np.abs(np.diag(self.covariances[part])))) for part in self._known_parts
        }

    @property
    def covariance(self) -> Array:
        """Between the elements, in the order of `value.ravel()`. `covariances` has that of each part."""
        return self._summed(self._known_parts)

    @property
    def missing(self) -> list[str]:
        """The parts of the error that could not be measured, for some element or for all."""
        return [part for part, errors in self.errors.items() if np.isnan(errors).any()]

    @property
    def doubts(self) -> list[Doubt]:
        """Why it should not be taken at face value."""
        doubts = []
        for part in self.missing:
            reason = "it has no value" if np.isnan(self.value).all() else self.reasons[part]
            outcome = "is only a lower bound" if part == "model" else "is unknown"
            doubts.append(Doubt(f"error_{part} is missing, so the total {outcome}: {reason}", kind=part))
        return doubts + list(dict.fromkeys(doubt for each in self.caveats for doubt in each))

    def to_gvar(self, parts: Collection[str] | None = None) -> Any:
        """Correlated numbers of the package gvar, or a dict of them if the function returned one.

        With `parts`, such as ["fit"], their errors are those parts alone. Two estimates are not correlated
        with each other, so let one function return all that you mean to combine.
        """
        try:
            import gvar
        except ImportError:
            raise LctlError("to_gvar needs the package gvar: pip install gvar") from None
        asked = self._known_parts if parts is None else [parts] if isinstance(parts, str) else parts
        chosen = [one_of("parts", part, self._known_parts) for part in asked]
        if np.isnan(covariance := self._summed(chosen)).any() or np.isnan(self.value).any():
            known = [part for part in self._known_parts if part not in self.missing]
            raise InputError(f"{self.doubts[0]}. To do without it, choose parts from {known}")
        if "model" in chosen and "model" in self.missing:
            warnings.warn(
                next(each for each in self.doubts if each.kind == "model"), PhysicsWarning, stacklevel=2
            )
        numbers = gvar.gvar(np.ravel(self.value), (covariance + covariance.T) / 2)
        return dict(zip(self.names or (), numbers, strict=True)) if self._is_named else self._shaped(numbers)

    def to_latex(self) -> str:
        """A table for a paper, with 4.09(39). A dagger marks an error that is not complete."""
        rows = self._columns()
        cells = [
            latex_number(value, error) + latex_text(LOWER_BOUND) * bool(missing or warning)
            for value, error, missing, warning in zip(
                *(rows[name] for name in ("value", "error", "missing", "warning")), strict=True
            )
        ]
        notes = [self._title, *(f"{LOWER_BOUND} {doubt}." for doubt in self.doubts)]
        return latex_table(
            {"": list(map(latex_state, rows["name"])), "value": cells}, list(map(latex_text, notes))
        )

    def taken(self, order: Sequence[int] | Any) -> Estimate:
        """The elements with these indices, in a flat list."""
        return replace(
            self,
            value=np.ravel(self.value)[order],
            covariances={part: each[np.ix_(order, order)] for part, each in self.covariances.items()},
            names=self.names and [self.names[at] for at in order],
            caveats=[self.caveats[at] for at in order],
            extremes=(self.extremes[0][order], self.extremes[1][order]),
        )

    @property
    def _known_parts(self) -> list[str]:
        """Only scheme dressed has a counterterm."""
        return [part for part in ERROR_PARTS if part in self.covariances]

    @property
    def _is_named(self) -> bool:
        return self.names is not None and np.shape(self.value) == (len(self.names),)

    @property
    def _title(self) -> str:
        return f"Estimate at m² = {self.point.m2:g}, " + (
            "for K, p → ∞" if self.extrapolated else "not extrapolated"
        )

    def _summed(self, parts: Collection[str]) -> Array:
        own = (np.nan_to_num(self.covariances[p]) if p == "model" else self.covariances[p] for p in parts)
        return sum(own, np.zeros((np.size(self.value),) * 2))

    def _shaped(self, flat: Array) -> Any:
        return np.reshape(flat, np.shape(self.value))[()]

    def _columns(self) -> Columns:
        errors, size = {part: np.ravel(each) for part, each in self.errors.items()}, np.size(self.value)
        indices = [", ".join(map(str, index)) for index in np.ndindex(np.shape(self.value))]
        return {
            "name": self.names if self.names and self._is_named else indices,
            "value": np.ravel(self.value).tolist(),
            "error": np.ravel(self.error).tolist(),
            **{f"error_{part}": errors.get(part, np.full(size, np.nan)).tolist() for part in ERROR_PARTS},
            "missing": [
                ", ".join(part for part in errors if np.isnan(errors[part][at])) for at in range(size)
            ],
            "lowest": self.extremes[0].tolist(),
            "highest": self.extremes[1].tolist(),
            "warning": ["; ".join(each) for each in self.caveats],
        }

    def _parts(self) -> list[str | Columns]:
        rows = self._columns()
        totals = [
            f"{value:.4g} ± ?"
            if np.isnan(error)
            else with_error(value, error or None) + LOWER_BOUND * bool(missing)
            for value, error, missing in zip(rows["value"], rows["error"], rows["missing"], strict=True)
        ]
        parts = {
            part: ["?" if np.isnan(each) else f"{each:.2g}" for each in rows[f"error_{part}"]]
            for part in self._known_parts
        }
        marked = any(total.endswith(LOWER_BOUND) for total in totals)
        return [
            self._title,
            {"": rows["name"], "value": totals, **parts},
            f"{LOWER_BOUND} This error is incomplete." * marked,
            *(f"Warning: {each.advised}" for each in self.doubts),
        ]
