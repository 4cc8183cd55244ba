"""A model with quarks, and the questions that one can ask of its mesons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from lctl.errors import InputError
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
from lctl.terms import ANTIQUARK_MASS, QUARK_COUPLINGS, links_of, quarks_of

# The questions of a `Model` that mesons lack, and why.
_LACKING = {
    **{
        name: f"it belongs to the links alone, so ask mesons.links.{name}()"
        for name in ("string_tension", "density_of_states", "hagedorn", "estimate_counterterm")
    },
    **dict.fromkeys(("spin", "potential"), "it is for 2+1 dimensions, and mesons need 3+1"),
}


class _Lacking(InputError, AttributeError):
    """So that `hasattr` works."""


class Mesons(Hadrons):
    """What `Model.with_quarks` returns. Its questions take the arguments of the `Model`'s of those names."""

    def __getattr__(self, name: str) -> NoReturn:
        if name in _LACKING:
            raise _Lacking(f"mesons have no {name}: {_LACKING[name]}")
        raise AttributeError(f"'Mesons' object has no attribute {name!r}")

    def __repr__(self) -> str:
        return f"<Mesons: {self.description}" + f"; fitted at {self.truncation}" * bool(self.cutoffs) + ">"

    @property
    def links(self) -> Model:
        """The same model without its quarks."""
        return Model.at(replace(Point(**vars(self)), couplings=links_of(self.couplings), cutoffs=None))

    def replace(self, **changes: Any) -> Mesons:
        """With these arguments of `Model` or of `with_quarks` changed. It keeps its scale and cut-offs."""
        own = {name: changes.pop(name) for name in (*QUARK_COUPLINGS, ANTIQUARK_MASS) if name in changes}
        mesons = self.links.replace(**changes).with_quarks(**quarks_of(self.couplings) | own)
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
    ) -> Levels:
        """The lowest levels at one cut-off, with their eigenvectors."""
        truncation = self.cut_at(*self._spectrum_cutoffs(K, p_max, self.truncation))
        sectors = truncation.sectors(Sector(C=C, irrep=irrep), aP, aP_y)
        solving = levels, tolerance, threads, progress, checkpoint
        found = lowest_levels(truncation, sectors, self.tables, self.couplings, aP, aP_y, *solving)
        return replace(found, scale=self.scale)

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
