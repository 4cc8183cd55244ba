"""A fit as a family of models: the best one at each m², and those that its errors come from.

Each member is solved for when it is first asked for, and then kept. A run asks for each in a job of its own,
and gathers what they kept. So Python and the workflow share every step.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lctl.basis.counting import count_states
from lctl.basis.open_words import Sources
from lctl.errors import NoResult, PartFailed, PhysicsWarning
from lctl.fitter.branches import Trajectory
from lctl.fitter.conditions import Block, sector_of
from lctl.fitter.criterion import subspace_bytes
from lctl.fitter.leave_one_out import LeftOut, leave_each_out
from lctl.fitter.minima import Minimum
from lctl.fitter.problem import FitProblem, Progress
from lctl.fitter.quarks import Links, QuarkProblem, Variant, held_links
from lctl.fitter.states import Place
from lctl.inputs.lattice_level import LatticeLevel
from lctl.observables.all_sectors import sector_hamiltonians
from lctl.parameters import SECTORS_AT_REST, Couplings, Theory, Truncation
from lctl.point import Point
from lctl.solver.cost import require_solvable, require_sources
from lctl.solver.levels import solve_trial
from lctl.support.memory import require_memory
from lctl.vertices import VertexTables, vertex_tables


def require_room(problem: FitProblem, levels: int) -> None:
    """Refuses a fit that the memory would not hold with so many levels listed, before it is begun."""
    criterion, finest = problem.criterion, problem.cutoffs.finest
    counts: dict[Block, int] = dict.fromkeys(SECTORS_AT_REST[criterion.dimensions] if levels else (), levels)
    counts |= {block: max(count, counts.get(block, 0)) for block, count in criterion.level_counts.items()}
    for block, count in counts.items():
        if isinstance(block, Sources):
            require_sources(block.truncation, count)
        elif isinstance(block, Truncation):
            require_solvable(block, count)
        else:
            for truncation in problem.truncations:
                require_solvable(truncation, count, [sector_of(block)])
    needed = subspace_bytes(problem.truncations, counts, bool(criterion.curvature_counts))
    require_memory(needed, count_states(finest), f"a fit at {finest}")


def _name(key: tuple[Any, ...]) -> str:
    return "; ".join(repr(float(each)) if isinstance(each, int | float) else str(each) for each in key)


@dataclass(frozen=True)
class Family:
    """`kept` has what is known so far, in the form that is stored. `levels` are counted in each sector."""

    problem: FitProblem
    theory: Theory
    trajectory: Trajectory
    lattice: Sequence[LatticeLevel] = ()
    kept: dict[str, Any] = field(default_factory=dict)
    # A job has its vertex tables from another, and the one that gathers the rest must not solve.
    vertices: Callable[[float], VertexTables] | None = None
    solves: bool = True
    progress: Progress = None

    @property
    def of_quarks(self) -> bool:
        return isinstance(self.problem, QuarkProblem)

    def tables(self, m2: float) -> VertexTables:
        return self.vertices(m2) if self.vertices else vertex_tables(m2, *self.theory)

    def point(self, m2: float, minimum: Minimum) -> Point:
        return Point("fit", self.theory, m2, minimum.couplings, minimum.scale, cutoffs=self.problem.cutoffs)

    def on_trajectory(self, m2: float) -> Minimum:
        if m2 not in (points := self.trajectory.points):
            raise NoResult(
                f"the fit has no model at m2 = {m2:g}: {self.trajectory.gaps.get(m2, 'it failed')}"
            )
        return points[m2]

    def remembered(self, key: tuple[Any, ...], solve: Callable[[], Any]) -> Any:
        """What `solve` returns, which JSON must be able to hold."""
        name = _name(key)
        if name not in self.kept:
            if not self.solves:
                raise NoResult("its job has no result")
            self.kept[name] = solve()
        return self.kept[name]

    def listed(self, m2: float, levels: int) -> Minimum:
        """The trajectory's point, with at least so many levels."""

        def solve() -> dict[str, Any]:
            return self.problem.with_levels(self.on_trajectory(m2), self.tables(m2), levels).to_dict()

        return Minimum.from_dict(self.remembered(("listed", m2, levels), solve))

    def refits(self, m2: float, truncation: Truncation, levels: int, shift: float) -> dict[str, Minimum]:
        """The `minimum` at another cut-off, and that with any counterterm `shifted`."""

        def solve() -> dict[str, Any]:
            problem, first, tables = self.problem.at(truncation), self.on_trajectory(m2), self.tables(m2)
            shifted = (
                [] if tables.counterterm is None else [tables.with_counterterm(tables.counterterm + shift)]
            )
            fits = problem.refits(first, [tables, *shifted], levels, self.progress)
            found = {"minimum": next(fits)}
            if shifted:
                try:
                    found["shifted"] = next(fits)
                except NoResult as failure:
                    warnings.warn(f"with the counterterm shifted, {failure}", PartFailed, stacklevel=2)
            return {name: each.to_dict() for name, each in found.items()}

        key = self._refits_key(m2, truncation, levels, shift)
        return {name: Minimum.from_dict(each) for name, each in self.remembered(key, solve).items()}

    def require_room(self, m2: float, truncations: Sequence[Truncation], levels: int, shift: float) -> None:
        """For the `refits` that are not kept yet."""
        for each in truncations:
            if _name(self._refits_key(m2, each, levels, shift)) not in self.kept:
                require_room(self.problem.at(each), levels)

    def _refits_key(self, m2: float, truncation: Truncation, levels: int, shift: float) -> tuple[Any, ...]:
        return "refits", m2, truncation, levels, 0 if self.theory.counterterm is None else shift

    def rivals(self, levels: int) -> list[tuple[float, Minimum]]:
        """The acceptable minima off the trajectory, each with its m²."""

        def solve() -> list[Any]:
            found = []
            for m2, minimum in self.trajectory.rivals:
                try:
                    found.append([m2, self.problem.with_levels(minimum, self.tables(m2), levels).to_dict()])
                except NoResult as failure:
                    message = f"a minimum at m2 = {m2:g} is left out of error_minima, as {failure}"
                    warnings.warn(message, PhysicsWarning, stacklevel=2)
            return found

        return [(m2, Minimum.from_dict(each)) for m2, each in self.remembered(("rivals", levels), solve)]

    def left_out(self, m2: float) -> list[LeftOut]:
        """Each fitted mass, as a fit without it predicts it."""

        def solve() -> list[LeftOut]:
            minimum = self.on_trajectory(m2)
            return leave_each_out(self.problem, minimum, self.tables(m2), self.lattice, self.progress)

        return [LeftOut(*each) for each in self.remembered(("left out", m2), solve)]

    def held_links(self, m2: float) -> Links:
        return held_links(self.problem, self.on_trajectory(m2), self.tables(m2))

    def variants(self, m2: float, levels: int) -> list[Variant]:
        """For quarks: the fits with each further coupling freed."""

        def solve() -> list[Any]:
            assert isinstance(self.problem, QuarkProblem)
            found = self.problem.variants(self.on_trajectory(m2), self.tables(m2), levels, self.progress)
            return [[*each[:-1], each.minimum.to_dict()] for each in found]

        stored = self.remembered(("variants", m2, levels), solve)
        return [Variant._make([*first, Minimum.from_dict(last)]) for *first, last in stored]

    def without_potential(self, m2: float, levels: int) -> Mapping[Place, float]:
        """M² of the listed levels, at the fit's cut-offs and with every coupling zero."""
        if self.of_quarks:
            raise NoResult("quarks with no mass and no hops leave nothing to compare")
        places = [each.place for each in self.listed(m2, levels).levels]

        def solve() -> list[float]:
            tables, values = self.tables(m2), []
            for truncation in self.problem.truncations:
                found = {}
                for each in sector_hamiltonians(truncation, tables, Couplings()):
                    count = 1 + max(
                        (level for sector, level in places if sector == each.basis.sector), default=0
                    )
                    found[each.basis.sector] = solve_trial(each, count, 1e-3).M2
                values.append([found[sector][level] for sector, level in places])
            return self.problem.limit(m2, Couplings(), values).tolist()

        return dict(zip(places, self.remembered(("no potential", m2, levels), solve), strict=True))
