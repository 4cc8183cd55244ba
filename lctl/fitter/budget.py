"""Any function of a fitted model at K, p → ∞, with the parts of its error. docs/errors.md has each recipe."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lctl.errors import Doubt, InputError, NoResult, PartFailed
from lctl.extrapolation.budget import ROOT_SERIES, extrapolate
from lctl.extrapolation.forms import POWER_RANGE, Form, cutoffs, limit_weights
from lctl.extrapolation.series import Series
from lctl.fitter.conditions import Array
from lctl.fitter.estimate import Estimate
from lctl.fitter.family import Family
from lctl.fitter.leave_one_out import FEWEST_LEFT_OUT, unexplained_fraction
from lctl.fitter.members import MassesOnly, Member, steps
from lctl.fitter.minima import Minimum
from lctl.fitter.states import Place
from lctl.parameters import Truncation, beta_from_m2
from lctl.point import Point
from lctl.support.arguments import real_array

# Refits scatter by a tenth of a per cent of a mass or so, from which no power of K can be told.
REFIT_NOISE = 0.005
# By this fraction a mass is changed, for the slope of a function of it.
MASS_STEP = 1e-5


class Recipe(NamedTuple):
    """The m² at which a value is quoted, and the refits that remove its cut-offs."""

    m2: float
    truncations: Sequence[Truncation]
    levels: int
    shift: float
    form: Form


class Quantity:
    """A function, evaluated on members. `on_model` takes a point, and says too if it kept to its cut-offs."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        best: Member,
        on_model: Callable[[Point], tuple[Any, bool]] | None,
    ) -> None:
        self.function, self.on_model, self.follows_cutoffs = function, on_model, True
        self.masses: set[Place] = set()
        self.of_masses = True
        try:
            first = self._returned(best)
        except Exception:
            if not on_model:
                raise
            # It asks for more than masses. If it is at fault itself, it now fails on a whole model.
            self.of_masses = False
            first = self._returned(best)
        self.names = [str(name) for name in first.keys()] if hasattr(first, "keys") else None  # noqa: SIM118
        self.shape = _numbers(first).shape
        self.centre = _numbers(first).ravel()
        if not self.centre.size:
            raise InputError("the function returned no number")

    def __call__(self, member: Member, scaled: tuple[Place, float] | None = None) -> Array:
        found = _numbers(self._returned(member, scaled))
        if found.shape != self.shape:
            raise InputError(
                f"the function returned the shape {self.shape} for the best model, and {found.shape} for "
                "another: it must not depend on the cut-offs or the couplings"
            )
        return found.ravel()

    def _returned(self, member: Member, scaled: tuple[Place, float] | None = None) -> Any:
        if self.of_masses:
            stand_in = MassesOnly(member, scaled)
            returned = self.function(stand_in)
            self.masses |= stand_in.used
            return returned
        assert self.on_model
        returned, followed = self.on_model(member.point)
        self.follows_cutoffs &= followed
        return returned


def _numbers(returned: Any) -> Array:
    values = real_array(
        "what the function returns", list(returned.values()) if isinstance(returned, Mapping) else returned
    )
    return np.where(np.isfinite(values), values, np.nan)


def estimate(
    family: Family,
    function: Callable[[Any], Any],
    recipe: Recipe,
    on_model: Callable[[Point], tuple[Any, bool]] | None = None,
) -> Estimate:
    """Without `on_model`, the function must be one of the masses."""
    m2, minimum = recipe.m2, family.listed(recipe.m2, recipe.levels)
    point = family.point(m2, minimum)
    best = Member.of(point, minimum)
    quantity = Quantity(function, best, on_model)
    centre, size = quantity.centre, quantity.centre.size
    covariances: dict[str, Array] = {}
    reasons: dict[str, str] = {}

    def lacks(part: str, reason: str) -> None:
        covariances[part], reasons[part] = np.full((size, size), np.nan), reason

    def at(m2: float, minimum: Minimum) -> Array:
        return quantity(Member.of(family.point(m2, minimum), minimum))

    refits, shifted = _refits(family, recipe) if quantity.follows_cutoffs else ({}, {})
    is_dressed = family.theory.counterterm is not None
    if refits:
        values = {truncation: quantity(member) for truncation, member in refits.items()}
        limit = Limit(values, minimum.c, recipe.form, is_dressed)
        covariances |= limit.covariances
        reasons |= {"K": "it takes three K at one p_max", "p_max": "it takes two p_max"}
        if is_dressed:
            shifts = {each: quantity(member) - values[each] for each, member in shifted.items()}
            covariances["counterterm"] = _of_counterterm(shifts, m2, size)
            reasons["counterterm"] = "no fit with the counterterm shifted gives a value"
    else:
        for part in ("K", "p_max", *["counterterm"] * is_dressed):
            lacks(part, "the function asks for cut-offs of its own, so its value is not extrapolated")

    slopes = [
        (4 * quantity(near) - quantity(far) - 3 * centre) / (2 * h) for h, near, far in steps(point, minimum)
    ]
    covariances["fit"] = _sum_of_squares(slopes, size)

    along = {m2: centre}
    for other in sorted(set(family.trajectory.points) - {m2}):
        if listed := _unless_failed(f"m2 = {other:g}", family.listed, other, recipe.levels):
            along[other] = at(other, listed)
    if changes := [value - centre for other, value in along.items() if other != m2]:
        covariances["trajectory"] = _sum_of_squares(changes, size) / len(changes)
    else:
        lacks("trajectory", "it takes two m² on the trajectory")

    seen = list(along.values())
    if (rivals := _unless_failed("every other minimum", family.rivals, recipe.levels)) is None:
        lacks("minima", "the other minima could not be solved")
    else:
        seen += (found := [at(*each) for each in rivals])
        nearest = [along[min(along, key=lambda each: abs(each - own))] for own, _ in rivals]
        covariances["minima"] = _sum_of_squares(np.subtract(found, nearest), size) / max(1, len(rivals))

    if not quantity.of_masses:
        lacks("model", "it is measured on masses, and this is not a function of masses alone")
    elif (
        fraction := unexplained_fraction(_unless_failed("the model's error", family.left_out, m2) or ())
    ) is None:
        lacks("model", f"it takes {FEWEST_LEFT_OUT} fitted masses that the other conditions predict")
    else:
        responses = [
            limit.of(
                {
                    each: quantity(member, (place, 1 + MASS_STEP)) - values[each]
                    for each, member in refits.items()
                }
            )
            for place in sorted(quantity.masses, key=str)
        ]
        covariances["model"] = _sum_of_squares(responses, size) * (fraction / MASS_STEP) ** 2
        # Such as the scale: it moves with the fit, but with no mass.
        blind = np.flatnonzero(
            ~np.any(np.reshape(responses, (-1, size)), axis=0) & (np.diag(covariances["fit"]) > 0)
        )
        covariances["model"][blind, :] = covariances["model"][:, blind] = np.nan
        reasons["model"] = "it is measured on masses, and this does not depend on any"

    return Estimate(
        point,
        (limit.value if refits else centre).reshape(quantity.shape)[()],
        covariances,
        reasons,
        quantity.names,
        limit.doubts if refits else [()] * size,
        (np.min(seen, axis=0), np.max(seen, axis=0)),
        bool(refits),
    )


def _refits(family: Family, recipe: Recipe) -> tuple[dict[Truncation, Member], dict[Truncation, Member]]:
    """The members at each cut-off that could be fitted, and those with the counterterm shifted."""
    members: dict[str, dict[Truncation, Member]] = {"minimum": {}, "shifted": {}}
    for truncation in recipe.truncations:
        asked = (recipe.m2, truncation, recipe.levels, recipe.shift)
        for name, minimum in (_unless_failed(str(truncation), family.refits, *asked) or {}).items():
            point = replace(family.point(recipe.m2, minimum), cutoffs=family.problem.at(truncation).cutoffs)
            if name == "shifted":
                theory = family.theory._replace(counterterm=(family.theory.counterterm or 0) + recipe.shift)
                point = replace(point, theory=theory)
            members[name][truncation] = Member.of(point, minimum)
    if not members["minimum"]:
        raise NoResult("no cut-off could be fitted")
    return members["minimum"], members["shifted"]


def _unless_failed(name: str, method: Any, *arguments: Any) -> Any:
    """None if that member of the family cannot be had. In a run, its own job has said why."""
    try:
        return method(*arguments)
    except NoResult as failure:
        if method.__self__.solves:
            warnings.warn(f"{name} is left out: {failure}", PartFailed, stacklevel=2)
        return None


class Limit:
    """Each element at K, p → ∞, from its `values` at each truncation."""

    def __init__(self, values: Mapping[Truncation, Array], rate: float, form: Form, is_dressed: bool) -> None:
        table, (K, p) = np.array(list(values.values())), cutoffs(list(values))
        # With a counterterm, all that is slower than 1/K comes from a wrong one, and has its own error.
        rival = Form(1, next_order=True) if is_dressed else ROOT_SERIES
        self.value, in_K, in_p = np.full((3, table.shape[1]), np.nan)
        self.doubts: list[tuple[Doubt, ...]] = [(Doubt("it has no value at some cut-off"),)] * table.shape[1]
        self._weights = np.full(table.shape, np.nan)
        for index in np.flatnonzero(np.isfinite(table).all(axis=0)):
            found = extrapolate(list(values), table[:, index], rate, form, rival=rival, noise=REFIT_NOISE)
            self.value[index], self.doubts[index] = found.M2, found.warnings
            in_K[index], in_p[index] = math.hypot(found.error_form, found.error_window), found.error_links
            fit = Series(K, p, table[:, index], rate, noise=REFIT_NOISE).fit(form)
            self._weights[:, index] = fit.weights(*np.full((2, 1), np.inf))[0]
        # Elements that drift alike have errors alike. If no two cut-offs share a K, any drift must serve.
        along_p = _drifts(table, K) if len(set(K)) < len(K) else table - table.mean(axis=0)
        self.covariances = {"K": _correlated(in_K, _drifts(table, p)), "p_max": _correlated(in_p, along_p)}

    def of(self, changes: Mapping[Truncation, Array]) -> Array:
        """How the limit moves with small changes of the values."""
        return np.sum(self._weights * list(changes.values()), axis=0)


def _drifts(table: Array, shared: Array) -> Array:
    """Each row, less the mean of the rows that have the same `shared` cut-off."""
    return np.array([row - table[shared == own].mean(axis=0) for row, own in zip(table, shared, strict=True)])


def _of_counterterm(shifts: Mapping[Truncation, Array], m2: float, size: int) -> Array:
    """The largest shift at any cut-off, or at K → ∞ along the longest ladder, where it fades as K^−2β."""
    if not shifts:
        return np.full((size, size), np.nan)
    ladder = max(([each for each in shifts if each.p_max == own.p_max] for own in shifts), key=len)
    power = max(2 * beta_from_m2(m2), POWER_RANGE[0])
    rows = np.array([limit_weights(ladder, 0.0, power) @ [shifts[each] for each in ladder], *shifts.values()])
    return _correlated(np.abs(rows).max(axis=0), rows)


def _sum_of_squares(shifts: Any, size: int) -> Array:
    rows = np.reshape(shifts, (-1, size))
    return np.einsum("ki,kj->ij", rows, rows)


def _correlated(errors: Array, shifts: Array) -> Array:
    """The covariance with these errors, and with the correlations that the rows of `shifts` show."""
    lengths = np.linalg.norm(shifts, axis=0)
    correlation = _sum_of_squares(shifts / np.where(lengths > 0, lengths, 1), len(errors))
    np.fill_diagonal(correlation, 1)
    return correlation * np.outer(errors, errors)
