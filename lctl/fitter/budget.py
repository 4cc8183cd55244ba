"""Any function of a fitted model at K, p → ∞, with the parts of its error. docs/errors.md has each recipe."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lctl.basis.counting import count_states
from lctl.errors import Doubt, InputError, NoResult, PartFailed
from lctl.extrapolation.budget import ROOT_SERIES, extrapolate
from lctl.extrapolation.forms import POWER_RANGE, Form, cutoffs, limit_weights
from lctl.fitter.conditions import Array
from lctl.fitter.estimate import ERROR_PARTS, Estimate
from lctl.fitter.family import Family
from lctl.fitter.leave_one_out import FEWEST_LEFT_OUT, unexplained_fraction
from lctl.fitter.members import MassesOnly, Member, steps
from lctl.fitter.minima import Minimum
from lctl.parameters import Sector, Truncation, beta_from_m2
from lctl.point import Point
from lctl.support.arguments import real_array
from lctl.support.progress_bar import in_turn

# Refits scatter by a few tenths of a per cent of M², from which no power of K can be told.
REFIT_NOISE = 0.01
# By this fraction a mass is changed, for the slope of a function of it.
MASS_STEP = 1e-5


# Why a part would be unknown.
REASONS = {
    "K": "it takes three K at one p_max",
    "p_max": "it takes two p_max",
    "counterterm": "no fit with the counterterm shifted gives a value",
    "fit": "it has no value beside the best model",
    "trajectory": "it takes a value at two m² on the trajectory",
    "minima": "it has no value at one of the other minima",
    "model": f"it takes {FEWEST_LEFT_OUT} fitted masses that the other conditions predict",
}

Quantity = Callable[[Member], Array]


class Recipe(NamedTuple):
    """The m² at which a value is quoted, and the refits that remove its cut-offs."""

    m2: float
    truncations: Sequence[Truncation]
    levels: int
    shift: float
    form: Form


def estimate(
    family: Family,
    function: Callable[[Any], Any],
    recipe: Recipe,
    on_model: Callable[[Point], Any] | None = None,
    strays: Sized = (),
) -> Estimate:
    """`on_model` is the function at any point. Without it, the function must be one of the masses.

    `strays` grows whenever `on_model` asks for other cut-offs than those of its point.
    """
    minimum = family.listed(recipe.m2, recipe.levels)
    best, counts = Member.of(family.point(recipe.m2, minimum), minimum), dict[Sector, int]()

    def noted(sector: Sector, levels: int) -> Array:
        found = best.lowest(sector, levels)
        counts[sector] = max(counts.get(sector, 0), len(found))
        return found

    try:
        first, of_masses = function(MassesOnly(noted, minimum.scale, family.theory.dimensions)), True
    except Exception:
        if not on_model:
            raise
        of_masses = False
    if on_model and not of_masses:
        # It asks for more than masses. If it is at fault itself, it now fails on a whole model.
        first = on_model(best.point)
    names, shape = _numbers(first)[0], _numbers(first)[1].shape
    if not math.prod(shape):
        raise InputError("the function returned no number")

    def flat(returned: Any) -> Array:
        own, found = _numbers(returned)
        if found.shape != shape or sorted(own) != sorted(names):
            raise InputError(
                f"the function returned {names or f'the shape {shape}'} for the best model, and "
                f"{own or found.shape} for another: it must not depend on the cut-offs or the couplings"
            )
        return found.ravel() if own == names else found[[own.index(name) for name in names]]

    if on_model and not of_masses:
        found = _budget(family, recipe, lambda member: flat(on_model(member.point)), strays)
        if not family.of_quarks:
            found.reasons["model"] = "it is measured on masses, and this is not a function of masses alone"
    else:
        found = _through_masses(family, recipe, lambda model: flat(function(model)), counts)
    return replace(found, value=found.value.reshape(shape)[()], names=names or None)


def _numbers(returned: Any) -> tuple[list[str], Array]:
    """Any names, and the numbers. A dict, Series or DataFrame is flat, with names such as `size[0]`."""
    if not hasattr(returned, "items"):
        values = real_array("what the function returns", returned)
        return [], np.where(np.isfinite(values), values, np.nan)
    named = {}
    for key, each in returned.items():
        inner, values = _numbers(each)
        labels = inner or [", ".join(map(str, index)) for index in np.ndindex(values.shape)]
        for label, value in zip(labels, values.flat, strict=True):
            if (name := f"{key}[{label}]" if label else str(key)) in named:
                raise InputError(f"the function returned two numbers named {name}")
            named[name] = value
    return list(named), np.array(list(named.values()))


def _budget(family: Family, recipe: Recipe, quantity: Quantity, strays: Sized = ()) -> Estimate:
    """Each element is extrapolated by itself. Only for quarks does it know the model's error."""
    minimum = family.listed(recipe.m2, recipe.levels)
    point, is_dressed = family.point(recipe.m2, minimum), family.theory.counterterm is not None
    value = centre = quantity(Member.of(point, minimum))
    size, caveats = len(centre), [tuple[Doubt, ...]()] * len(centre)
    parts = [part for part in ERROR_PARTS if is_dressed or part != "counterterm"]
    covariances, reasons = {part: np.full((size, size), np.nan) for part in parts}, dict(REASONS)

    refits, shifted = ({}, {}) if strays else _refits(family, recipe)
    values = {truncation: quantity(member) for truncation, member in refits.items() if not strays}
    if strays:
        own = "the function asks for cut-offs of its own, so its value is not extrapolated"
        reasons |= dict.fromkeys(("K", "p_max", "counterterm"), own)
    else:
        value, caveats, covariances["K"], covariances["p_max"] = _limit(
            values, minimum.c, recipe.form, is_dressed
        )
        if shifted:
            shifts = {each: quantity(member) - values[each] for each, member in shifted.items()}
            covariances["counterterm"] = _of_counterterm(shifts, recipe.m2)

    slopes = [
        (4 * quantity(near) - quantity(far) - 3 * centre) / (2 * h) for h, near, far in steps(point, minimum)
    ]
    covariances["fit"] = _sum_of_squares(slopes, size)
    along, covariances["minima"], extremes = _over_minima(family, recipe, quantity, centre)
    if along:
        covariances["trajectory"] = _sum_of_squares(np.subtract(along, centre), size) / len(along)
    if family.of_quarks:
        reasons["model"] = "it takes a further coupling of the quarks, and a fit and a value with each freed"
        if variants := _unless_failed("the model's error", family.variants, recipe.m2, recipe.levels):
            members = (Member.of(family.point(recipe.m2, each.minimum), each.minimum) for each in variants)
            moves = [quantity(member) - centre for member in members]
            covariances["model"] = _sum_of_squares(
                np.sqrt([[each.weight] for each in variants]) * moves, size
            )
    return Estimate(
        point, value, covariances, reasons, None, caveats, extremes, not strays and len(values) > 1
    )


def _through_masses(
    family: Family, recipe: Recipe, function: Callable[[MassesOnly], Array], counts: Mapping[Sector, int]
) -> Estimate:
    """The function at the limits of the scale and of the M²/σ that it uses, whose errors it takes on."""

    def squares(member: Member) -> Array:
        scale = member.point.scale_for("a mass")
        return np.concatenate([*(scale * member.lowest(*each) for each in counts.items()), [scale]])

    def of_squares(values: Array) -> Array:
        M2 = dict(
            zip(counts, np.split(values[:-1] / values[-1], np.cumsum(list(counts.values()))), strict=False)
        )
        return function(MassesOnly(lambda sector, n: M2[sector][:n], values[-1], family.theory.dimensions))

    base = _budget(family, recipe, squares)
    left_out = None if family.of_quarks else _unless_failed("the model's error", family.left_out, recipe.m2)
    if (fraction := unexplained_fraction(left_out or ())) is not None:
        base.covariances["model"] = np.diag(np.append(2 * fraction * base.value[:-1], 0) ** 2)
        base.reasons["model"] = "it is measured on masses, and this does not depend on any"
    value, changes = of_squares(base.value), MASS_STEP * np.diag(np.maximum(np.abs(base.value), 1))
    slopes = np.array(
        [(of_squares(base.value + d) - of_squares(base.value - d)) / (2 * d.max()) for d in changes]
    ).T
    # Rounding is no dependence, and must not bring in the unknown errors or the doubts of another number.
    slopes[np.abs(slopes * changes.max(axis=0)) < 1e-13 * np.abs(value)[:, None]] = 0

    covariances = {}
    for part, covariance in base.covariances.items():
        covariances[part] = slopes @ np.nan_to_num(covariance) @ slopes.T
        unknown = slopes[:, np.isnan(np.diag(covariance))].any(axis=1)
        if part == "model" and not family.of_quarks:
            unknown |= slopes.any(axis=1) & ~slopes[:, :-1].any(axis=1)
        covariances[part][unknown, :] = covariances[part][:, unknown] = np.nan

    def quantity(member: Member) -> Array:
        return function(member.masses_only)

    # Minima can lie too far apart for their differences to be linearised.
    best = Member.of(base.point, family.listed(recipe.m2, recipe.levels))
    _, covariances["minima"], extremes = _over_minima(family, recipe, quantity, quantity(best))
    caveats = [
        tuple(
            dict.fromkeys(d for at in np.flatnonzero(np.nan_to_num(row)).tolist() for d in base.caveats[at])
        )
        for row in slopes
    ]
    return replace(base, value=value, covariances=covariances, caveats=caveats, extremes=extremes)


def _over_minima(
    family: Family, recipe: Recipe, quantity: Quantity, centre: Array
) -> tuple[list[Array], Array, tuple[Array, Array]]:
    """Its values at the trajectory's other m², its covariance from rival minima, and its range over all."""

    def at(m2: float, minimum: Minimum) -> Array:
        return quantity(Member.of(family.point(m2, minimum), minimum))

    along = {recipe.m2: centre}
    for m2 in sorted(set(family.trajectory.points) - {recipe.m2}):
        if listed := _unless_failed(f"m2 = {m2:g}", family.listed, m2, recipe.levels):
            along[m2] = at(m2, listed)
    rivals = _unless_failed("every other minimum", family.rivals, recipe.levels)
    found = [at(*each) for each in rivals or ()]
    nearest = [along[min(along, key=lambda each: abs(each - m2))] for m2, _ in rivals or ()]
    covariance = _sum_of_squares(np.subtract(found, nearest), len(centre)) / max(1, len(found))
    seen = [*along.values(), *found]
    return (
        seen[1 : len(along)],
        covariance * (np.nan if rivals is None else 1),
        (np.min(seen, 0), np.max(seen, 0)),
    )


def _refits(family: Family, recipe: Recipe) -> tuple[dict[Truncation, Member], dict[Truncation, Member]]:
    """The members at each cut-off that could be fitted, and those with the counterterm shifted."""
    members: dict[str, dict[Truncation, Member]] = {"minimum": {}, "shifted": {}}
    for truncation in in_turn(recipe.truncations, count_states):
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


def _limit(
    values: Mapping[Truncation, Array], rate: float, form: Form, is_dressed: bool
) -> tuple[Array, list[tuple[Doubt, ...]], Array, Array]:
    """Each element at K, p → ∞, what is wrong with that, and the covariances from K and from p_max."""
    table, (K, p) = np.array(list(values.values())), cutoffs(list(values))
    # With a counterterm, all that is slower than 1/K comes from a wrong one, and has its own error.
    rival = Form(1, next_order=True) if is_dressed else ROOT_SERIES
    limit, in_K, in_p = np.full((3, table.shape[1]), np.nan)
    doubts: list[tuple[Doubt, ...]] = [(Doubt("it has no value at some cut-off"),)] * table.shape[1]
    for index in np.flatnonzero(np.isfinite(table).all(axis=0)):
        found = extrapolate(list(values), table[:, index], rate, form, rival=rival, noise=REFIT_NOISE)
        limit[index], doubts[index] = found.M2, found.warnings
        in_K[index], in_p[index] = math.hypot(found.error_form, found.error_window), found.error_links
    # Rounding in the extrapolation must not give a constant an error.
    steady = np.ptp(table, axis=0) == 0
    limit[steady], in_K[steady], in_p[steady] = table[0, steady], 0 * in_K[steady], 0 * in_p[steady]
    # Elements that drift alike have errors alike. If no two cut-offs share a K, any drift must serve.
    along_p = _drifts(table, K) if len(set(K)) < len(K) else table - table.mean(axis=0)
    return limit, doubts, _correlated(in_K, _drifts(table, p)), _correlated(in_p, along_p)


def _drifts(table: Array, shared: Array) -> Array:
    """Each row, less the mean of the rows that have the same `shared` cut-off."""
    return np.array([row - table[shared == own].mean(axis=0) for row, own in zip(table, shared, strict=True)])


def _of_counterterm(shifts: Mapping[Truncation, Array], m2: float) -> Array:
    """The largest shift at any cut-off, or at K → ∞ along the longest ladder, where it fades as K^−2β."""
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
