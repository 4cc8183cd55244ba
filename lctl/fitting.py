"""`lctl.fit` and `lctl.load_fit`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lctl.errors import InputError, NoResult, PartFailed, PhysicsWarning
from lctl.fit_result import FitResult
from lctl.fitter.family import Family, require_room
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.model import Model
from lctl.parameters import Couplings, Theory, checked_counterterm
from lctl.settings.fields import Axis, MassSquared, Settings
from lctl.settings.messages import validated
from lctl.solver.cost import require_solvable
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.stages.fit.saved import read_fit
from lctl.stages.fit.settings import FitSection, GivenLattice, name_of
from lctl.stages.glueballs.settings import GlueballsSection
from lctl.stages.string_tension import StringTensionSection
from lctl.support.arguments import as_path, check_names, checked_callable
from lctl.support.docstrings import documented
from lctl.support.progress_bar import in_turn, progress_bar
from lctl.support.threads import default_threads
from lctl.tables.columns import Row
from lctl.terms import Term, checked_terms, couplings_from
from lctl.vertices import vertex_tables


class _Scanned(Settings):
    m2: Axis[MassSquared]
    string_tension: StringTensionSection


@documented
def fit(
    *,
    m2: float | Sequence[float],
    K: int | Sequence[int] | None = None,
    p_max: int | Sequence[int] | None = None,
    scheme: str = "dressed",
    counterterm: float | None = None,
    group: str = "SU",
    dimensions: str = DEFAULT_DIMENSIONS,
    terms: Sequence[Term] = (),
    string_tension: Mapping[str, Any] | None = None,
    levels: int | None = None,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **keys: Any,
) -> FitResult:
    """Fits the couplings and the scale at one m², or along a list of them, and gives back models.

    The other arguments are the keys of `fit` in config.yaml, with the same meaning, such as `lattice`,
    `conditions`, `free`, `fixed`, `starts` and `truncations`. So the `error` of a mass is a fraction of M².
    `lattice` may also be a DataFrame, a dict or a list of levels, and a condition may be any function of a
    model: {"function": size, "target": 0.4, "error": 0.02}.

    Args:
        m2: link mass squared m², in g²N/a; along a list, one branch of minima is followed
        K: with `p_max`, in place of `truncations`; several are extrapolated
        p_max: most links in a word; None for no limit
        string_tension: the keys of that stage, for the winding modes that give a²σ
        levels: how many levels of each sector to list, at least; None for 3, or 1 in 3+1 dimensions
        keys: the keys of `fit` in config.yaml

    >>> masses = {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}
    >>> start = {"lambda1": -0.4, "lambda2": -0.3}
    >>> fit = lctl.fit(m2=0.065, K=6, p_max=4, conditions=[masses], starts=[start])
    >>> fit.dof, fit.model.source
    (1, 'fit')
    """
    check_names(keys, FitSection.model_fields.keys() - {"enabled"})
    checked_callable("progress", progress)
    dimensions, terms = spacetime(dimensions).name, checked_terms(terms)
    loops = {} if string_tension is None else string_tension
    scanned = validated(_Scanned, dimensions, {"m2": m2, "string_tension": loops})
    masses, windings = scanned.m2, scanned.string_tension.loops()
    tables = {each: vertex_tables(each, scheme, counterterm, group, dimensions, terms) for each in masses}
    theory = Theory(scheme, checked_counterterm(counterterm, scheme, dimensions), group, dimensions, terms)
    section = validated(FitSection, dimensions, _as_in_a_config(keys, K, p_max, dimensions), terms)
    for doubt in section.reading_doubts:
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    if not section.truncations:
        raise InputError("a fit needs its cut-offs: give K and p_max, or truncations")
    levels = validated(GlueballsSection, dimensions, {} if levels is None else {"levels": levels}).levels
    problem, starts = (
        section.problem(section.truncations, windings),
        [couplings_from(dict(each)) for each in section.starts],
    )
    search = (starts, section.scattered_starts, section.search_truncation)
    require_room(problem, levels)
    if section.search_truncation:
        require_room(problem.at(section.search_truncation), 0)
    for loop in windings:
        require_solvable(loop, 1)
    for notice in section.passed_over(masses, scheme):
        warnings.warn(notice, PhysicsWarning, stacklevel=2)

    with default_threads(threads), progress_bar("fit", progress):
        scan = in_turn(masses, name="m2 = {:g}".format)
        fits = [problem.minima(tables[each], *search, progress=progress) for each in scan]
        family = Family(
            problem, theory, problem.trajectory(fits, tables.__getitem__, progress), section.lattice_levels
        )
        for each in family.trajectory.points:
            try:
                family.without_potential(each, levels)
            except NoResult as failure:
                warnings.warn(
                    f"m2 = {each:g}: no more levels are listed, as {failure}", PartFailed, stacklevel=2
                )
    result = FitResult(family, masses, str(section.lattice), {}, levels)
    for doubt in result.doubts:
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    return result


def load_fit(
    path: str | Path,
    *,
    terms: Sequence[Term] = (),
    functions: Sequence[Callable[[Model], Any]] | Mapping[str, Callable[[Model], Any]] = (),
) -> FitResult:
    """Opens the fit of a run, or one that was saved. It never runs a file of the user's.

    So a fit with terms or conditions of your own shows what it found, but solves for more only if you give
    them again.

    Args:
        path: the `output` folder of a run, its quark_fit.json for the quarks, or a file from `FitResult.save`
        terms: the terms of your own that the fit had
        functions: the functions among its conditions: a list, or a dict by the conditions' names

    >>> masses = {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}
    >>> start = {"lambda1": -0.4, "lambda2": -0.3}
    >>> lctl.fit(m2=0.065, K=6, p_max=4, conditions=[masses], starts=[start]).save("fit.json")
    >>> print(lctl.load_fit("fit.json").model.truncation)
    K = 6, p ≤ 4
    """
    if not isinstance(functions, Mapping):
        functions = {name_of(each): each for each in ([functions] if callable(functions) else functions)}
    for name, function in functions.items():
        checked_callable(f"functions[{name!r}]", function)
    return FitResult(*read_fit(as_path("path", path), terms, functions))


def _as_in_a_config(keys: Row, K: object, p_max: object, dimensions: str) -> Row:
    if not isinstance(lattice := keys.get("lattice", ""), str | os.PathLike):
        keys = keys | {"lattice": GivenLattice(read_lattice_spectrum(lattice, dimensions))}
    if K is not None or p_max is not None:
        if "truncations" in keys:
            raise InputError("truncations is given beside K or p_max: keep one")
        keys = keys | {"truncations": {"p_max": p_max} | ({} if K is None else {"K": K})}
    if isinstance(starts := keys.get("starts"), list | tuple):
        keys = keys | {"starts": [vars(each) if isinstance(each, Couplings) else each for each in starts]}
    return keys
