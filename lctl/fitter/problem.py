"""What is fitted, apart from m², and the steps of fitting it. The workflow and Python both take these."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from lctl.errors import InputError, NoResult, PhysicsWarning
from lctl.fitter.assessment import assess
from lctl.fitter.branches import Trajectory, follow_trajectory, is_same_branch
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import Fit, Minimum
from lctl.fitter.region import Region
from lctl.fitter.speeds import with_speeds, with_tensions
from lctl.observables.winding import winding_truncation
from lctl.parameters import Couplings, Truncation
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.fitter.search import Search

Progress = Callable[[str], None] | None

MAX_CHI2_PER_DOF = 3.0
SCATTERED_STARTS = 24
MOST_SCATTERED_STARTS = 1000
# So many of the minima at a cheaper truncation are fitted again, and any further `Fit.rivals`.
FEWEST_REFITTED = 3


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

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> FitProblem:
        criterion = Criterion.from_dict(stored["criterion"])
        cutoffs = [
            Truncation(K, p_max, dimensions=criterion.dimensions) for K, p_max in stored["truncations"]
        ]
        return cls(**{**stored, "criterion": criterion, "truncations": cutoffs})

    def at(self, truncation: Truncation) -> FitProblem:
        """The same at one other cut-off. The winding modes then have its K, and as many spare links."""
        criterion = Criterion.from_dict(self.criterion.to_dict())
        if criterion.needs_windings:
            spare = truncation.link_numbers[-1] - 2
            criterion.windings = [
                winding_truncation(each.winding, truncation.K, spare, False, each.dimensions, each.winding_y)
                for each in criterion.windings
            ]
        return replace(self, criterion=criterion, truncations=[truncation])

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
        self,
        fits: Sequence[Fit],
        tables: Mapping[float, VertexTables],
        windings: Sequence[Truncation],
        progress: Progress = None,
    ) -> Trajectory:
        """One branch through the `minima` at each m². Tensions come first: a good one needs a²σ > 0."""

        def descend(m2: float, start: Couplings) -> Fit:
            return with_tensions(self.minima(tables[m2], [start], progress=progress), tables[m2], windings)

        return follow_trajectory([with_tensions(fit, tables[fit.m2], windings) for fit in fits], descend)

    def with_speeds(self, minimum: Minimum, tables: VertexTables) -> Minimum:
        return with_speeds(minimum, tables, self.truncations[-1], self.criterion.aP)

    def with_levels(self, minimum: Minimum, tables: VertexTables, levels: int) -> Minimum:
        """Lists at least so many levels of each sector, at the very couplings of `minimum`."""
        search = self.new_search(tables, levels)
        if not (end := search.examine(search.region.point(minimum.couplings))):
            raise NoResult("a sector that was not fitted has a tachyon")
        known = {(level.sector, level.level) for level in minimum.levels}
        found = assess(end, search.region, self.max_chi2_per_dof, unlabelled=True).levels
        more = [level for level in found if (level.sector, level.level) not in known]
        return replace(minimum, levels=(*minimum.levels, *more))

    def rivals(
        self, trajectory: Trajectory, tables: Callable[[float], VertexTables], levels: int
    ) -> list[tuple[float, Minimum]]:
        """The acceptable minima off the trajectory, each with its m² and at least so many levels a sector."""
        found = []
        for m2, minimum in trajectory.rivals:
            try:
                found.append((m2, self.with_levels(minimum, tables(m2), levels)))
            except NoResult as failure:
                message = f"a minimum at m2 = {m2:g} is left out of error_minima, as {failure}"
                warnings.warn(message, PhysicsWarning, stacklevel=2)
        return found

    def with_all_levels(
        self, minimum: Minimum, tables: VertexTables, levels: int, progress: Progress
    ) -> Minimum:
        """Fitted again with at least so many levels of each sector, and with the speed of each."""
        again = self.refitted(minimum, tables, levels, progress=progress)
        return self.with_speeds(replace(again, a2_sigma=again.a2_sigma or minimum.a2_sigma), tables)

    def refitted(
        self,
        minimum: Minimum,
        tables: VertexTables,
        levels: int,
        start: Couplings | None = None,
        progress: Progress = None,
    ) -> Minimum:
        """What becomes here of a `minimum` that was found at other cut-offs, or with another counterterm."""
        lenient = replace(self, max_chi2_per_dof=math.inf)
        fit = lenient.minima(tables, [start or minimum.couplings], levels=levels, progress=progress)
        if not fit.chosen:
            raise NoResult(fit.verdict)
        if not is_same_branch(fit.m2, minimum, fit.chosen):
            raise NoResult(f"the fit leaves the trajectory's branch, for {fit.chosen.couplings}")
        return fit.chosen

    def new_search(self, tables: VertexTables, levels: int = 0, progress: Progress = None) -> Search:
        # Imported late: reading a config or a result should not load SciPy.
        from lctl.fitter.objective import Objective
        from lctl.fitter.search import Search

        region = Region(tables.m2, tables.scheme, self.free, self.fixed, tables.dimensions)
        self.criterion.check_fittable(region.free)
        return Search(
            Objective(self.criterion, tables, self.truncations, region.terms, levels), region, progress
        )

    def assessed(self, search: Search, unlabelled: bool = False) -> Fit:
        minima = [assess(end, search.region, self.max_chi2_per_dof, unlabelled) for end in search.minima()]
        return Fit(search.region.m2, tuple(minima))
