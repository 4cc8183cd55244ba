"""A model, and the questions that one can ask of it. Each is answered by the code of the workflow's stage."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lctl.basis.counting import largest_sector
from lctl.errors import ArgumentError, InputError
from lctl.hadrons import Hadrons, warned
from lctl.observables.winding import loop_settings, winding_truncation
from lctl.parameters import Theory, Truncation
from lctl.point import Point
from lctl.solver.cost import require_full_spectrum, require_solvable, require_sources
from lctl.solver.sectors import Levels, spectrum
from lctl.solver.validity import warn
from lctl.spacetime import DEFAULT_DIMENSIONS
from lctl.stages import (
    all_tables,
    counterterm_check,
    density_of_states,
    distributions,
    form_factors,
    hagedorn,
    potential,
    spin,
    string_tension,
)
from lctl.stages.costs import sources_cost
from lctl.stages.counterterm_check import CountertermEstimate
from lctl.stages.density_of_states import DensityOfStates, DensityOfStatesSection
from lctl.stages.dispersion import Dispersion, DispersionSection
from lctl.stages.distributions import Distributions, DistributionsSection
from lctl.stages.extrapolation.stage import Extrapolation, ExtrapolationSection
from lctl.stages.form_factors import FormFactors, FormFactorsSection
from lctl.stages.hagedorn import Hagedorn, HagedornSection
from lctl.stages.potential import PotentialSection, StaticPotential
from lctl.stages.questions import question
from lctl.stages.spin import Spin, SpinSection
from lctl.stages.string_tension import StringTension, StringTensionSection
from lctl.support.arguments import is_missing, real, whole
from lctl.support.progress_bar import in_turn, progress_bar
from lctl.tables.columns import check_own_names
from lctl.terms import (
    Term,
    beyond_the_paper,
    check_has_mesons,
    check_lambda3,
    check_theory_has,
    checked_terms,
    named_couplings,
    quark_couplings,
    takes_couplings,
)
from lctl.vertices import vertex_tables

if TYPE_CHECKING:
    from lctl.meson_model import Mesons


@takes_couplings
class Model(Hadrons):
    """The theory at one point: m², the couplings, the scale, the scheme, the group and the dimensions.

    Each method answers one question. Its arguments are the keys of that stage in config.yaml, with the same
    defaults and the same checks. A model cannot be changed: `replace` gives a new one.

    A model from a fit keeps the cut-offs at which it was fitted, and uses them in place of those defaults.

    Args:
        scale: g²N/(aσ), which turns M² into M²/σ; None if it is not known
        source: where the couplings come from, as in the tables of a run

    >>> model = lctl.Model(m2=0.065, lambda1=-0.448, lambda2=-0.245, lambda3=100, scale=3.66)
    >>> model.spectrum(K=6, p_max=4, levels=1).M_over_sqrt_sigma.round(1).tolist()
    [5.0]
    """

    def __init__(
        self,
        *,
        m2: float,
        scale: float | None = None,
        scheme: str = "dressed",
        counterterm: float | None = None,
        group: str = "SU",
        dimensions: str = DEFAULT_DIMENSIONS,
        source: str = "given",
        terms: Iterable[Term] = (),
        **couplings: Any,
    ) -> None:
        tables = vertex_tables(m2, scheme, counterterm, group, dimensions, terms)
        check_own_names([term.name for term in tables.terms], all_tables())
        tables.check_terms()
        strengths = named_couplings(Model, couplings, tables.terms)
        check_theory_has(tables.scheme, tables.dimensions, beyond_the_paper(strengths))
        check_lambda3(strengths.lambda3, tables.scheme, tables.dimensions)
        scale = None if is_missing(scale) else real("scale", scale)
        if scale is not None and not 0 < scale < math.inf:
            raise InputError(f"scale = {scale} is not allowed: it must be above 0, and finite")
        theory = Theory(tables.scheme, tables.counterterm, tables.group, tables.dimensions, tables.terms)
        super().__init__(str(source), theory, tables.m2, strengths, scale)

    def replace(self, **changes: Any) -> Model:
        """The same model with these arguments changed. It keeps its scale and cut-offs, suited or not."""
        terms = checked_terms(changes.pop("terms", self.terms))
        kept: dict[str, Any] = self.columns | {"source": "given", "terms": terms}
        for name in {term.name for term in self.terms} - {term.name for term in terms}:
            del kept[name]
        if (
            changes.get("scheme", self.scheme) != self.scheme
            or changes.get("dimensions", self.dimensions) != self.dimensions
        ):
            del kept["counterterm"]
        if "couplings" in changes:
            strengths = {*vars(self.couplings), *(term.name for term in terms)}
            kept = {name: value for name, value in kept.items() if name not in strengths}
        model = Model(**kept | changes)
        if model.dimensions == self.dimensions:
            vars(model)["cutoffs"] = self.cutoffs
        return model

    def with_quarks(self, **couplings: float | None) -> Mesons:
        """The mesons of this model, in 3+1 dimensions. Couplings that are left out are zero.

        They are quark_mass, kappa_S, kappa_A, quark_shift, hyperfine, tensor and central. The antiquark has
        the quark's mass unless it is given an antiquark_mass.
        """
        from lctl.meson_model import Mesons

        check_has_mesons(self.scheme, self.dimensions)
        with_quarks = quark_couplings(self.couplings, **couplings)
        point = Point(self.source, self.theory, self.m2, with_quarks, self.scale, cutoffs=self.loop_cutoffs)
        return Mesons.at(point)

    def spectrum(self, *, K: float | str | None = None, p_max: int | None = None, **options: Any) -> Levels:
        """The lowest levels at one cut-off, with their eigenvectors.

        It takes the other arguments of `lctl.spectrum`, such as `levels`, `P1`, `C`, `winding` and `aP`.
        A fitted model needs no `K`. With a `K` and no `p_max`, any number of links is allowed.
        """
        if own := set(options) & {*self.columns, "couplings", "terms"}:
            raise ArgumentError(
                f"{min(own)} belongs to the model: use model.replace({min(own)}=...).spectrum"
            )
        fitted = self._truncation_at(options.get("winding", 0), options.get("winding_y", 0))
        K, p_max = self._spectrum_cutoffs(K, p_max, fitted)
        theory = self.theory._asdict() | vars(self.couplings)
        return replace(spectrum(K=K, p_max=p_max, m2=self.m2, **theory, **options), scale=self.scale)

    @question(ExtrapolationSection, "truncations", "sectors", "levels")
    def extrapolation(self, **keys: Any) -> Extrapolation:
        """The lowest levels at K, p → ∞, from `truncations` such as {"K": [8, 10], "p_max": [4, 6]}."""
        return self._extrapolation(Model.extrapolation, keys)

    @question(StringTensionSection)
    def string_tension(self, **keys: Any) -> StringTension:
        """The string tension and the lattice spacing, from loops that wind round the lattice."""
        asked = self._asked(Model.string_tension, keys)
        self._require_loops(asked)
        loops = (asked.K, asked.windings, asked.extra_links)
        found = string_tension.winding_levels(self, *loops, asked.tolerance, asked.threads)
        return warned(StringTension(self, **found))

    @question(DensityOfStatesSection)
    def density_of_states(self, **keys: Any) -> DensityOfStates:
        """Every level at small K, and the paper's fit to their growth. For a temperature, see `hagedorn`."""
        asked = self._asked(Model.density_of_states, keys)
        largest = Truncation(max(asked.K), dimensions=self.dimensions)
        require_full_spectrum(largest_sector(largest), f"a sector of {largest}")
        if asked.hagedorn.enabled:
            warn("hagedorn has no effect on density_of_states in Python: ask model.hagedorn()")
        spectra = dict(
            zip(asked.K, density_of_states.full_spectra(self, asked.K, asked.threads)["M2"], strict=True)
        )
        return warned(DensityOfStates(self, spectra, asked.window))

    @question(HagedornSection)
    def hagedorn(self, **keys: Any) -> Hagedorn:
        """The Hagedorn temperature, from the free energy of a long loop. It takes some tens of seconds."""
        asked = self._asked(Model.hagedorn, keys)
        for loop in asked.loops():
            require_solvable(loop, hagedorn.AS_MANY_LEVELS)
        if "tolerance" in keys:
            warn("tolerance has no effect on hagedorn, whose precision is set by probes")
        settings = asked.model_dump(include=HagedornSection.model_fields.keys())
        traces = (
            (
                loop,
                hagedorn.winding_traces(self, loop.K, loop.winding, loop.winding_y, settings, asked.threads),
            )
            for loop in in_turn(asked.loops(), lambda loop: hagedorn.traces_cost(loop, asked)[0])
        )
        return warned(hagedorn.gathered(self, asked, traces))

    @question(DispersionSection, "sectors", "string_tension")
    def dispersion(self, **keys: Any) -> Dispersion:
        """The energy of each level at transverse momentum, and its speed of light."""
        return self._dispersion(Model.dispersion, keys, Dispersion)

    @question(DistributionsSection, "sectors", "string_tension")
    def distributions(self, **keys: Any) -> Distributions:
        """Inside each level: how its links share the momentum, how wide it is, and the terms of its mass."""
        return self._inside(Model.distributions, keys, distributions.partons, Distributions)

    @question(FormFactorsSection, "sectors", "string_tension")
    def form_factors(self, **keys: Any) -> FormFactors:
        """The gravitational form factor of each level, its transitions within a sector, and its radius."""
        return self._inside(Model.form_factors, keys, form_factors.probed_levels, FormFactors)

    @question(SpinSection, "sectors")
    def spin(self, **keys: Any) -> Spin:
        """Whether the spin of each level is even or odd, in 2+1 dimensions."""
        asked = self._asked(Model.spin, keys)
        require_solvable(asked.truncation, asked.levels, asked.sectors)
        found = spin.free_parities(self, asked.truncation, levels=asked.levels, **asked.solving)
        return Spin(self, asked.truncation, found["sectors"], asked.threshold, spin.published_labels(self))

    @question(PotentialSection, "string_tension")
    def potential(self, **keys: Any) -> StaticPotential:
        """The potential between a static quark and antiquark, in 2+1 dimensions."""
        asked = self._asked(Model.potential, keys)
        for sources in asked.solves():
            require_sources(sources.truncation, asked.levels)
        self._require_spacing(asked, keys)
        solving = {name: getattr(asked, name) for name in ("levels", "tolerance", "threads")}
        solves = in_turn(
            asked.solves(),
            lambda each: sources_cost(each.truncation, asked.levels).seconds,
            lambda each: f"n = {each.n}, L = {each.L:g}",
        )
        levels = {at: potential.levels_at(self, at.n, [at.L], *at[2:], **solving)["V"][0] for at in solves}
        return warned(StaticPotential(self, levels, asked.model_dump(), self._spacing(asked)))

    def estimate_counterterm(self, *, threads: int | None = None) -> CountertermEstimate:
        """The Δ that best stops the drift in K at these couplings, with a warning if the model's is far."""
        self._leaves_its_cutoffs()
        with progress_bar("estimate_counterterm"):
            return counterterm_check.checked_estimate(self, threads)

    def _truncation_at(self, winding: int, winding_y: int) -> Truncation | None:
        """The cut-offs that the fit had for loops of this winding."""
        if not self.cutoffs:
            return None
        x, y = whole("winding", winding), whole("winding_y", winding_y)
        if not (x or y):
            return self.truncation
        self._uses_its_loops()
        loops = loop_settings(self.cutoffs.loops)
        return winding_truncation(x, loops["K"], loops["extra_links"], False, self.dimensions, y)
