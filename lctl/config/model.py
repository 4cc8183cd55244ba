"""The whole config, resolved: axes are sorted tuples, and β has become m²."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from lctl.config.couplings import CouplingPoint, CouplingRows, LinkMasses
from lctl.config.fields import AnyCase, Axis, Count, Flag, MassSquared, Number, Text
from lctl.config.sections.chi2_map import Chi2MapSection
from lctl.config.sections.comparison import ComparisonSection
from lctl.config.sections.density_of_states import DensityOfStatesSection
from lctl.config.sections.dispersion import DispersionSection
from lctl.config.sections.distributions import DistributionsSection
from lctl.config.sections.extrapolation import ExtrapolationSection
from lctl.config.sections.figures import FiguresSection
from lctl.config.sections.fit import FitSection
from lctl.config.sections.models import ModelsSection
from lctl.config.sections.spin import SpinSection
from lctl.config.sections.string_tension import StringTensionSection
from lctl.config.sections.surfaces import SurfacesSection
from lctl.config.truncations import Sectors, Truncations
from lctl.parameters import GLUEBALL_SECTORS

MAX_LEVELS = 200


def _stage(enabled: bool) -> Any:
    """What a section means when it is left out. One that is written is on unless it says otherwise."""
    return Field({"enabled": enabled})


class Config(LinkMasses):
    """A scan over m², couplings, truncations and sectors, and the stages that follow it."""

    output: Text = Field("results", description="Folder for everything that the run writes.")
    scheme: Annotated[Literal["exact", "paper", "dlcq"], AnyCase] = Field(
        "exact", description="Vertex scheme: `exact`, `paper` (as published) or `dlcq`."
    )
    m2: Axis[MassSquared] = Field(
        (), validate_default=False, description="Link mass squared, in units of g²N/a. Give it or `beta`."
    )
    truncations: Truncations = Field(description="The bases in which each point is solved.")
    sectors: Sectors = Field(GLUEBALL_SECTORS, description="The (P1, C) sectors, or `all`.")
    levels: Count = Field(8, le=MAX_LEVELS, description="Levels kept in each sector.")
    tolerance: Number = Field(1e-6, ge=1e-12, le=1e-2, description="Largest residual of an eigenvector.")
    save_wavefunctions: Flag = Field(False, description="Whether eigenvectors are stored.")
    couplings: CouplingRows = Field((), description="Couplings to solve at, beside the fitted ones.")

    extrapolation: ExtrapolationSection = _stage(True)
    string_tension: StringTensionSection = _stage(True)
    density_of_states: DensityOfStatesSection = _stage(True)
    surfaces: SurfacesSection = _stage(False)
    fit: FitSection = _stage(True)
    chi2_map: Chi2MapSection = _stage(False)
    dispersion: DispersionSection = _stage(True)
    distributions: DistributionsSection = _stage(True)
    spin: SpinSection = _stage(True)
    models: ModelsSection = _stage(True)
    figures: FiguresSection = _stage(True)
    comparison: ComparisonSection = _stage(True)

    def coupling_points(self) -> list[CouplingPoint]:
        """The given couplings at the scanned m², sorted and without repeats."""
        points = {point for row in self.couplings for point in row.points(self.m2)}
        return sorted(points, key=lambda point: (point.source, point.m2, *vars(point.couplings).values()))

    def notices(self) -> list[str]:
        """What the run leaves out, a line each."""
        scanned = set(self.m2)
        named = {m2 for row in self.couplings for m2 in row.m2 or ()}
        notices = []
        if skipped := named - scanned:
            notices.append(f"couplings at m2 = {_listed(skipped)} are skipped: that m2 is not scanned")
        if self.couplings and all(row.m2 for row in self.couplings) and (bare := scanned - named):
            outcome = "only the fit runs there" if self.fit.enabled else "nothing is solved there"
            notices.append(f"no couplings are given at m2 = {_listed(bare)}: {outcome}")
        return notices


def _listed(values: set[float]) -> str:
    shown = ", ".join(f"{value:.12g}" for value in sorted(values)[:10])
    return shown + (f" and {len(values) - 10} more" if len(values) > 10 else "")
