"""Field types that resolve to the library's Truncation and Sector."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from lctl.basis.counting import check_size
from lctl.errors import InputError, TooLargeError
from lctl.parameters import MAX_LINKS, SECTORS_AT_REST, MesonTruncation, Sector, Truncation, matching_sectors
from lctl.settings.fields import (
    DIMENSIONS,
    Axis,
    LinkLimit,
    MesonLinkLimit,
    Resolution,
    Settings,
    Sign,
)
from lctl.spacetime import DEFAULT_DIMENSIONS

# The default of each question to mesons.
MESON_CUTOFFS = MesonTruncation(8, 3)


def require_indexable(truncation: Truncation) -> None:
    """In a config, a truncation that is too large is a mistake of input, reported with its key."""
    try:
        check_size(truncation)
    except TooLargeError as problem:
        raise InputError(str(problem)) from None


class TruncationRow(Settings):
    """Every combination of its K and p_max, at winding 0."""

    K: Axis[Resolution] = Field(description="Total longitudinal momentum: an integer at winding 0.")
    p_max: Axis[LinkLimit] = Field(description="Most links in a state, or null for any number.")

    def truncations(self) -> list[Truncation]:
        return [Truncation(K, p_max, dimensions=DIMENSIONS.get()) for K in self.K for p_max in self.p_max]

    @model_validator(mode="after")
    def _within_limits(self) -> TruncationRow:
        for K in self.K:
            Truncation(K, self.p_max[0])
        for p_max in self.p_max:
            if p_max is not None and p_max > MAX_LINKS:
                raise InputError(f"p_max = {p_max} is not allowed: it must be at most {MAX_LINKS}, or null")
        require_indexable(Truncation(self.K[-1], self.p_max[-1], dimensions=DIMENSIONS.get()))
        return self


class MesonRow(Settings):
    """Every combination of its K and p_max, for mesons of equal masses. `Point.cut_at` gives the others."""

    K: Axis[Resolution] = Field(description="Total longitudinal momentum: an integer.")
    p_max: Axis[MesonLinkLimit] = Field(description="Most links in a meson, from 0, or null for any number.")

    def truncations(self) -> list[Truncation]:
        return [MesonTruncation(K, p_max) for K in self.K for p_max in self.p_max]

    @model_validator(mode="after")
    def _within_limits(self) -> MesonRow:
        require_indexable(self.truncations()[-1])
        return self


def _capitals(written: object) -> object:
    return written.strip().upper() if isinstance(written, str) else written


class SectorRow(Settings):
    """The sectors with these labels. A label that is left out takes both values."""

    P1: Sign | None = Field(None, description="Transverse parity, 1 or -1; both if left out.")
    C: Sign | None = Field(None, description="Charge conjugation, 1 or -1; both if left out.")
    irrep: Annotated[Literal["A1", "A2", "B1", "B2", "E"] | None, BeforeValidator(_capitals)] = Field(
        None, description="In 3+1 dimensions, in place of `P1`; all five if left out."
    )


_TRUNCATION_ROWS: TypeAdapter[list[TruncationRow]] = TypeAdapter(
    Annotated[list[TruncationRow], Field(fail_fast=True)]
)
_MESON_ROWS: TypeAdapter[list[MesonRow]] = TypeAdapter(Annotated[list[MesonRow], Field(fail_fast=True)])
_SECTOR_ROWS: TypeAdapter[list[SectorRow]] = TypeAdapter(Annotated[list[SectorRow], Field(fail_fast=True)])


def as_rows(written: object) -> list[object]:
    """A list, also where its only entry was written without the dash."""
    return list(written) if isinstance(written, list | tuple) else [written]


def _as_written(truncation: Truncation) -> dict[str, float | None]:
    if truncation.net_links:
        raise InputError(f"{truncation} is not allowed: glueballs have winding 0")
    return {"K": int(truncation.K), "p_max": truncation.p_max}


def _as_row(written: object) -> object:
    """A `Truncation` of the default dimensions serves any, since its maker may have named none."""
    if not isinstance(written, Truncation):
        return written
    if written.dimensions not in (DEFAULT_DIMENSIONS, DIMENSIONS.get()):
        raise InputError(f"{written} is not allowed: the theory has dimensions {DIMENSIONS.get()}")
    return _as_written(written)


def _truncations(written: object, kind: TypeAdapter[Any] = _TRUNCATION_ROWS) -> tuple[Truncation, ...]:
    rows = list(map(_as_row, as_rows(written)))
    if rows in ([], [None]):
        raise ValueError("it leaves the grid empty, so give at least one entry such as {K: 10, p_max: 6}")
    found = {truncation for row in kind.validate_python(rows) for truncation in row.truncations()}
    # p_max = 6 and 7 hold the same states, and would count twice in an extrapolation.
    distinct: dict[tuple[float, int], Truncation] = {}
    for truncation in sorted(found, key=lambda each: (each.K, each.p_max is None, each.p_max)):
        distinct.setdefault((truncation.K, truncation.link_numbers[-1]), truncation)
    return tuple(distinct.values())


def _truncation(written: object, kind: type[TruncationRow | MesonRow] = TruncationRow) -> Truncation:
    first, *others = kind.model_validate(_as_row(written)).truncations()
    if others:
        raise ValueError("it must be one truncation, such as {K: 10, p_max: 6}")
    return first


def _labels(sector: Sector) -> dict[str, object]:
    return {name: value for name, value in vars(sector).items() if value}


def _sectors(written: object) -> tuple[Sector, ...]:
    dimensions = DIMENSIONS.get()
    if written == "all":
        return SECTORS_AT_REST[dimensions]
    rows = [_labels(row) if isinstance(row, Sector) else row for row in as_rows(written)]
    if rows in ([], [None]):
        raise ValueError("it leaves the grid empty, so write all, or entries such as {P1: 1, C: -1}")
    wanted = [
        matching_sectors(Sector(**vars(row)), dimensions=dimensions)
        for row in _SECTOR_ROWS.validate_python(rows)
    ]
    return tuple(sector for sector in SECTORS_AT_REST[dimensions] if any(sector in group for group in wanted))


OneTruncation = Annotated[Truncation, PlainValidator(_truncation), PlainSerializer(_as_written)]
Truncations = Annotated[
    tuple[Truncation, ...],
    PlainValidator(_truncations),
    PlainSerializer(lambda truncations: [_as_written(truncation) for truncation in truncations]),
]
OneMesonTruncation = Annotated[
    Truncation, PlainValidator(lambda written: _truncation(written, MesonRow)), PlainSerializer(_as_written)
]
MesonTruncations = Annotated[
    tuple[Truncation, ...],
    PlainValidator(lambda written: _truncations(written, _MESON_ROWS)),
    PlainSerializer(lambda truncations: [_as_written(truncation) for truncation in truncations]),
]
Sectors = Annotated[
    tuple[Sector, ...],
    PlainValidator(_sectors),
    PlainSerializer(lambda sectors: list(map(_labels, sectors))),
]
