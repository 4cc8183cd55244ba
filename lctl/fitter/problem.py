"""What is fitted, apart from m², and the steps of fitting it. The workflow and Python both take these."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lctl.analytic.link_convergence import link_rate
from lctl.errors import InputError, NoResult
from lctl.extrapolation.forms import limit_weights
from lctl.fitter.assessment import assess
from lctl.fitter.branches import Trajectory, follow_trajectory, is_same_branch
from lctl.fitter.conditions import Block, Function
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import Fit, Minimum
from lctl.fitter.region import Region, own_units
from lctl.fitter.sampling import SampledFunction
from lctl.fitter.speeds import with_speeds, with_tensions
from lctl.observables.winding import default_loops, winding_truncation
from lctl.parameters import SECTORS_AT_REST, Couplings, Theory, Truncation
from lctl.point import Cutoffs, Point
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.fitter.projection import SectorLevels
    from lctl.fitter.search import DescentEnd, Search

Progress = Callable[[str], None] | None

MAX_CHI2_PER_DOF = 3.0
SCATTERED_STARTS = 24
MOST_SCATTERED_STARTS = 1000
# So many of the minima at a cheaper truncation are fitted again, and any further `Fit.rivals`.
FEWEST_REFITTED = 3
# In the coordinates of Region: about one standard error.
SHORT_LEASH = 0.03


@dataclass(frozen=True)
class FitProblem:
    """Couplings that are neither `free` nor `fixed` are zero."""

    criterion: Criterion
    truncations: Sequence[Truncation]
    free: Sequence[str]
    fixed: Mapping[str, float]
    max_chi2_per_dof: float

    def __post_init__(self) -> None:
        # NaN would pass every minimum as good.
        if not self.max_chi2_per_dof >= 0:
            raise InputError(
                f"max_chi2_per_dof = {self.max_chi2_per_dof} is not allowed: it must be at least 0"
            )
        if not self.truncations or any(truncation.net_links for truncation in self.truncations):
            raise InputError("a fit needs at least one truncation, and all of winding 0")
        for truncation in (*self.truncations, *self.criterion.windings):
            truncation.spacetime.require(self.criterion.dimensions, f"the criterion of a fit at {truncation}")

    def to_dict(self) -> dict[str, Any]:
        """With the lattice's values and not its file's name: an edit reruns the fit, and a move does not."""
        cutoffs = [[each.K, each.p_max] for each in self.truncations]
        return vars(self) | {"criterion": self.criterion.to_dict(), "truncations": cutoffs}

    @property
    def searched(self) -> FitProblem:
        """All that its minima depend on. A run then need not search again for a change of other windings."""
        criterion = self.criterion
        if criterion.needs_windings or any(isinstance(each, Function) for each in criterion.conditions):
            return self
        return replace(self, criterion=criterion.with_windings(default_loops(criterion.dimensions)))

    def at(self, truncation: Truncation) -> FitProblem:
        """The same at one other cut-off. The winding modes then have its K, and as many spare links."""
        spare = truncation.link_numbers[-1] - 2
        loops = self.criterion.windings
        # Loops that no condition needs must not stop a fit at a K that is too small for them.
        if self.criterion.needs_windings or all(each.net_links <= 2 * truncation.K for each in loops):
            loops = [
                winding_truncation(each.winding, truncation.K, spare, False, each.dimensions, each.winding_y)
                for each in loops
            ]
        return replace(self, criterion=self.criterion.with_windings(loops), truncations=[truncation])

    @property
    def cutoffs(self) -> Cutoffs:
        return Cutoffs(tuple(self.truncations), tuple(self.criterion.windings))

    def point(self, tables: VertexTables, couplings: Couplings, scale: float) -> Point:
        theory = Theory(*(getattr(tables, name) for name in Theory._fields))
        return Point("fit", theory, tables.m2, couplings, scale, tables, self.cutoffs)

    def limit(self, m2: float, couplings: Couplings, values: Sequence[Any]) -> Any:
        """Of something that is known at each of its truncations."""
        rate = link_rate(m2, couplings, self.criterion.dimensions)
        return limit_weights(self.truncations, rate) @ np.array(values)

    def minima(
        self,
        tables: VertexTables,
        starts: Sequence[Couplings] = (),
        scattered_starts: int | None = None,
        search_truncation: Truncation | None = None,
        levels: int = 0,
        progress: Progress = None,
    ) -> Fit:
        """The local minima of χ² at the m² of `tables`. Their a²σ is known only if a condition needs it."""
        if search_truncation:
            rough = self.at(search_truncation).minima(tables, starts, scattered_starts, progress=progress)
            if not rough.minima:
                return rough
            starts = [
                each.couplings
                for place, each in enumerate(rough.minima)
                if place < FEWEST_REFITTED or each in rough.rivals
            ]
        search = self.new_search(tables, levels, progress)
        if starts:
            search.explore([search.region.point(start) for start in starts])
        elif scattered_starts or search.region.plane > 2:
            search.scatter(scattered_starts or SCATTERED_STARTS)
        else:
            search.survey()
        return self.assessed(search, bool(levels))

    def trajectory(
        self, fits: Sequence[Fit], tables: Callable[[float], VertexTables], progress: Progress = None
    ) -> Trajectory:
        """One branch through the `minima` at each m². Tensions come first: a good one needs a²σ > 0."""

        def confining(fit: Fit) -> Fit:
            return with_tensions(fit, tables(fit.m2), self.criterion.windings)

        def descend(m2: float, start: Couplings) -> Fit:
            return confining(self.minima(tables(m2), [start], progress=progress))

        return follow_trajectory(list(map(confining, fits)), descend)

    def with_speeds(self, minimum: Minimum, tables: VertexTables) -> Minimum:
        return with_speeds(minimum, tables, self.truncations[-1], self.criterion.aP)

    def with_levels(self, minimum: Minimum, tables: VertexTables, levels: int) -> Minimum:
        """Lists at least so many levels of each sector, at the very couplings of `minimum`."""
        search = self.new_search(tables, levels)
        if not (end := search.examine(search.region.point(minimum.couplings))):
            raise NoResult("a sector that was not fitted has a tachyon")
        found = self.assess(end, search.region, unlabelled=True)
        known = {level.place: level for level in minimum.levels}
        # An earlier release stored no gradients, and had no covariance at the largest λ3.
        return replace(
            minimum,
            levels=tuple(known.get(level.place, level) for level in found.levels),
            gradients=found.gradients,
            fitted_speeds=found.fitted_speeds,
            covariance=minimum.covariance if minimum.gradients else found.covariance,
        )

    def refits(
        self, minimum: Minimum, theories: Iterable[VertexTables], levels: int, progress: Progress = None
    ) -> Iterator[Minimum]:
        """What becomes here of a `minimum` of other cut-offs, with tables that differ in their counterterm.

        Each fit starts from the last one's couplings and subspaces, so that it hops to no other minimum.
        """
        lenient, start, search = replace(self, max_chi2_per_dof=math.inf), minimum.couplings, None
        for tables in theories:
            is_first = search is None
            search = lenient.new_search(tables, levels, progress, search).for_a_limit()
            point = search.region.point(start)
            search.anchor([point] * is_first)
            search.descend_past_ledges([point])
            fit = lenient.assessed(search, bool(levels))
            # Far from where it was solved, a subspace can lure a descent into another basin. Short steps in
            # a larger one are safer and slower, so they are the second try.
            if not (fit.chosen and is_same_branch(fit.m2, minimum, fit.chosen)):
                search = lenient.new_search(tables, levels, progress).for_a_limit()
                search.landscape.leash = SHORT_LEASH
                search.explore([point])
                fit = lenient.assessed(search, bool(levels))
            if not fit.chosen:
                raise NoResult(fit.verdict)
            if not is_same_branch(fit.m2, minimum, fit.chosen):
                raise NoResult(f"the fit leaves the trajectory's branch, for {fit.chosen.couplings}")
            start = fit.chosen.couplings
            yield fit.chosen

    def new_search(
        self, tables: VertexTables, levels: int = 0, progress: Progress = None, earlier: Search | None = None
    ) -> Search:
        """It takes over the subspaces of an `earlier` search, which had another counterterm."""
        # Imported late: reading a config or a result should not load SciPy.
        from lctl.fitter.objective import Objective
        from lctl.fitter.search import Search

        region, criterion, known = self.posed(tables)
        criterion.check_fittable(region.free)
        more: dict[Block, int] = dict.fromkeys(SECTORS_AT_REST[tables.dimensions] if levels else (), levels)
        functions = {
            index: SampledFunction(each.state, partial(self._value, each, tables), region)
            for index, each in enumerate(criterion.conditions)
            if isinstance(each, Function)
        }
        subspaces = earlier.objective.subspaces if earlier else None
        objective = Objective(
            criterion, tables, self.truncations, region.terms, more, functions, known, subspaces
        )
        return Search(objective, region, progress)

    def posed(self, tables: VertexTables) -> tuple[Region, Criterion, dict[Block, SectorLevels]]:
        """At one m²: the couplings to search, the conditions, and any levels that those couplings leave."""
        units = own_units(tables, self.cutoffs.finest)
        region = Region(tables.m2, tables.scheme, self.free, self.fixed, tables.dimensions, units)
        return region, self.criterion, {}

    def assess(self, end: DescentEnd, region: Region, unlabelled: bool) -> Minimum:
        return assess(end, region, self.max_chi2_per_dof, unlabelled)

    def assessed(self, search: Search, unlabelled: bool = False) -> Fit:
        for each in search.objective.functions.values():
            each.check()
        minima = [self.assess(end, search.region, unlabelled) for end in search.minima()]
        return Fit(search.region.m2, tuple(minima))

    def _value(self, condition: Function, tables: VertexTables, couplings: Couplings, scale: float) -> float:
        """Like a level, it is extrapolated from several truncations."""
        point, loops = self.point(tables, couplings, scale), self.cutoffs.loops
        values = [condition.of(replace(point, cutoffs=Cutoffs((each,), loops))) for each in self.truncations]
        return float(self.limit(tables.m2, couplings, values))
