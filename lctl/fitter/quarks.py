"""The fit of the quarks' couplings. The links keep those of their own fit, and hand on its errors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lctl.errors import NoResult
from lctl.fitter.assessment import covariance_of
from lctl.fitter.conditions import Array, Block, Scale
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import Minimum, error_inflation
from lctl.fitter.problem import FitProblem, Progress
from lctl.fitter.region import Region
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.observables.winding import line_weights
from lctl.parameters import MesonTruncation, Sector, Truncation
from lctl.solver.levels import solve_trial
from lctl.terms import QUARK_COUPLINGS
from lctl.terms.quarks import SHORT_DISTANCES
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.fitter.projection import SectorLevels
    from lctl.fitter.search import DescentEnd

# Of each coupling of the quarks, as a multiple of that of λ2.
UNIT = 0.5
# The scale is held by a condition with this relative error.
HELD = 1e-6
# A freed coupling at which the others find no minimum is tried at these shares of its size, in turn.
SHARES = (1, 1 / 2, 1 / 4, 1 / 8)

Links = dict[str, Any]


def held_links(problem: FitProblem, minimum: Minimum, tables: VertexTables) -> Links:
    """All that the quarks need of the links' fit at one m², as JSON can hold it.

    `loops` has M² of each winding loop, and `slopes` its derivatives by the fitted couplings.
    """
    loops, slopes = [], []
    if not minimum.covariance:
        raise NoResult("the links' fit is from a release that kept no covariance: fit them again")
    for loop in problem.criterion.windings:
        hamiltonian = hamiltonian_on(loop, Sector(reversal=1), tables, minimum.couplings)
        found = solve_trial(hamiltonian, 1, 1e-4)
        (vector,), names = found.vectors, [name for name in minimum.covariance if name != "scale"]
        loops.append(float(found.M2[0]))
        slopes.append({name: float(vector @ hamiltonian.term(name).apply(vector)) for name in names})
    inflation = error_inflation(minimum.chi2, minimum.dof) ** 2
    covariance = {
        row: {column: inflation * value for column, value in cells.items()}
        for row, cells in minimum.covariance.items()
    }
    held = {"couplings": dict(vars(minimum.couplings)), "scale": minimum.scale, "covariance": covariance}
    return held | {"loops": loops, "slopes": slopes}


class Variant(NamedTuple):
    """The fit with a further `coupling` at `value`. Its shift squared, times `weight`, is a model's error."""

    coupling: str
    value: float
    weight: float
    minimum: Minimum


@dataclass(frozen=True)
class QuarkProblem(FitProblem):
    """`links` has the `held_links` at each m². `free` and `fixed` name couplings of the quarks."""

    links: Mapping[float, Links] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        # JSON has turned the keys into text.
        vars(self)["links"] = {float(m2): each for m2, each in self.links.items()}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"links": {repr(m2): each for m2, each in self.links.items()}}

    @property
    def searched(self) -> FitProblem:
        return self

    def at(self, truncation: Truncation) -> FitProblem:
        """The winding loops belong to the links, and keep their cut-offs."""
        return replace(self, truncations=[MesonTruncation(truncation.K, truncation.p_max)])

    def posed(self, tables: VertexTables) -> tuple[Region, Criterion, dict[Block, SectorLevels]]:
        from lctl.fitter.projection import SectorLevels

        if tables.m2 not in self.links:
            raise NoResult(f"the links have no model at m2 = {tables.m2:g}")
        links, own = self.links[tables.m2], self.criterion
        units = {term.name: 1.0 for term in tables.terms} | dict.fromkeys(QUARK_COUPLINGS, UNIT)
        fixed = links["couplings"] | dict(self.fixed)
        region = Region(tables.m2, tables.scheme, self.free, fixed, tables.dimensions, units)
        conditions = [*own.conditions, Scale("links", HELD * links["scale"], links["scale"])]
        criterion = Criterion(
            conditions, own.windings, own.unfitted, own.spare_levels, own.dimensions, own.lattice
        )
        known: dict[Block, SectorLevels] = {
            loop: SectorLevels(np.array([[M2, *(slopes.get(name, 0) for name in region.terms)]]), np.zeros(1))
            for loop, M2, slopes in zip(own.windings, links["loops"], links["slopes"], strict=True)
        }
        return region, criterion, known

    def assess(self, end: DescentEnd, region: Region, unlabelled: bool) -> Minimum:
        """Its covariance also has the links' couplings, which the quarks' follow to meet the conditions."""
        minimum, evaluation, links = (
            super().assess(end, region, unlabelled),
            end.evaluation,
            self.links[region.m2],
        )
        held = [name for name in links["covariance"] if name in region.terms]
        columns = [region.terms.index(name) for name in (*held, *region.free)]
        # The last condition and the last column are those of the scale.
        by_held, by_free = np.split(evaluation.jacobian[:-1, [-1, *columns]], [1 + len(held)], axis=1)
        own = covariance_of(by_free)
        response = np.vstack([np.eye(1 + len(held)), -own @ by_free.T @ by_held])
        theirs = [
            [links["covariance"][row][column] for column in ("scale", *held)] for row in ("scale", *held)
        ]
        covariance, names = response @ theirs @ response.T, ["scale", *held, *region.free]
        covariance[-len(own) :, -len(own) :] += own

        def error(slopes: Array) -> float:
            return math.sqrt(abs(slopes @ covariance @ slopes))

        levels, gradients = [], []
        for level in minimum.levels:
            slopes = evaluation.blocks[level.sector].M2[level.level, 1:][columns]
            levels.append(level._replace(error=error(np.append(level.M2, minimum.scale * slopes))))
            # No meson feels λ3, which a gradient would have to give by its inverse.
            by_name = zip(names[1:], slopes.tolist(), strict=True)
            gradients.append({name: slope for name, slope in by_name if name != "lambda3"})
        spread = dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))
        rows = (dict(zip(names, row, strict=True)) for row in covariance.tolist())
        return replace(
            minimum,
            errors={name: spread[name] for name in minimum.errors},
            a2_sigma=minimum.scale * float(line_weights(self.criterion.windings)[0] @ links["loops"]),
            levels=tuple(levels),
            pulls=minimum.pulls[:-1],
            covariance=dict(zip(names, rows, strict=True)),
            gradients=tuple(gradients),
        )

    def variants(
        self, minimum: Minimum, tables: VertexTables, levels: int, progress: Progress = None
    ) -> Iterator[Variant]:
        """Each further coupling is freed, within a prior as wide as its fitted sibling.

        So it is held one width away, and the others are fitted again. If that costs Δχ², the conditions and
        the prior together allow 1/√(1 + Δχ²) of the shift.
        """
        values = vars(minimum.couplings)
        contact = max(abs(values[name]) for name in SHORT_DISTANCES) or values["quark_mass"] ** 2
        sizes = {"kappa_A": values["kappa_S"]} | dict.fromkeys(SHORT_DISTANCES, contact)
        for name in (name for name in sizes if name not in self.free):
            # The sign of a kappa does not matter.
            signs = (1,) if name == "kappa_A" else (1, -1)
            for sign in signs:
                for share in SHARES:
                    value = values[name] + sign * share * sizes[name]
                    held = replace(self, fixed={**self.fixed, name: value}, max_chi2_per_dof=math.inf)
                    if found := held.minima(tables, [minimum.couplings], None, None, levels, progress).chosen:
                        weight = 1 / (share**2 + max(found.chi2 - minimum.chi2, 0)) / len(signs)
                        yield Variant(name, value, weight, found)
                        break
                else:
                    raise NoResult(f"no fit was found with {name} moved to {value:.3g}")


def stored_problem(stored: Mapping[str, Any]) -> FitProblem:
    """From the `to_dict` of a fit of links or of quarks."""
    criterion, of_quarks = Criterion.from_dict(stored["criterion"]), "links" in stored
    cutoff = MesonTruncation if of_quarks else partial(Truncation, dimensions=criterion.dimensions)
    rebuilt = {"criterion": criterion, "truncations": [cutoff(*each) for each in stored["truncations"]]}
    return (QuarkProblem if of_quarks else FitProblem)(**{**stored, **rebuilt})
