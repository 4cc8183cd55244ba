"""The couplings that a user gives: rows of the config, and the points that they stand for."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, create_model, model_validator

from lctl.errors import InputError
from lctl.parameters import MAX_M2, PAPER_LAMBDA3, Couplings, m2_from_beta
from lctl.settings.fields import OWN_COUPLINGS, Axis, Beta, Lambda, Lambda3, MassSquared, Positive, Settings
from lctl.settings.truncations import as_rows
from lctl.terms import COUPLING_NAMES, POTENTIAL, BuiltIn, couplings_from


class CouplingPoint(NamedTuple):
    """One set of given couplings. `scale` is g²N/(aσ), where it is known."""

    source: str
    m2: float
    couplings: Couplings
    scale: float | None


class LinkMasses(Settings):
    """Takes β in place of m², and keeps only m²."""

    beta: Axis[Beta] | None = Field(
        None, exclude=True, description="In place of m2: the endpoint exponent, with m² = 2β tan πβ."
    )

    @model_validator(mode="after")
    def _beta_as_m2(self) -> LinkMasses:
        if self.beta is None:
            return self
        if vars(self)["m2"]:
            raise InputError("m2 and beta are both given: keep one of them")
        masses = tuple(m2_from_beta(beta) for beta in self.beta)
        if masses[-1] > MAX_M2:
            raise InputError(f"beta = {self.beta[-1]} is not allowed: it gives m2 above {MAX_M2:g}")
        vars(self).update(m2=masses, beta=None)
        return self


def _source(name: str) -> str:
    if name.lower() == "fit":
        raise ValueError("that name marks fitted couplings, so choose another")
    # It goes into table cells and file names, where these characters stay text.
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,39}", name):
        raise ValueError("it must be a letter and then up to 39 letters, digits, '_', '.' or '-'")
    if name.lower() in ("na", "nan", "none", "null", "true", "false", "inf", "infinity"):
        raise ValueError("programs that read CSV take it for a value, so choose another name")
    return name


class _Row(LinkMasses):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Axis[Lambda]]

    source: Annotated[str, AfterValidator(_source)] = Field(
        "given", description="Name of these couplings in the tables' `source` column."
    )
    m2: Axis[MassSquared] | None = Field(None, description="The scanned m² they apply to; all if left out.")
    scale: Positive | None = Field(None, description="g²N/(aσ), which turns M² into M²/σ.")

    @model_validator(mode="after")
    def _every_own_coupling(self) -> Self:
        given = self.__pydantic_extra__
        given.update({name: given.pop(name, (0.0,)) for name in OWN_COUPLINGS.get()})
        return self

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        return {name: getattr(self, name) for name in COUPLING_NAMES} | self.__pydantic_extra__

    def masses(self, scanned: frozenset[float]) -> frozenset[float]:
        return scanned if self.m2 is None else scanned.intersection(self.m2)

    def count(self, scanned: frozenset[float]) -> int:
        return len(self.masses(scanned)) * math.prod(map(len, self.axes.values()))

    def points(self, scanned: frozenset[float]) -> Iterator[CouplingPoint]:
        for m2, *values in itertools.product(self.masses(scanned), *self.axes.values()):
            yield CouplingPoint(
                self.source, m2, couplings_from(dict(zip(self.axes, values, strict=True))), self.scale
            )


class _Start(Settings):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Lambda]


def _field(term: BuiltIn, axis: bool, default: Any, remark: str) -> Any:
    kind: Any = Lambda3 if term.may_be_infinite else Lambda
    return Axis[kind] if axis else kind, Field(default, description=remark)


if TYPE_CHECKING:
    CouplingRow = _Row
    Start = _Start
else:
    CouplingRow = create_model(
        "CouplingRow",
        __base__=_Row,
        __doc__="Every combination of its m² and couplings.",
        **{
            term.name: _field(
                term,
                True,
                ... if term.since == 1 else (0.0,),
                f"{term.description}, in units of g²N" + ", or `inf`" * term.may_be_infinite + ".",
            )
            for term in POTENTIAL
        },
    )
    _STARTS = {"lambda1": ..., "lambda2": ..., "lambda3": PAPER_LAMBDA3}
    Start = create_model(
        "Start",
        __base__=_Start,
        __doc__="Where a descent begins.",
        **{
            term.name: _field(
                term,
                False,
                _STARTS.get(term.name, 0.0),
                f"{term.symbol} of the starting point, if it is free.",
            )
            for term in POTENTIAL
        },
    )


def _canonical(rows: tuple[CouplingRow, ...]) -> tuple[CouplingRow, ...]:
    def order(row: CouplingRow) -> tuple[object, ...]:
        return row.source, row.m2 or (), *row.axes.values(), row.scale or 0

    return tuple(sorted({order(row): row for row in rows}.values(), key=order))


CouplingRows = Annotated[
    tuple[CouplingRow, ...],
    Field(fail_fast=True),
    BeforeValidator(lambda written: [] if written is None else as_rows(written)),
    AfterValidator(_canonical),
]
