"""`lctl.fit`: the stages `fit` and `glueballs`, from Python."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from lctl.errors import InputError, NoResult, PartFailed, PhysicsWarning
from lctl.fitter.branches import Trajectory
from lctl.fitter.leave_one_out import leave_each_out
from lctl.fitter.minima import Minimum
from lctl.fitter.problem import FitProblem
from lctl.inputs.lattice_level import LatticeLevel
from lctl.model import Model
from lctl.parameters import Couplings, Theory, checked_counterterm
from lctl.plots.style import LABELS, axes_or_new, series
from lctl.point import Cutoffs, Point
from lctl.settings.fields import Axis, MassSquared, Settings
from lctl.settings.messages import validated
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.stages.extrapolation.stage import ExtrapolationSection
from lctl.stages.fit.settings import FitSection
from lctl.stages.glueballs.answer import Checks, Glueballs, extrapolated_glueballs
from lctl.stages.glueballs.budget import refits_at
from lctl.stages.glueballs.figure import draw_masses
from lctl.stages.glueballs.names import listed_parities, state_cells, with_lattice_labels
from lctl.stages.glueballs.score import ROLES, predictions, rms_miss, score
from lctl.stages.glueballs.settings import GlueballsSection
from lctl.stages.string_tension import StringTensionSection
from lctl.support.arguments import check_names, real, refusal
from lctl.support.display import Columns, Tabular, with_error
from lctl.support.docstrings import documented
from lctl.support.threads import default_threads
from lctl.tables.columns import Row
from lctl.vertices import vertex_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Scanned(Settings):
    m2: Axis[MassSquared]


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
    string_tension: Mapping[str, Any] | None = None,
    levels: int | None = None,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **keys: Any,
) -> FitResult:
    """Fits the couplings and the scale at one m², or along a list of them, and gives back models.

    The other arguments are the keys of `fit` in config.yaml, with the same meaning, such as `lattice`,
    `conditions`, `free`, `fixed`, `starts` and `truncations`. So the `error` of a mass is a fraction of M².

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
    if progress is not None and not callable(progress):
        raise refusal("progress", progress, "a function")
    dimensions = spacetime(dimensions).name
    masses = validated(_Scanned, dimensions, {"m2": m2}).m2
    tables = {each: vertex_tables(each, scheme, counterterm, group, dimensions) for each in masses}
    section = validated(FitSection, dimensions, _as_in_a_config(keys, K, p_max))
    if not section.truncations:
        raise InputError("a fit needs its cut-offs: give K and p_max, or truncations")
    windings = validated(StringTensionSection, dimensions, string_tension or {}).loops()
    levels = validated(GlueballsSection, dimensions, {} if levels is None else {"levels": levels}).levels
    problem, lattice = section.problem(section.truncations, windings), section.lattice_levels
    search = (
        [Couplings(**dict(each)) for each in section.starts],
        section.scattered_starts,
        section.search_truncation,
    )

    with default_threads(threads):
        fits = [problem.minima(tables[each], *search, progress=progress) for each in masses]
        trajectory, points = problem.trajectory(fits, tables, windings, progress), {}
        for each, minimum in trajectory.points.items():
            try:
                minimum = problem.with_levels(minimum, tables[each], levels)
            except NoResult as failure:
                warnings.warn(
                    f"m2 = {each:g}: no more levels are listed, as {failure}", PartFailed, stacklevel=2
                )
            points[each] = minimum
    theory = Theory(scheme, checked_counterterm(counterterm, scheme, dimensions), group, dimensions)
    result = FitResult(problem, theory, lattice, section.lattice, trajectory, masses, points)
    for doubt in result.doubts:
        warnings.warn(doubt, PhysicsWarning, stacklevel=2)
    return result


def _as_in_a_config(keys: Row, K: object, p_max: object) -> Row:
    if K is not None or p_max is not None:
        if "truncations" in keys:
            raise InputError("truncations is given beside K or p_max: keep one")
        keys = keys | {"truncations": {"p_max": p_max} | ({} if K is None else {"K": K})}
    if isinstance(starts := keys.get("starts"), list | tuple):
        keys = keys | {"starts": [vars(each) if isinstance(each, Couplings) else each for each in starts]}
    return keys


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Tabular):
    """What `lctl.fit` found. Its rows are the glueballs, at the fit's own cut-offs.

    Their errors are from the fitted parameters alone: `glueballs` gives the whole budget. Along a list
    of m², `fit[m2]` is the result at one of them. `points` has the good `Minimum` at each m² that has one.
    """

    problem: FitProblem
    theory: Theory
    lattice: tuple[LatticeLevel, ...]
    lattice_name: str
    trajectory: Trajectory
    m2: tuple[float, ...]
    points: dict[float, Minimum]

    # Indexing is by m², so Python must not count through it from 0.
    __iter__ = None

    def __getitem__(self, m2: float) -> FitResult:
        wanted = real("m2", m2)
        for each in self.m2:
            if math.isclose(each, wanted, rel_tol=1e-9):
                return replace(self, m2=(each,))
        raise InputError(f"m2 = {wanted:g} was not fitted: choose from {', '.join(map(str, self.m2))}")

    @property
    def models(self) -> dict[float, Model]:
        """The model at each m² at which the trajectory has a good minimum."""
        return {m2: self[m2].model for m2 in self.m2 if m2 in self.points}

    @property
    def model(self) -> Model:
        """The model with the fitted couplings and scale."""
        found, cutoffs = (
            self.minimum,
            Cutoffs(tuple(self.problem.truncations), tuple(self.problem.criterion.windings)),
        )
        return Model.at(Point("fit", self.theory, self.m2[0], found.couplings, found.scale, cutoffs=cutoffs))

    @property
    def minimum(self) -> Minimum:
        """The minimum on the trajectory. If it is not a good one, this and `model` raise an error."""
        if (m2 := self._one_m2()) not in self.points:
            raise NoResult(f"the fit has no model at m2 = {m2:g}: {self.trajectory.gaps[m2]}")
        return self.points[m2]

    @property
    def minima(self) -> tuple[Minimum, ...]:
        """Every local minimum that was found, good or not, by rising χ²."""
        return next(each.minima for each in self.trajectory.fits if each.m2 == self._one_m2())

    @property
    def chi2(self) -> float:
        """χ² at the minimum."""
        return self.minimum.chi2

    @property
    def dof(self) -> int:
        """Terms of χ², less fitted parameters."""
        return self.minimum.dof

    @property
    def rms_miss(self) -> float:
        """How far the predicted masses lie from the lattice's, as an rms fraction. NaN if there are none."""
        _ = self.minimum
        return rms_miss(predictions(self._rows(self._one_m2())))

    @property
    def pulls(self) -> pd.DataFrame:
        """A row for each term of χ², with the columns of fit_pulls.csv."""
        return pd.DataFrame(self.minimum.pulls)

    @property
    def covariance(self) -> pd.DataFrame:
        """(JᵀJ)⁻¹ of the free couplings and the scale, not rescaled by χ²/dof."""
        return pd.DataFrame(self.minimum.covariance)

    @property
    def doubts(self) -> list[str]:
        """Why an m² has no model, or one that should not be taken at face value."""
        notes = self.trajectory.gaps | self.trajectory.doubts
        return [f"m2 = {m2:g}: {notes[m2]}" for m2 in self.m2 if m2 in notes]

    def glueballs(
        self,
        *,
        extrapolation: Mapping[str, Any] | None = None,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        **keys: Any,
    ) -> Glueballs:
        """The masses at K, p → ∞ with their error budget, from the fit repeated at each of `truncations`.

        It takes the keys of `glueballs` in config.yaml, and those of `extrapolation` as a dict. The whole
        budget needs three K at one p_max, two p_max, and a fit along two m² or more. The model's error
        needs three fitted masses.
        """
        dimensions = self.theory.dimensions
        check_names(keys, GlueballsSection.model_fields.keys() - {"enabled"})
        asked = validated(GlueballsSection, dimensions, keys)
        form = validated(ExtrapolationSection, dimensions, extrapolation or {}).form
        quoted = self[asked.quoted(self.m2)]
        model, along, refits = quoted.model, {}, {}
        with default_threads(threads):
            for m2, minimum in self.trajectory.points.items():
                try:
                    tables = vertex_tables(m2, *self.theory)
                    along[m2] = self.problem.with_all_levels(minimum, tables, asked.levels, progress)
                except NoResult as failure:
                    if m2 == model.m2:
                        raise
                    warnings.warn(f"m2 = {m2:g} is left out: {failure}", PartFailed, stacklevel=2)
            for truncation in asked.truncations or self.problem.truncations:
                repeat = (self.problem.at(truncation), quoted.minimum, model.tables)
                try:
                    refits[truncation] = refits_at(*repeat, asked.levels, asked.counterterm_shift, progress)
                except NoResult as failure:
                    warnings.warn(f"{truncation} is left out: {failure}", PartFailed, stacklevel=2)
            checks = quoted._checks(asked.levels, progress)
        found = extrapolated_glueballs(
            model, self.problem.criterion, along, refits, self.lattice, form, asked.sqrt_sigma_MeV, checks
        )
        for doubt in found.doubts:
            warnings.warn(doubt, PhysicsWarning, stacklevel=2)
        return replace(found, lattice_name=self.lattice_name)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the masses beside the lattice's, or along a list each against m², and returns the axes."""
        if not self.models:
            raise NoResult(f"there is nothing to plot: {self.doubts[0]}")
        ax, table = axes_or_new(ax), self.to_frame()
        if len(self.m2) == 1:
            draw_masses(ax, table, self.lattice_name)
            ax.legend()
        else:
            labels = ["state", spacetime(self.theory.dimensions).symmetry]
            for index, (names, rows) in enumerate(table[table.state != ""].groupby(labels, sort=False)):
                label = " ".join(name for name in names if isinstance(name, str))
                ax.errorbar(rows.m2, rows.M_over_sqrt_sigma, rows.error, **series(index, label=label))
            ax.set(xlabel=LABELS["m2"], ylabel=r"$M/\sqrt{\sigma}$")
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
        return ax

    def _checks(self, levels: int, progress: Callable[[str], None] | None) -> Checks:
        problem, model = self.problem, self.model
        return Checks(
            leave_each_out(problem, self.minimum, model.tables, self.lattice, progress),
            problem.rivals(self.trajectory, lambda m2: vertex_tables(m2, *self.theory), levels),
            listed_parities(model, problem, levels, progress) if model.spacetime.axes == 1 else (),
        )

    def _one_m2(self) -> float:
        if len(self.m2) > 1:
            raise InputError(
                f"this fit has {len(self.m2)} values of m2: take one, as in fit[{self.m2[0]}], or fit.models"
            )
        return self.m2[0]

    def _rows(self, m2: float) -> list[Row]:
        rows = []
        for level in sorted(
            with_lattice_labels(self.points[m2].levels, self.lattice), key=lambda each: each.M2
        ):
            M = math.sqrt(level.M2_over_sigma)
            cells = {"m2": m2, "M_over_sqrt_sigma": M, "error": level.error / (2 * M)}
            rows.append(cells | state_cells(level, self.problem.criterion, self.lattice))
        return rows

    def _columns(self) -> Columns:
        rows = [row for m2 in self.m2 if m2 in self.points for row in self._rows(m2)]
        names = ["m2"] * (len(self.m2) > 1) + ["state", "M_over_sqrt_sigma", "error", "status"]
        names += ["lattice", "lattice_error", "J", spacetime(self.theory.dimensions).symmetry, "C", "level"]
        return {name: [row[name] for row in rows] for name in names}

    def _parts(self) -> list[str | Columns]:
        points = {m2: self.points[m2] for m2 in self.m2 if m2 in self.points}
        cutoffs = "; ".join(map(str, self.problem.truncations))
        title = f"Fit at {cutoffs}; scheme {self.theory.scheme}"
        doubts = [f"Warning: {doubt}." for doubt in self.doubts]
        if not points:
            return [f"{title}: NOT valid", *doubts]
        lines = [
            {"m2": m2, **each.shown_parameters, "χ²": f"{each.chi2:.1f}", "dof": each.dof}
            for m2, each in points.items()
        ]
        parameters = {name: [line.get(name) for line in lines] for name in lines[0]}
        if len(self.m2) > 1:
            misses = [self[m2].rms_miss for m2 in points]
            lead: dict[str, list[Any]] = {
                "m2": list(points),
                "rms miss": ["" if math.isnan(x) else f"{100 * x:.1f} %" for x in misses],
            }
            lead |= {name: parameters[name] for name in ("χ²", "dof")}
            note = f"The miss is that of the predicted masses. fit[{min(points)}] has the masses at that m²."
            return [title, lead | parameters, note, *doubts]
        masses = self._columns()
        shown = {
            **{name: masses[name] for name in ("state", spacetime(self.theory.dimensions).symmetry, "C")},
            "M/√σ": list(map(with_error, masses["M_over_sqrt_sigma"], masses["error"])),
            "status": [ROLES[status] for status in masses["status"]],
            "lattice": [
                M and with_error(M, error)
                for M, error in zip(masses["lattice"], masses["lattice_error"], strict=True)
            ],
        }
        extent = "extrapolated from" if len(self.problem.truncations) > 1 else "at"
        note = f"The masses are {extent} the fit's cut-offs. Errors are from the fitted parameters alone."
        return [title, score(self._rows(self.m2[0]), self.chi2, self.dof), parameters, shown, note, *doubts]
