"""The first release's way into the fit, by a `Criterion`. Both functions only hand on to `FitProblem`."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from lctl.errors import InputError
from lctl.fitter.chi2_map import PLANE, Chi2Map, map_of
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import Fit
from lctl.fitter.problem import MAX_CHI2_PER_DOF, MOST_SCATTERED_STARTS, FitProblem
from lctl.fitter.speeds import with_tensions
from lctl.parameters import PAPER_LAMBDA3, Couplings, Truncation, checked_at_least
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.support.docstrings import public
from lctl.vertices import VertexTables, vertex_tables


@public
def fit_couplings(
    criterion: Criterion,
    m2: float,
    truncations: Sequence[Truncation],
    *,
    scheme: str | None = None,
    lambda3: float | None = PAPER_LAMBDA3,
    free: Collection[str] = PLANE,
    fixed: Mapping[str, float] | None = None,
    starts: Sequence[Couplings] | None = None,
    scattered_starts: int | None = None,
    levels: int = 0,
    max_chi2_per_dof: float = MAX_CHI2_PER_DOF,
    tables: VertexTables | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """The local minima of χ² over the `free` couplings and the scale.

    Other couplings are as in `fixed`, or zero; λ3 is `lambda3` unless it is named, and None frees it.
    Several truncations are extrapolated, and a single one is fitted as it is. `starts` replaces
    the search of the whole region by descents from these couplings. `levels` lists that many levels of each
    sector, labelled or not. `tables` give the scheme, the counterterm and the group, and must be of this m².

    Args:
        scheme: exact, paper, dlcq or dressed; None for that of `tables`, or else exact
        lambda3: λ3 in g²N, or None to fit it
        starts: a list of `Couplings` to descend from
        scattered_starts: how many random starts replace the grid; 24 with over two couplings besides λ3
        levels: how many levels of each sector to list

    >>> from lctl.stages.fit import LatticeData, fit_couplings
    >>> data = LatticeData(lctl.read_lattice_spectrum("teper_1998"), max_mass=7)
    >>> fit = fit_couplings(data, 0.065, [lctl.Truncation(6, 4)], starts=[lctl.Couplings(-0.1, -0.2)])
    >>> len(fit), fit.minima[0].dof
    (1, 2)
    """
    if scattered_starts is not None and not 1 <= scattered_starts <= MOST_SCATTERED_STARTS:
        allowed = f"it must be from 1 to {MOST_SCATTERED_STARTS}"
        raise InputError(f"scattered_starts = {scattered_starts} is not allowed: {allowed}")
    levels, tables = checked_at_least("levels", levels, 0), _tables_of(criterion, m2, scheme, tables)
    problem = FitProblem(criterion, truncations, *_free_and_fixed(lambda3, free, fixed), max_chi2_per_dof)
    fit = problem.minima(tables, starts or (), scattered_starts, levels=levels, progress=progress)
    return with_tensions(fit, tables, criterion.windings)


@public
def chi2_map(
    criterion: Criterion,
    m2: float,
    truncations: Sequence[Truncation],
    lambda1: Sequence[float],
    lambda2: Sequence[float],
    *,
    scheme: str | None = None,
    lambda3: float | None = PAPER_LAMBDA3,
    free: Collection[str] = PLANE,
    fixed: Mapping[str, float] | None = None,
    max_chi2_per_dof: float = MAX_CHI2_PER_DOF,
    tables: VertexTables | None = None,
    progress: Callable[[str], None] | None = None,
) -> Chi2Map:
    """χ² on the grid `lambda1` × `lambda2`. Each local minimum of the grid starts a checked descent.

    Args:
        lambda1: values of λ1, in g²N
        lambda2: values of λ2, in g²N
        scheme: exact, paper, dlcq or dressed; None for that of `tables`, or else exact
        lambda3: λ3 in g²N, or None for the best one in each cell

    >>> from lctl.stages.fit import LatticeData, chi2_map
    >>> data = LatticeData(lctl.read_lattice_spectrum("teper_1998"), max_mass=7)
    >>> chi2_map(data, 0.065, [lctl.Truncation(6, 4)], [-0.2, -0.1], [-0.3, -0.2, -0.1]).chi2.shape
    (2, 3)
    """
    if not (len(lambda1) and len(lambda2)):
        raise InputError("a map needs at least one value of lambda1 and one of lambda2")
    for name, axis in zip(PLANE, (lambda1, lambda2), strict=True):
        for value in axis:
            Couplings(**{name: value})
    tables = _tables_of(criterion, m2, scheme, tables)
    problem = FitProblem(criterion, truncations, *_free_and_fixed(lambda3, free, fixed), max_chi2_per_dof)
    found = map_of(problem, tables, lambda1, lambda2, progress)
    return replace(found, fit=with_tensions(found.fit, tables, criterion.windings))


def _tables_of(
    criterion: Criterion, m2: float, scheme: str | None, tables: VertexTables | None
) -> VertexTables:
    tables = tables or vertex_tables(m2, scheme or "exact")
    if not math.isclose(m2, tables.m2, rel_tol=1e-6):
        raise InputError(f"m2 = {m2} contradicts the tables, which have m2 = {tables.m2}")
    if scheme not in (None, tables.scheme):
        raise InputError(f"scheme = {scheme} contradicts the tables, which have scheme {tables.scheme}")
    # Tables that were made without naming their dimensions serve in any.
    if tables.dimensions != DEFAULT_DIMENSIONS:
        spacetime(tables.dimensions).require(criterion.dimensions, "the criterion of a fit with these tables")
    return tables.in_dimensions(criterion.dimensions)


def _free_and_fixed(
    lambda3: float | None, free: Collection[str], fixed: Mapping[str, float] | None
) -> tuple[list[str], dict[str, float]]:
    fixed = dict(fixed or {})
    if lambda3 not in (None, PAPER_LAMBDA3) and (
        "lambda3" in free or fixed.get("lambda3", lambda3) != lambda3
    ):
        raise InputError(f"lambda3 is given under {'free' if 'lambda3' in free else 'fixed'} too: keep one")
    if lambda3 is None:
        free = {*free, "lambda3"}
    elif "lambda3" not in free:
        fixed.setdefault("lambda3", lambda3)
    return sorted(set(free)), fixed
