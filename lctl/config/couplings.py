"""The couplings that a user gives: rows of the config, and the points that they stand for."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lctl.config.fields import Axis, Beta, Lambda, Lambda3, MassSquared, Positive, Settings
from lctl.config.truncations import as_rows
from lctl.errors import InputError
from lctl.parameters import MAX_M2, Couplings, m2_from_beta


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


class CouplingRow(LinkMasses):
    """Every combination of its m² and λ's."""

    source: Annotated[str, AfterValidator(_source)] = Field(
        "given", description="Name of these couplings in the tables' `source` column."
    )
    m2: Axis[MassSquared] | None = Field(None, description="The scanned m² they apply to; all if left out.")
    lambda1: Axis[Lambda] = Field(description="λ1, in units of g²N.")
    lambda2: Axis[Lambda] = Field(description="λ2, in units of g²N.")
    lambda3: Axis[Lambda3] = Field(
        description="λ3, in units of g²N; `inf` cannot go with the `paper` scheme."
    )
    scale: Positive | None = Field(None, description="g²N/(aσ), which turns M² into M²/σ.")

    def masses(self, scanned: frozenset[float]) -> frozenset[float]:
        return scanned if self.m2 is None else scanned.intersection(self.m2)

    def count(self, scanned: frozenset[float]) -> int:
        return len(self.masses(scanned)) * len(self.lambda1) * len(self.lambda2) * len(self.lambda3)

    def points(self, scanned: frozenset[float]) -> Iterator[CouplingPoint]:
        for m2, *lambdas in itertools.product(self.masses(scanned), self.lambda1, self.lambda2, self.lambda3):
            yield CouplingPoint(self.source, m2, Couplings(*lambdas), self.scale)


def _canonical(rows: tuple[CouplingRow, ...]) -> tuple[CouplingRow, ...]:
    def order(row: CouplingRow) -> tuple[object, ...]:
        return row.source, row.m2 or (), row.lambda1, row.lambda2, row.lambda3, row.scale or 0

    return tuple(sorted({order(row): row for row in rows}.values(), key=order))


CouplingRows = Annotated[
    tuple[CouplingRow, ...],
    Field(fail_fast=True),
    BeforeValidator(lambda written: [] if written is None else as_rows(written)),
    AfterValidator(_canonical),
]
