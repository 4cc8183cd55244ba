"""The whole config, resolved: axes are sorted tuples, and β has become m²."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, create_model, model_validator

from lctl.basis.counting import count_states
from lctl.errors import InputError
from lctl.parameters import Theory, Truncation, checked_counterterm
from lctl.settings.couplings import CouplingPoint, CouplingRows, LinkMasses
from lctl.settings.fields import (
    AnyCase,
    Axis,
    Flag,
    LevelCount,
    MassSquared,
    Section,
    Text,
    Tolerance,
    in_dimensions,
)
from lctl.settings.numbers import MAX_VALUES, values_in_ranges
from lctl.settings.own_terms import OwnTerms, named_terms
from lctl.settings.truncations import Sectors, Truncations
from lctl.solver.validity import scheme_notice
from lctl.spacetime import ONE_AXIS, SPACETIMES, TWO_AXES
from lctl.stages import all_stages, all_tables
from lctl.support.arguments import as_path
from lctl.tables.columns import check_own_names
from lctl.terms import Term, check_lambda3, check_theory_has
from lctl.vertices import vertex_tables

MAX_GRID = 100_000
# A fit holds about a hundred vectors of every basis. Above this many states it must be asked for by name.
MOST_STATES_UNASKED = 3_000_000


def _output_folder(written: str) -> str:
    # Snakemake reads braces as wildcards and a leading dash as an option, and pastes paths into its report.
    if set(written) & set("{}<\\") or os.path.normpath(written).startswith("-"):
        raise ValueError("it must not hold {, }, < or \\, or start with -")
    folder = Path(os.path.normpath(as_path("output", written)))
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


class _Scan(LinkMasses):
    """The keys that are no stage's. It knows of one stage, `fit`, which supplies couplings to the others."""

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
    terms: OwnTerms = Field(
        (),
        description="[Terms of your own](own-terms.md#in-a-config), such as `my_terms.py:heavier`. "
        "Each one's name is then a key of `couplings` and `fit.starts`.",
    )
    m2: Axis[MassSquared] = Field(
        (), validate_default=False, description="Link mass squared, in units of g²N/a. Give it or `beta`."
    )
    truncations: Truncations = Field(description="The bases in which each point is solved.")
    sectors: Sectors = Field(cast(Any, "all"), description="The sectors, or `all`.")
    levels: LevelCount = Field(8, description="Levels kept in each sector.")
    tolerance: Tolerance = Field(1e-6, description="Largest residual of an eigenvector.")
    save_wavefunctions: Flag = Field(False, description="Whether eigenvectors are stored.")
    couplings: CouplingRows = Field((), description="Couplings to solve at, beside the fitted ones.")
    user: dict[str, Any] = Field({}, description='Settings of your own rules, as `config["user"]`.')

    _skipped: list[str] = PrivateAttr([])

    if TYPE_CHECKING:

        def __getattr__(self, stage: str) -> Any: ...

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
    def _in_its_dimensions(cls, written: object, validate: Callable[[object], Self]) -> Self:
        given = written if isinstance(written, dict) else {}
        four, terms = _unspaced(given.get("dimensions")) == TWO_AXES.name, tuple[Term, ...]()
        # A fault is reported at the key, which comes before any that use these names.
        with suppress(InputError):
            terms = named_terms(given.get("terms"))
        with in_dimensions(TWO_AXES.name if four else ONE_AXIS.name, terms):
            return validate(written)

    @model_validator(mode="after")
    def _stages_of_its_dimensions(self) -> Self:
        asked = [name for name in self.meaningless_stages if getattr(self, name).enabled]
        vars(self).update({name: getattr(self, name).model_copy(update={"enabled": False}) for name in asked})
        self._skipped = asked
        return self

    @model_validator(mode="after")
    def _usable_grid(self) -> Self:
        if not self.m2:
            raise InputError("the grid is empty: give m2 or beta, such as 'm2: 0.065'")
        scanned = frozenset(self.m2)
        couplings = sum(row.count(scanned) for row in self.couplings) + self.fit.enabled * len(scanned)
        # The stages that run on request have grids of their own.
        own_grid = any(each.enabled and all_stages()[name].on_request for name, each in self.sections.items())
        if not (couplings or own_grid):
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
    def _usable_couplings(self) -> Self:
        for row in self.couplings:
            check_lambda3(max(row.axes["lambda3"]), self.scheme, self.dimensions, "couplings.lambda3")
        names = {name for row in self.couplings for name, values in row.axes.items() if any(values)}
        check_theory_has(self.scheme, self.dimensions, names)
        return self

    @model_validator(mode="after")
    def _usable_terms(self) -> Self:
        check_own_names([term.name for term in self.terms], all_tables())
        if self.terms:
            vertex_tables(self.m2[-1], *self.theory).check_terms()
        return self

    @model_validator(mode="after")
    def _usable_stages(self) -> Self:
        for section in self.sections.values():
            if section.enabled:
                section.check_against(self)
        return self

    @model_validator(mode="after")
    def _counterterm_of_the_scheme(self) -> Self:
        vars(self)["counterterm"] = checked_counterterm(self.counterterm, self.scheme, self.dimensions)
        return self

    @property
    def theory(self) -> Theory:
        return Theory(self.scheme, self.counterterm, self.group, self.dimensions, self.terms)

    @property
    def sections(self) -> dict[str, Section]:
        return {name: section for name, section in self if isinstance(section, Section)}

    @property
    def meaningless_stages(self) -> dict[str, str]:
        """Those that these dimensions skip, each with a line that says why."""
        return {
            name: f"{name} is skipped in 3+1 dimensions: {section.flat_because}"
            for name, section in self.sections.items()
            if section.flat_because and self.dimensions == TWO_AXES.name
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
        return [
            f"{name}.{key}"
            for name, section in self.sections.items()
            if all_stages()[name].follows_the_paper
            for key, default in section.model_validate({})
            if getattr(section, key) != default
        ]

    def reminders(self) -> list[str]:
        """Defaults that may surprise. They are printed as a run starts, and are none of its problems."""
        return [] if "scheme" in self.model_fields_set else [scheme_notice(self.scheme)]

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
        on = [section for section in self.sections.values() if section.enabled]
        return notices + [line for section in on for line in section.notices(self)]


if TYPE_CHECKING:

    class Config(_Scan): ...

else:
    # A section that is written is on unless it says otherwise.
    Config = create_model(
        "Config",
        __base__=_Scan,
        __doc__="A scan over m², couplings, truncations and sectors, and the stages that follow it.",
        __module__=__name__,
        **{
            name: (stage.settings, {"enabled": stage.by_default})
            for name, stage in all_stages().items()
            if stage.settings
        },
    )


def _listed(values: Collection[float]) -> str:
    shown = ", ".join(f"{value:.12g}" for value in sorted(values)[:10])
    return shown + (f" and {len(values) - 10} more" if len(values) > 10 else "")
