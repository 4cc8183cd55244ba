"""A model, and the questions that one can ask of it. Each is answered by the code of the workflow's stage."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any, TypeVar

from lctl.arguments import is_missing, real
from lctl.errors import ArgumentError, InputError, PhysicsWarning
from lctl.parameters import Theory
from lctl.point import Point
from lctl.questions import question, settings_of
from lctl.solver.sectors import Levels, spectrum
from lctl.spacetime import DEFAULT_DIMENSIONS
from lctl.stages import (
    advised,
    counterterm_check,
    density_of_states,
    dispersion,
    distributions,
    grid,
    hagedorn,
    potential,
    spin,
    string_tension,
)
from lctl.stages.counterterm_check import CountertermEstimate
from lctl.stages.density_of_states import DensityOfStates, DensityOfStatesSection
from lctl.stages.dispersion import Dispersion, DispersionSection
from lctl.stages.distributions import Distributions, DistributionsSection
from lctl.stages.extrapolation import stage as extrapolation
from lctl.stages.extrapolation.stage import Extrapolation, ExtrapolationSection
from lctl.stages.hagedorn import Hagedorn, HagedornSection
from lctl.stages.potential import PotentialSection, StaticPotential
from lctl.stages.spin import Spin, SpinSection
from lctl.stages.stage import Answer
from lctl.stages.string_tension import StringTension, StringTensionSection
from lctl.terms import (
    COUPLING_NAMES,
    beyond_the_paper,
    check_lambda3,
    check_theory_has,
    named_couplings,
    takes_couplings,
)
from lctl.vertices import vertex_tables

Answered = TypeVar("Answered", bound=Answer)


@takes_couplings
class Model(Point):
    """The theory at one point: m², the couplings, the scale, the scheme, the group and the dimensions.

    Each method answers one question. Its arguments are the keys of that stage in config.yaml, with the same
    defaults and the same checks. A model cannot be changed: `replace` gives a new one.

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
        **couplings: Any,
    ) -> None:
        tables, strengths = (
            vertex_tables(m2, scheme, counterterm, group, dimensions),
            named_couplings(Model, couplings),
        )
        check_theory_has(tables.scheme, tables.dimensions, beyond_the_paper(vars(strengths)))
        check_lambda3(strengths.lambda3, tables.scheme, tables.dimensions)
        scale = None if is_missing(scale) else real("scale", scale)
        if scale is not None and not 0 < scale < math.inf:
            raise InputError(f"scale = {scale} is not allowed: it must be above 0, and finite")
        theory = Theory(tables.scheme, tables.counterterm, tables.group, tables.dimensions)
        super().__init__(str(source), theory, tables.m2, strengths, scale)

    @property
    def scheme(self) -> str:
        return self.theory.scheme

    @property
    def counterterm(self) -> float | None:
        """The Δ in use. `estimate_counterterm` finds the best one."""
        return self.theory.counterterm

    @property
    def group(self) -> str:
        return self.theory.group

    @property
    def dimensions(self) -> str:
        return self.theory.dimensions

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed: use model.replace({name}=...)")

    def __repr__(self) -> str:
        return f"<Model: {self.description}>"

    def replace(self, **changes: Any) -> Model:
        """The same model with these arguments changed. It keeps its scale, which may no longer suit it."""
        kept: dict[str, Any] = self.columns | {"source": "given"}
        if (
            changes.get("scheme", self.scheme) != self.scheme
            or changes.get("dimensions", self.dimensions) != self.dimensions
        ):
            del kept["counterterm"]
        if "couplings" in changes:
            kept = {name: value for name, value in kept.items() if name not in COUPLING_NAMES}
        return Model(**kept | changes)

    def spectrum(self, *, K: float | str, p_max: int | None = None, **options: Any) -> Levels:
        """The lowest levels at one cut-off, with their eigenvectors.

        It takes the other arguments of `lctl.spectrum`, such as `levels`, `P1`, `C`, `winding` and `aP`.
        """
        if own := set(options) & {*self.columns, "couplings"}:
            raise ArgumentError(
                f"{min(own)} belongs to the model: use model.replace({min(own)}=...).spectrum"
            )
        theory = self.theory._asdict() | vars(self.couplings)
        return replace(spectrum(K=K, p_max=p_max, m2=self.m2, **theory, **options), scale=self.scale)

    @question(ExtrapolationSection, "truncations", "sectors", "levels")
    def extrapolation(self, **keys: Any) -> Extrapolation:
        """The lowest levels at K, p → ∞, from `truncations` such as {"K": [8, 10], "p_max": [4, 6]}."""
        asked = settings_of(Model.extrapolation, self.dimensions, keys)
        solved = {
            each: grid.lowest_levels(self, each, levels=asked.levels, **asked.solving)
            for each in asked.truncations
        }
        by_wavefunction = asked.tracking == "wavefunction"
        return _warned(
            extrapolation.extrapolated(self, solved, asked.form, by_wavefunction, asked.hold_out_above)
        )

    @question(StringTensionSection)
    def string_tension(self, **keys: Any) -> StringTension:
        """The string tension and the lattice spacing, from loops that wind round the lattice."""
        asked = settings_of(Model.string_tension, self.dimensions, keys)
        loops = (asked.K, asked.windings, asked.extra_links)
        found = string_tension.winding_levels(self, *loops, asked.tolerance, asked.threads)
        return _warned(StringTension(self, **found))

    @question(DensityOfStatesSection)
    def density_of_states(self, **keys: Any) -> DensityOfStates:
        """Every level at small K, and the paper's fit to their growth. For a temperature, see `hagedorn`."""
        asked = settings_of(Model.density_of_states, self.dimensions, keys)
        spectra = dict(
            zip(asked.K, density_of_states.full_spectra(self, asked.K, asked.threads)["M2"], strict=True)
        )
        return _warned(DensityOfStates(self, spectra, asked.window))

    @question(HagedornSection)
    def hagedorn(self, **keys: Any) -> Hagedorn:
        """The Hagedorn temperature, from the free energy of a long loop. It takes some tens of seconds."""
        asked = settings_of(Model.hagedorn, self.dimensions, keys)
        settings = asked.model_dump(include=HagedornSection.model_fields.keys())
        traces = (
            (
                loop,
                hagedorn.winding_traces(self, loop.K, loop.winding, loop.winding_y, settings, asked.threads),
            )
            for loop in asked.loops()
        )
        return _warned(hagedorn.gathered(self, asked, traces))

    @question(DispersionSection, "sectors", "string_tension")
    def dispersion(self, **keys: Any) -> Dispersion:
        """The energy of each level at transverse momentum, and its speed of light."""
        asked = settings_of(Model.dispersion, self.dimensions, keys)
        solving = asked.solving
        charges = list(dict.fromkeys(sector["C"] for sector in solving.pop("sectors")))
        found = dispersion.moving_levels(self, asked.truncation, charges, asked.aP, asked.levels, **solving)
        return Dispersion(self, asked.truncation, found["sectors"], self._spacing(asked))

    @question(DistributionsSection, "sectors", "string_tension")
    def distributions(self, **keys: Any) -> Distributions:
        """Inside each level: how its links share the momentum, how wide it is, and the terms of its mass."""
        asked = settings_of(Model.distributions, self.dimensions, keys)
        found = distributions.partons(self, asked.truncation, levels=asked.levels, **asked.solving)
        return Distributions(self, asked.truncation, found["sectors"], self._spacing(asked))

    @question(SpinSection, "sectors")
    def spin(self, **keys: Any) -> Spin:
        """Whether the spin of each level is even or odd, in 2+1 dimensions."""
        asked = settings_of(Model.spin, self.dimensions, keys)
        found = spin.free_parities(self, asked.truncation, levels=asked.levels, **asked.solving)
        return Spin(self, asked.truncation, found["sectors"], asked.threshold, spin.published_labels(self))

    @question(PotentialSection, "string_tension")
    def potential(self, **keys: Any) -> StaticPotential:
        """The potential between a static quark and antiquark, in 2+1 dimensions."""
        asked = settings_of(Model.potential, self.dimensions, keys)
        solving = {name: getattr(asked, name) for name in ("levels", "tolerance", "threads")}
        levels = {
            each: potential.levels_at(self, **each._asdict(), **solving)["V"] for each in asked.solves()
        }
        return _warned(StaticPotential(self, levels, asked.model_dump(), self._spacing(asked)))

    def estimate_counterterm(self, *, threads: int | None = None) -> CountertermEstimate:
        """The Δ that best stops the drift in K at these couplings, with a warning if the model's is far."""
        return counterterm_check.checked_estimate(self, threads)

    def _spacing(self, asked: Any) -> float | None:
        """a²σ, if there is a scale and the string tension is positive."""
        if self.scale is None:
            return None
        loops = asked.string_tension.model_dump(exclude={"enabled"})
        a2_sigma = self.string_tension(**loops, tolerance=asked.tolerance, threads=asked.threads).a2_sigma
        return a2_sigma if a2_sigma > 0 else None


def _warned(answer: Answered) -> Answered:
    for doubt in answer.doubts:
        warnings.warn(advised(doubt), PhysicsWarning, stacklevel=3)
    return answer
