"""A fit, and the questions that one can ask of it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lctl.errors import Doubt, InputError, NoResult, PhysicsWarning
from lctl.fitter.branches import Trajectory
from lctl.fitter.budget import Recipe, estimate
from lctl.fitter.estimate import Estimate
from lctl.fitter.family import Family, require_room
from lctl.fitter.minima import Minimum
from lctl.fitter.problem import FitProblem
from lctl.fitter.states import lattice_doubts
from lctl.hadrons import WATCH, Watch, warned
from lctl.inputs.lattice_level import LatticeLevel
from lctl.meson_model import model_at
from lctl.model import Model
from lctl.parameters import Theory
from lctl.plots.captions import name_the_unit
from lctl.plots.style import LABELS, series
from lctl.plots.user_style import drawing_on
from lctl.point import Point
from lctl.settings.fields import far_from_scanned
from lctl.settings.messages import validated
from lctl.solver.validity import warn
from lctl.spacetime import spacetime
from lctl.stages.extrapolation.stage import ExtrapolationSection
from lctl.stages.fit.saved import FIT, QUARK_FIT, SavedFit, fit_file
from lctl.stages.glueballs.answer import Glueballs, glueballs, latex_masses
from lctl.stages.glueballs.figure import draw_masses
from lctl.stages.glueballs.names import level_rows
from lctl.stages.glueballs.score import ROLES, Wording, missed_by, predictions, rms_miss, score
from lctl.stages.glueballs.settings import GlueballsSection, MassesSection
from lctl.stages.mesons.answer import MesonMasses, mesons
from lctl.stages.mesons.settings import MesonMassesSection
from lctl.stages.quark_fit import QuarkFitSection
from lctl.store.files import write_bytes
from lctl.store.results import PROVENANCE
from lctl.support.arguments import as_path, check_names, checked_callable, real, refusal
from lctl.support.display import Columns, Tabular, with_error
from lctl.support.latex import latex_number, latex_table, latex_text
from lctl.support.progress_bar import in_turn, progress_bar
from lctl.support.threads import default_threads
from lctl.tables.columns import Row
from lctl.terms import POTENTIAL, QUARK_COUPLINGS, check_has_mesons

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOOPS_STAY = Doubt(
    "whatever it takes from winding loops, such as a²σ, stays at their cut-offs, and has no error for them",
    "To see how much they matter, fit again with a larger K and more extra_links in `string_tension`.",
)


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Tabular):
    """What `lctl.fit` found. Its rows are the glueballs, at the fit's own cut-offs.

    Their errors are from the fitted parameters alone: `glueballs` and `estimate` give the whole budget. Along
    a list of m², `fit[m2]` is the result at one of them. A fit from `fit_quarks` has mesons for its rows,
    and `mesons` in place of `glueballs`.
    """

    _family: Family
    m2: tuple[float, ...]
    lattice_name: str
    _defaults: Row
    _levels: int | None

    # Indexing is by m², so Python must not count through it from 0.
    __iter__ = None

    def __getitem__(self, m2: float) -> FitResult:
        wanted = real("m2", m2)
        for each in self.m2:
            if math.isclose(each, wanted, rel_tol=1e-9):
                return replace(self, m2=(each,))
        raise InputError(f"m2 = {wanted:g} was not fitted: choose from {', '.join(map(str, self.m2))}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of format 2 has the parts of the family, and the levels listed at each point."""
        if "_family" not in state:
            family = Family(*(state[name] for name in ("problem", "theory", "trajectory", "lattice")))
            for m2, minimum in state["points"].items():
                family.remembered(("listed", m2, 0), minimum.to_dict)
            state = {"_family": family, "_defaults": {}, "_levels": 0} | {
                n: state[n] for n in ("m2", "lattice_name")
            }
        vars(self).update(state)

    @property
    def problem(self) -> FitProblem:
        return self._family.problem

    @property
    def theory(self) -> Theory:
        return self._family.theory

    @property
    def lattice(self) -> Sequence[LatticeLevel]:
        return self._family.lattice

    @property
    def trajectory(self) -> Trajectory:
        return self._family.trajectory

    @property
    def points(self) -> dict[float, Minimum]:
        """The good `Minimum` at each m² that has one."""
        return {m2: self._listed(m2) for m2 in self.trajectory.points}

    @property
    def models(self) -> dict[float, Model]:
        """The model at each m² at which the trajectory has a good minimum."""
        return {m2: self[m2].model for m2 in self._reached}

    @property
    def model(self) -> Model:
        """The model with the fitted couplings and scale. It keeps the fit's cut-offs."""
        return model_at(self._family.point(self._one_m2(), self._found))

    @property
    def minimum(self) -> Minimum:
        """The minimum on the trajectory. If it is not a good one, this and `model` raise an error."""
        return self._listed(self._one_m2())

    @property
    def minima(self) -> tuple[Minimum, ...]:
        """Every local minimum that was found, good or not, by rising χ²."""
        return next((each.minima for each in self.trajectory.fits if each.m2 == self._one_m2()), ())

    @property
    def chi2(self) -> float:
        """χ² at the minimum."""
        return self._found.chi2

    @property
    def dof(self) -> int:
        """Terms of χ², less fitted parameters."""
        return self._found.dof

    @property
    def rms_miss(self) -> float:
        """How far the predicted masses lie from the lattice's, as an rms fraction. NaN if there are none."""
        return rms_miss(predictions(self._rows(self._one_m2())))

    @property
    def rms_miss_without_potential(self) -> float:
        """The same for the model whose couplings are all zero, and whose scale alone is fitted."""
        return rms_miss(predictions(self._rows(self._one_m2())), "M_no_potential")

    @property
    def pulls(self) -> pd.DataFrame:
        """A row for each term of χ², with the columns of fit_pulls.csv."""
        return pd.DataFrame(self._found.pulls)

    @property
    def covariance(self) -> pd.DataFrame:
        """(JᵀJ)⁻¹ of the free couplings and the scale, not rescaled by χ²/dof.

        A free λ3 that ends at ∞ has the row and column `inverse_lambda3`, which is 1/(1 + λ3).
        """
        return pd.DataFrame(self._found.covariance)

    @property
    def doubts(self) -> list[str]:
        """Why an m² has no model, or one that should not be taken at face value."""
        notes = self.trajectory.gaps | self.trajectory.doubts
        own = [Doubt.of(notes[m2]).reworded(f"m2 = {m2:g}: {notes[m2]}") for m2 in self.m2 if m2 in notes]
        return [*own, *lattice_doubts(() if self._family.of_quarks else self.lattice, self.theory.dimensions)]

    def estimate(
        self,
        function: Callable[[Model], Any],
        *,
        extrapolation: Mapping[str, Any] | None = None,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        **keys: Any,
    ) -> Estimate:
        """Any function of a model at K, p → ∞, with the error budget of a mass and the covariance.

        The function returns a number, an array, or a dict of numbers, and leaves the cut-offs to the model.
        The other arguments are those of `glueballs` or `mesons`. Refits are kept, so a second one is quick.
        """
        if not callable(function):
            raise refusal("function", function, "a function of a model")
        family, recipe, _ = self._asked(keys, extrapolation, progress)
        if "sqrt_sigma_MeV" in keys:
            warn("sqrt_sigma_MeV has no effect on an estimate, which is in the units of its function")

        watch = Watch([], [])

        def on_model(point: Point) -> Any:
            token = WATCH.set(watch)
            try:
                return function(model_at(point))
            finally:
                WATCH.reset(token)

        with (
            default_threads(threads),
            progress_bar("estimate", progress),
            warnings.catch_warnings(record=True) as raised,
        ):
            warnings.simplefilter("always", PhysicsWarning)
            found = estimate(family, function, recipe, on_model, watch.strays)
        if watch.loops and found.extrapolated:
            found = replace(found, caveats=[(*each, LOOPS_STAY) for each in found.caveats])
        # Every model of the family would give the same warnings again.
        kinds = {Doubt.of(each.message).kind: each.message for each in reversed(raised)}
        for warning in (*reversed(kinds.values()), *map(PhysicsWarning, found.doubts)):
            warnings.warn(warning, stacklevel=2)
        return found

    def glueballs(
        self,
        *,
        extrapolation: Mapping[str, Any] | None = None,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        **keys: Any,
    ) -> Glueballs:
        """The masses at K, p → ∞ with their error budget, from the fit repeated at each of `truncations`.

        It takes the keys of `glueballs` in config.yaml, and those of `extrapolation` as a dict. For the fit
        of a run, they default to that run's. The whole budget needs three K at one p_max, two p_max, and a
        fit along two m² or more. The model's error needs three fitted masses.
        """
        if self._family.of_quarks:
            raise InputError("this is a fit of quarks: call its mesons(), or glueballs() of the links' fit")
        family, recipe, asked = self._asked(keys, extrapolation, progress)
        with default_threads(threads), progress_bar("glueballs", progress):
            return warned(glueballs(family, recipe, asked.sqrt_sigma_MeV, self.lattice_name))

    def mesons(
        self,
        *,
        extrapolation: Mapping[str, Any] | None = None,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        **keys: Any,
    ) -> MesonMasses:
        """For a fit of quarks: the masses at K, p → ∞ with their error budget, as `glueballs` gives them.

        It takes `m2`, `truncations`, `levels` and `counterterm_shift`, as `mesons` does in config.yaml. The
        model's error comes from freeing each further coupling of the quarks.
        """
        if not self._family.of_quarks:
            raise InputError(
                "this is a fit of the links: call fit_quarks() first, and mesons() of its result"
            )
        family, recipe, _ = self._asked(keys, extrapolation, progress)
        with default_threads(threads), progress_bar("mesons", progress):
            return warned(mesons(family, recipe, self._defaults.get("sqrt_sigma_MeV"), self.lattice_name))

    def fit_quarks(
        self,
        *,
        K: int | None = None,
        p_max: int | None = None,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        **keys: Any,
    ) -> FitResult:
        """Fits the quarks' couplings at each m², with the links held at this fit. Its models are `Mesons`.

        It takes the keys of `quark_fit` in config.yaml, with `K` and `p_max` for the `truncation`. The errors
        of the links' couplings and scale enter those of the result.
        """
        if self._family.of_quarks:
            raise InputError("this is a fit of quarks already: call fit_quarks on the fit of the links")
        check_has_mesons(self.theory.scheme, self.theory.dimensions)
        check_names(keys, QuarkFitSection.model_fields.keys() - {"enabled", "truncation"})
        cutoffs = {name: value for name, value in {"K": K, "p_max": p_max}.items() if value is not None}
        section = validated(QuarkFitSection, self.theory.dimensions, keys | {"truncation": cutoffs})
        require_room(section.problem({}, self.problem.criterion.windings), 1)
        if not self._reached:
            raise NoResult(f"the links have no model: {self.doubts[0]}")
        tables, progress = self._family.tables, checked_callable("progress", progress)
        with default_threads(threads), progress_bar("fit_quarks", progress):
            links = {m2: self._family.held_links(m2) for m2 in self._reached}
            problem = section.problem(links, self.problem.criterion.windings)
            search = section.start_couplings, section.scattered_starts
            scan = in_turn(links, name="m2 = {:g}".format)
            fits = [problem.minima(tables(m2), *search, progress=progress) for m2 in scan]
            family = Family(
                problem, self.theory, problem.trajectory(fits, tables, progress), section.lattice_levels
            )
        result = FitResult(
            family, tuple(links), section.lattice, {"sqrt_sigma_MeV": section.sqrt_sigma_MeV}, None
        )
        for doubt in result.doubts:
            warnings.warn(doubt, PhysicsWarning, stacklevel=2)
        return result

    def save(self, path: str | Path) -> None:
        """Writes it for `lctl.load_fit`, with every refit so far.

        In a folder the file is fit.json, or for quarks quark_fit.json.
        """
        path = as_path("path", path)
        path = path / (QUARK_FIT if self._family.of_quarks else FIT) if path.is_dir() else path
        if path.name in (FIT, QUARK_FIT) and path.with_name(PROVENANCE).exists():
            raise InputError(f"{path} belongs to a run: save this fit elsewhere")
        write_bytes(
            path, fit_file(SavedFit(self._family, self.m2, self.lattice_name, self._defaults, self._levels))
        )

    def to_latex(self) -> str:
        """For a paper: the masses, or along a list of m² the parameters, with errors as in 4.09(39)."""
        notes = [
            "Errors are from the fitted parameters alone.",
            *(f"Warning: {each}." for each in self.doubts),
        ]
        if len(self.m2) == 1:
            rows = self._rows(self.m2[0])
            quality = score(rows, self.chi2, self.dof, self._words)
            return latex_masses(rows, [f"{self._title}.", quality, *notes], self._words)
        points = [self._family.on_trajectory(m2) for m2 in self._reached]
        symbols = {term.name: term.symbol for term in POTENTIAL}
        columns = {"$m^2$": [latex_number(m2) for m2 in self._reached]}
        for name in points[0].errors if points else ():
            columns[latex_text(symbols.get(name, name))] = [_latex_parameter(each, name) for each in points]
        columns[r"$\chi^2$/dof"] = [f"{each.chi2:.1f}/{each.dof}" for each in points]
        return latex_table(columns, list(map(latex_text, [f"{self._title}.", *notes])))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the masses beside the lattice's, or along a list each against m², and returns the axes."""
        if not self.models:
            raise NoResult(f"there is nothing to plot: {self.doubts[0]}")
        table = self.to_frame()
        with drawing_on(ax) as ax:
            if len(self.m2) == 1:
                draw_masses(ax, table, self._words)
                ax.legend()
            else:
                labels = ["state", spacetime(self.theory.dimensions).symmetry]
                for index, (names, rows) in enumerate(table[table.state != ""].groupby(labels, sort=False)):
                    label = " ".join(self._words.name(name) for name in names if isinstance(name, str))
                    ax.errorbar(rows.m2, rows.M_over_sqrt_sigma, rows.error, **series(index, label=label))
                ax.set(xlabel=LABELS["m2"], ylabel=r"$M/\sqrt{\sigma}$")
                ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
        name_the_unit([ax], self.theory.dimensions)
        return ax

    def _asked(
        self, keys: Row, extrapolation: Mapping[str, Any] | None, progress: Callable[[str], None] | None
    ) -> tuple[Family, Recipe, Any]:
        check_names(keys, self._keys.model_fields.keys() - {"enabled"})
        asked = self._section(self._keys, self._words.stage, keys)
        limit = {} if extrapolation is None else extrapolation
        if not isinstance(limit, Mapping):
            raise refusal("extrapolation", limit, "a dict")
        section = self._section(ExtrapolationSection, "extrapolation", limit)
        recipe = asked.recipe(self.m2, self.problem.truncations, section.form)
        self._family.require_room(recipe.m2, recipe.truncations, recipe.levels, recipe.shift)
        for key in sorted(set(limit) - {"power", "mixed", "next_order"}):
            warn(f"extrapolation.{key} has no effect on the limit of a fit: only its form does")
        if "counterterm_shift" in keys and self.theory.counterterm is None:
            warn(f"counterterm_shift has no effect, since scheme {self.theory.scheme} has no counterterm")
        for notice in far_from_scanned("m2", self.m2, asked.m2 if "m2" in keys else None):
            warn(notice)
        return replace(self._family, progress=checked_callable("progress", progress)), recipe, asked

    def _section(self, kind: Any, name: str, keys: Mapping[str, Any]) -> Any:
        return validated(kind, self.theory.dimensions, {**self._defaults.get(name, {}), **keys})

    @property
    def _found(self) -> Minimum:
        return self._family.on_trajectory(self._one_m2())

    @property
    def _reached(self) -> list[float]:
        return [m2 for m2 in self.m2 if m2 in self.trajectory.points]

    @property
    def _count(self) -> int:
        return (
            self._section(self._keys, self._words.stage, {}).levels if self._levels is None else self._levels
        )

    @property
    def _keys(self) -> type[MassesSection]:
        return MesonMassesSection if self._family.of_quarks else GlueballsSection

    @property
    def _words(self) -> Wording:
        return Wording("mesons" if self._family.of_quarks else "glueballs", self.lattice_name)

    @property
    def _title(self) -> str:
        return f"Fit at {'; '.join(map(str, self.problem.truncations))}; scheme {self.theory.scheme}"

    def _listed(self, m2: float) -> Minimum:
        """If no more can be solved for, as without a term of the user's, it lists the fitted levels alone."""
        try:
            return self._family.listed(m2, self._count)
        except (NoResult, InputError):
            return self._family.on_trajectory(m2)

    def _one_m2(self) -> float:
        if len(self.m2) > 1:
            raise InputError(
                f"this fit has {len(self.m2)} values of m2: take one, as in fit[{self.m2[0]}], or fit.models"
            )
        return self.m2[0]

    def _rows(self, m2: float) -> list[Row]:
        rows = level_rows(self._family, m2, self._count, self._listed(m2))
        return sorted(({"m2": m2} | row for row in rows), key=lambda row: row["M_over_sqrt_sigma"])

    def _columns(self) -> Columns:
        rows = [row for m2 in self._reached for row in self._rows(m2)]
        names = ["m2"] * (len(self.m2) > 1) + ["state", "M_over_sqrt_sigma", "error", "status"]
        names += ["lattice", "lattice_error", "J", spacetime(self.theory.dimensions).symmetry, "C", "level"]
        return {name: [row[name] for row in rows] for name in names}

    def _fitted(self, minimum: Minimum) -> dict[str, str]:
        """A fit of quarks does not repeat the couplings of its links."""
        shown = minimum.shown_parameters
        return {name: shown[name] for name in shown if name in QUARK_COUPLINGS or not self._family.of_quarks}

    def _parts(self) -> list[str | Columns]:
        points, title = {m2: self._family.on_trajectory(m2) for m2 in self._reached}, self._title
        doubts = [f"Warning: {doubt}." for doubt in self.doubts]
        if not points:
            return [f"{title}: NOT valid", *doubts]
        lines = [
            {"m2": m2, **self._fitted(each), "χ²": f"{each.chi2:.1f}", "dof": each.dof}
            for m2, each in points.items()
        ]
        parameters = {name: [line.get(name) for line in lines] for name in lines[0]}
        if len(self.m2) > 1:
            # Printing must not set off a solve at every m².
            known = replace(self, _family=replace(self._family, solves=False))
            predicted = [predictions(known._rows(m2)) for m2 in points]
            lead: dict[str, list[Any]] = {
                "m2": list(points),
                "miss": [missed_by(each) if each else "" for each in predicted],
            }
            lead |= {name: parameters[name] for name in ("χ²", "dof")}
            note = f"The miss is that of the predicted masses. fit[{min(points)}] has the masses at that m²."
            return [title, lead | parameters, note, *doubts]
        masses = self._columns()
        shown = {
            **{name: masses[name] for name in (spacetime(self.theory.dimensions).symmetry, "C", "level")},
            "state": list(map(self._words.name, masses["state"])),
            "M/√σ": list(map(with_error, masses["M_over_sqrt_sigma"], masses["error"])),
            "status": [ROLES[status] for status in masses["status"]],
            self._words.heading: [
                M and with_error(M, error)
                for M, error in zip(masses["lattice"], masses["lattice_error"], strict=True)
            ],
        }
        extent = "extrapolated from" if len(self.problem.truncations) > 1 else "at"
        note = f"The masses are {extent} the fit's cut-offs. Errors are from the fitted parameters alone."
        quality = score(self._rows(self.m2[0]), self.chi2, self.dof, self._words)
        return [title, quality, parameters, shown, note, *doubts]


def _latex_parameter(minimum: Minimum, name: str) -> str:
    if math.isinf(error := minimum.errors[name]):
        return f"$>{minimum.lambda3_low:.2g}$"
    return latex_number(minimum.scale if name == "scale" else getattr(minimum.couplings, name), error)
