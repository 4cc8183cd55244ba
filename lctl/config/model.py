"""The whole config, resolved: axes are sorted tuples, and β has become m²."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from lctl.basis.counting import count_states
from lctl.config.stages import (
    Chi2MapSection,
    ComparisonSection,
    CountertermCheckSection,
    DensityOfStatesSection,
    DispersionSection,
    DistributionsSection,
    ExtrapolationSection,
    FiguresSection,
    GlueballsSection,
    ModelsSection,
    PotentialSection,
    SpinSection,
    StringTensionSection,
    SurfacesSection,
)
from lctl.errors import InputError
from lctl.parameters import Theory, Truncation, checked_counterterm
from lctl.settings.couplings import CouplingPoint, CouplingRows, LinkMasses
from lctl.settings.fields import DIMENSIONS, AnyCase, Axis, Count, Flag, MassSquared, Number, Section, Text
from lctl.settings.numbers import MAX_VALUES, values_in_ranges
from lctl.settings.truncations import Sectors, Truncations
from lctl.spacetime import ONE_AXIS, SPACETIMES, TWO_AXES
from lctl.stages.fit.fit import check_mappable
from lctl.stages.fit.settings import FitSection
from lctl.terms import beyond_the_paper, check_theory_has

MAX_LEVELS = 200
MAX_GRID = 100_000
# A fit holds about a hundred vectors of every basis. Above this many states it must be asked for by name.
MOST_STATES_UNASKED = 3_000_000


def _output_folder(written: str) -> str:
    # Snakemake reads braces as wildcards and a leading dash as an option, and pastes paths into its report.
    if set(written) & set("{}<\\") or os.path.normpath(written).startswith("-"):
        raise ValueError("it must not hold {, }, < or \\, or start with -")
    folder = Path(os.path.normpath(os.path.expanduser(written)))
    if any(len(os.fsencode(part)) > 255 for part in folder.parts):
        raise ValueError("a folder's name must be at most 255 bytes long")
    if Path.cwd().is_relative_to(os.path.realpath(folder)):
        raise ValueError("it must be a folder of its own, such as results, and not hold the workflow")
    for part in (folder, *folder.parents):
        if os.path.lexists(part) and not os.path.isdir(part):
            raise ValueError(f"it must be a folder, and {part} is not one")
    return str(folder)


def _group(written: object) -> object:
    return written.strip().upper().removesuffix("(N)") if isinstance(written, str) else written


def _unspaced(written: object) -> object:
    return "".join(written.split()) if isinstance(written, str) else written


def _stage(enabled: bool) -> Any:
    """What a section means when it is left out. One that is written is on unless it says otherwise."""
    return Field({"enabled": enabled})


class Config(LinkMasses):
    """A scan over m², couplings, truncations and sectors, and the stages that follow it."""

    output: Annotated[Text, AfterValidator(_output_folder)] = Field(
        "results", description="Folder for everything that the run writes."
    )
    dimensions: Annotated[Literal[*SPACETIMES], BeforeValidator(_unspaced)] = Field(  # type: ignore[valid-type]
        ONE_AXIS.name,
        description="`2+1` or `3+1`, which has [other defaults](four-dimensions.md#in-the-workflow).",
    )
    scheme: Annotated[Literal["exact", "paper", "dlcq", "dressed"], AnyCase] = Field(
        "exact",
        description="Vertex scheme: `dressed`, `exact`, `paper` (as published) or `dlcq`.",
    )
    counterterm: MassSquared | None = Field(
        None,
        description=f"Δ of scheme `dressed`, in g²N/a. Left out: {ONE_AXIS.counterterm}, "
        f"or {TWO_AXES.counterterm} in 3+1.",
    )
    group: Annotated[Literal["SU", "U"], BeforeValidator(_group)] = Field(
        "SU", description="Gauge group, `SU` or `U`. It matters only at transverse momentum."
    )
    m2: Axis[MassSquared] = Field(
        (), validate_default=False, description="Link mass squared, in units of g²N/a. Give it or `beta`."
    )
    truncations: Truncations = Field(description="The bases in which each point is solved.")
    sectors: Sectors = Field(cast(Any, "all"), description="The sectors, or `all`.")
    levels: Count = Field(8, le=MAX_LEVELS, description="Levels kept in each sector.")
    tolerance: Number = Field(1e-6, ge=1e-12, le=1e-2, description="Largest residual of an eigenvector.")
    save_wavefunctions: Flag = Field(False, description="Whether eigenvectors are stored.")
    couplings: CouplingRows = Field((), description="Couplings to solve at, beside the fitted ones.")
    user: dict[str, Any] = Field({}, description='Settings of your own rules, as `config["user"]`.')

    extrapolation: ExtrapolationSection = _stage(True)
    counterterm_check: CountertermCheckSection = _stage(True)
    string_tension: StringTensionSection = _stage(True)
    potential: PotentialSection = _stage(False)
    density_of_states: DensityOfStatesSection = _stage(True)
    surfaces: SurfacesSection = _stage(False)
    fit: FitSection = _stage(True)
    glueballs: GlueballsSection = _stage(False)
    chi2_map: Chi2MapSection = _stage(False)
    dispersion: DispersionSection = _stage(True)
    distributions: DistributionsSection = _stage(True)
    spin: SpinSection = _stage(True)
    models: ModelsSection = _stage(True)
    figures: FiguresSection = _stage(True)
    comparison: ComparisonSection = _stage(True)
    _skipped: list[str] = PrivateAttr([])

    @model_validator(mode="before")
    @classmethod
    def _few_enough_values(cls, written: object) -> object:
        if (count := values_in_ranges(written)) > 2 * MAX_VALUES:
            raise InputError(
                f"its ranges hold {count:,} values, above the limit of {2 * MAX_VALUES:,} in all"
            )
        return written

    @model_validator(mode="wrap")
    @classmethod
    def _in_its_dimensions(cls, written: object, validate: Callable[[object], Config]) -> Config:
        four = isinstance(written, dict) and _unspaced(written.get("dimensions")) == TWO_AXES.name
        earlier = DIMENSIONS.set(TWO_AXES.name if four else ONE_AXIS.name)
        try:
            return validate(written)
        finally:
            DIMENSIONS.reset(earlier)

    @model_validator(mode="after")
    def _stages_of_its_dimensions(self) -> Config:
        asked = [name for name in self.meaningless_stages if getattr(self, name).enabled]
        vars(self).update({name: getattr(self, name).model_copy(update={"enabled": False}) for name in asked})
        self._skipped = asked
        return self

    @model_validator(mode="after")
    def _usable_grid(self) -> Config:
        if not self.m2:
            raise InputError("the grid is empty: give m2 or beta, such as 'm2: 0.065'")
        scanned = frozenset(self.m2)
        couplings = sum(row.count(scanned) for row in self.couplings) + self.fit.enabled * len(scanned)
        if not (couplings or self.surfaces.enabled or self.chi2_map.enabled):
            raise InputError(
                f"the grid is empty: no couplings are given at m2 = {_listed(scanned)}, and the fit is off"
            )
        if (size := couplings * len(self.truncations)) > MAX_GRID:
            raise InputError(
                f"the grid has {size:,} points ({couplings:,} sets of m2 and couplings × "
                f"{len(self.truncations):,} truncations), above the limit of {MAX_GRID:,}: split the scan"
            )
        return self

    @model_validator(mode="after")
    def _finite_lambda3_in_paper_scheme(self) -> Config:
        infinite = {
            "couplings": any(math.inf in row.axes["lambda3"] for row in self.couplings),
            "fit": self.fit.enabled and math.inf in self.fit.fixed_couplings().values(),
            "surfaces": self.surfaces.enabled and self.surfaces.lambda3 == math.inf,
        }
        for key in filter(infinite.get, infinite):
            ONE_AXIS.require(self.dimensions, f"{key}.lambda3 = inf", ": give a large value, such as 1000")
            if self.scheme == "paper":
                raise InputError(
                    f"{key}.lambda3 = inf is not allowed in the paper scheme, as it makes a false tachyon: "
                    "give a finite value such as 250, or set 'scheme: exact'"
                )
        return self

    @model_validator(mode="after")
    def _terms_of_the_scheme(self) -> Config:
        names = {name for row in self.couplings for name, values in row.axes.items() if any(values)}
        if self.fit.enabled or self.chi2_map.enabled:
            names |= {*self.fit.free_couplings(), *beyond_the_paper(self.fit.fixed)}
        check_theory_has(self.scheme, self.dimensions, names)
        return self

    @model_validator(mode="after")
    def _a_map_of_the_fit(self) -> Config:
        if self.chi2_map.enabled:
            check_mappable(self.fit.free_couplings())
            self.fit.criterion()
        return self

    @model_validator(mode="after")
    def _counterterm_of_the_scheme(self) -> Config:
        vars(self)["counterterm"] = checked_counterterm(self.counterterm, self.scheme, self.dimensions)
        return self

    @property
    def theory(self) -> Theory:
        return Theory(self.scheme, self.counterterm, self.group, self.dimensions)

    @property
    def meaningless_stages(self) -> dict[str, str]:
        """Those that these dimensions skip, each with a line that says why."""
        return {
            name: f"{name} is skipped in 3+1 dimensions: {section.flat_because}"
            for name, section in self
            if isinstance(section, Section) and section.flat_because and self.dimensions == TWO_AXES.name
        }

    @property
    def fit_truncations(self) -> tuple[Truncation, ...]:
        return self.fit.truncations or self.truncations

    @property
    def fits(self) -> bool:
        """Whether the fit runs."""
        asked = self.fit.truncations or max(map(count_states, self.truncations)) <= MOST_STATES_UNASKED
        return bool(self.fit.enabled and asked)

    def coupling_points(self) -> list[CouplingPoint]:
        """The given couplings at the scanned m², sorted and without repeats."""
        scanned = frozenset(self.m2)
        points = {point for row in self.couplings for point in row.points(scanned)}
        return sorted(points, key=lambda p: (p.source, p.m2, *vars(p.couplings).values(), p.scale or 0))

    def changes_from_the_paper(self) -> list[str]:
        """The settings that differ from their defaults, in the sections whose defaults are the paper's."""
        sections = {
            name: getattr(self, name) for name in ("extrapolation", "string_tension", "density_of_states")
        }
        return [
            f"{name}.{key}"
            for name, section in sections.items()
            for key, default in type(section)()
            if getattr(section, key) != default
        ]

    def notices(self) -> list[str]:
        """What the run leaves out, a line each."""
        scanned = frozenset(self.m2)
        named = {m2 for row in self.couplings for m2 in row.m2 or ()}
        notices = [self.meaningless_stages[name] for name in self._skipped]
        if skipped := named - scanned:
            notices.append(f"couplings at m2 = {_listed(skipped)} are skipped: that m2 is not scanned")
        if self.couplings and all(row.m2 for row in self.couplings) and (bare := scanned - named):
            outcome = "only the fit runs there" if self.fit.enabled else "nothing is solved there"
            notices.append(f"no couplings are given at m2 = {_listed(bare)}: {outcome}")
        if self.fit.enabled and not self.fits:
            notices.append(
                f"the fit is skipped: the scan's truncations pass {MOST_STATES_UNASKED:,} states. "
                "List those to fit under fit.truncations"
            )
        if self.glueballs.enabled and not self.fits:
            notices.append("glueballs.csv is not written: it needs the fit")
        return notices


def _listed(values: Collection[float]) -> str:
    shown = ", ".join(f"{value:.12g}" for value in sorted(values)[:10])
    return shown + (f" and {len(values) - 10} more" if len(values) > 10 else "")
