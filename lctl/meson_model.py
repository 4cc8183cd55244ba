"""A model with quarks, and the questions that one can ask of its mesons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, NoReturn

from lctl.errors import ArgumentError, InputError
from lctl.hadrons import Hadrons
from lctl.model import Model
from lctl.parameters import Sector
from lctl.point import Point
from lctl.solver.sectors import Levels, lowest_levels
from lctl.stages import form_factors, inside_mesons
from lctl.stages.dispersion import MesonDispersion, MesonDispersionSection
from lctl.stages.extrapolation.stage import MesonExtrapolation, MesonExtrapolationSection
from lctl.stages.inside_mesons import (
    MesonDistributions,
    MesonDistributionsSection,
    MesonFormFactors,
    MesonFormFactorsSection,
)
from lctl.stages.questions import question
from lctl.support.arguments import check_names
from lctl.terms import Couplings, checked_terms, links_of, quarks_of
from lctl.terms.potential import QUARK_NAMES

# The questions of a `Model` that mesons lack, and why.
_LACKING = {
    **{
        name: f"it belongs to the links alone, so ask mesons.links.{name}()"
        for name in ("string_tension", "density_of_states", "hagedorn", "estimate_counterterm")
    },
    **dict.fromkeys(("spin", "potential"), "it is for 2+1 dimensions, and mesons need 3+1"),
    "with_quarks": "they have quarks already, which mesons.replace(...) changes",
}
# The same for the arguments of `spectrum`.
_FOR_LOOPS = {
    "P1": "it is the parity of 2+1 dimensions, so give irrep",
    **dict.fromkeys(("winding", "winding_y", "reversal", "one_link"), "it is for loops that wind"),
}


class _Lacking(InputError, AttributeError):
    """So that `hasattr` works."""


class Mesons(Hadrons):
    """What `Model.with_quarks` returns. Its questions take the arguments of the `Model`'s of those names."""

    def __getattr__(self, name: str) -> NoReturn:
        if name in _LACKING:
            raise _Lacking(f"mesons have no {name}: {_LACKING[name]}")
        raise AttributeError(f"'Mesons' object has no attribute {name!r}")

    @property
    def links(self) -> Model:
        """The same model without its quarks. Of a fit's cut-offs it keeps those of the winding loops."""
        point = Point(**vars(self))
        return Model.at(replace(point, couplings=links_of(self.couplings), cutoffs=self.loop_cutoffs))

    def replace(self, **changes: Any) -> Mesons:
        """With these arguments of `Model` or of `with_quarks` changed. It keeps its scale and cut-offs.

        Where the quark and the antiquark have one mass, `quark_mass` changes both.
        """
        own = {name: changes.pop(name) for name in QUARK_NAMES if name in changes}
        quarks = quarks_of(self.couplings)
        if isinstance(together := changes.get("couplings"), Couplings) and quarks_of(together):
            quarks, changes["couplings"] = quarks_of(together), links_of(together)
        terms = changes["terms"] = checked_terms(changes.get("terms", self.terms))
        check_names(changes, [*signature(Model).parameters, *QUARK_NAMES, *(term.name for term in terms)])
        mesons = self.links.replace(**changes).with_quarks(**quarks | own)
        vars(mesons)["cutoffs"] = self.cutoffs
        return mesons

    def spectrum(
        self,
        *,
        K: int | None = None,
        p_max: int | None = None,
        irrep: str | None = None,
        C: int | None = None,
        aP: float = 0.0,
        aP_y: float = 0.0,
        levels: int = 5,
        tolerance: float = 1e-6,
        threads: int | None = None,
        progress: Callable[[str], None] | None = None,
        checkpoint: str | Path | None = None,
        **refused: NoReturn,
    ) -> Levels:
        """The lowest levels at one cut-off, with their eigenvectors."""
        for name in refused:
            if name in _FOR_LOOPS:
                raise ArgumentError(f"the spectrum of mesons takes no {name}: {_FOR_LOOPS[name]}")
            if name in (*self.columns, *QUARK_NAMES, "couplings", "terms"):
                raise ArgumentError(f"{name} belongs to the model: use mesons.replace({name}=...).spectrum")
        check_names(refused, signature(self.spectrum).parameters)
        truncation = self.cut_at(*self._spectrum_cutoffs(K, p_max, self.truncation))
        sectors = truncation.sectors(Sector(C=C, irrep=irrep), aP, aP_y)
        solving = levels, tolerance, threads, progress, checkpoint
        found = lowest_levels(truncation, sectors, self.tables, self.couplings, aP, aP_y, *solving)
        return replace(found, scale=self.scale)

    # `refused` is only there for the errors, so `help` leaves it out.
    vars(spectrum)["__signature__"] = signature(spectrum).replace(
        parameters=[*signature(spectrum).parameters.values()][:-1]
    )

    @question(MesonExtrapolationSection, "sectors", "levels")
    def extrapolation(self, **keys: Any) -> MesonExtrapolation:
        """The lowest levels at K, p → ∞. If every p_max is 0, they are those of 't Hooft's model at K → ∞."""
        return self._extrapolation(Mesons.extrapolation, keys)

    @question(MesonDispersionSection, "sectors", "string_tension")
    def dispersion(self, **keys: Any) -> MesonDispersion:
        """The energy of each level at transverse momentum, and its speed of light."""
        return self._dispersion(Mesons.dispersion, keys, MesonDispersion)

    @question(MesonDistributionsSection, "sectors", "string_tension")
    def distributions(self, **keys: Any) -> MesonDistributions:
        """Inside each level: its quarks and links, distribution amplitude, helicities and decay constant."""
        return self._inside(Mesons.distributions, keys, inside_mesons.meson_partons, MesonDistributions)

    @question(MesonFormFactorsSection, "sectors", "string_tension")
    def form_factors(self, **keys: Any) -> MesonFormFactors:
        """Gravitational and electromagnetic form factors, their transitions within a sector, and radii."""
        return self._inside(Mesons.form_factors, keys, form_factors.probed_levels, MesonFormFactors)

    def _settings(self, method: Any, keys: dict[str, Any]) -> Any:
        """With the truncations and sectors that its masses allow: unequal ones have no C."""
        asked = super()._settings(method, keys)
        own: dict[str, Any] = {}
        if hasattr(asked, "truncation"):
            own["truncation"] = self.cut_at(asked.truncation.K, asked.truncation.p_max)
        else:
            own["truncations"] = tuple(self.cut_at(each.K, each.p_max) for each in asked.truncations)
        wanted = [
            Sector(irrep=each.irrep) if replace(each, C=-each.C) in asked.sectors else each
            for each in asked.sectors
        ]
        sectors = (sector for each in wanted for sector in self.cut_at(1, 0).sectors(each))
        return asked.model_copy(update=own | {"sectors": tuple(dict.fromkeys(sectors))})


def model_at(point: Point) -> Any:
    """The `Model` of a point, or its `Mesons` if it has quarks."""
    return (Mesons if point.has_quarks else Model).at(point)
