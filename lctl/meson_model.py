"""A model with quarks, and the questions that one can ask of its mesons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from lctl.errors import ArgumentError
from lctl.model import Model
from lctl.parameters import Sector
from lctl.point import Point
from lctl.solver.sectors import Levels, lowest_levels
from lctl.terms import ANTIQUARK_MASS, QUARK_COUPLINGS, links_of, quarks_of


class Mesons(Point):
    """What `Model.with_quarks` returns."""

    @classmethod
    def at(cls, point: Point) -> Self:
        """The model of a point whose values have been checked already."""
        model = object.__new__(cls)
        vars(model).update(vars(point))
        return model

    @property
    def links(self) -> Model:
        """The same model without its quarks."""
        return Model.at(replace(Point(**vars(self)), couplings=links_of(self.couplings), cutoffs=None))

    def replace(self, **changes: Any) -> Mesons:
        """The same model with these arguments of `Model` or of `with_quarks` changed."""
        own = {name: changes.pop(name) for name in (*QUARK_COUPLINGS, ANTIQUARK_MASS) if name in changes}
        return self.links.replace(**changes).with_quarks(**quarks_of(self.couplings) | own)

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
        if K is None:
            if not self.cutoffs:
                raise ArgumentError("spectrum needs K: only a model from a fit has cut-offs of its own")
            K, p_max = int(self.cutoffs.finest.K), self.cutoffs.finest.p_max if p_max is None else p_max
        truncation = self.cut_at(K, p_max)
        sectors = truncation.sectors(Sector(C=C, irrep=irrep), aP, aP_y)
        solving = levels, tolerance, threads, progress, checkpoint
        found = lowest_levels(truncation, sectors, self.tables, self.couplings, aP, aP_y, *solving)
        return replace(found, scale=self.scale)


def model_at(point: Point) -> Any:
    """The `Model` of a point, or its `Mesons` if it has quarks."""
    return (Mesons if point.has_quarks else Model).at(point)
