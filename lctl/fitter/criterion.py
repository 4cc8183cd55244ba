"""A list of conditions, and which level each of their states is. J is no symmetry, so that is fitted too."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lctl.basis.counting import count_states
from lctl.errors import InputError
from lctl.fitter.conditions import (
    KINDS,
    Array,
    Block,
    Condition,
    EqualTensions,
    Function,
    Mass,
    Measured,
    Moving,
    MovingSpeed,
    Prior,
    SourceTension,
    Speed,
    State,
    sector_of,
)
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of
from lctl.observables.dispersion import NEAR_CROSSING
from lctl.observables.winding import default_loops, line_weights
from lctl.parameters import Sector, Truncation
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.support.arguments import checked
from lctl.support.docstrings import documented
from lctl.support.user_code import Reference

if TYPE_CHECKING:
    from lctl.fitter.projection import SectorLevels

MOST_LABELLINGS = 20_000
# A guard: two or three rounds settle the labels and the scale.
MOST_ROUNDS = 20
MOST_SPARE_LEVELS = 20
# The paper makes no prediction for it: it lies too high in its sector to be labelled.
PAPER_OMITS = ("1++",)


class Effort(NamedTuple):
    """How hard an objective is searched.

    `tolerance` is the residual that its eigenvectors need. The grid of starting points has `side` points up
    to the coordinate `reach`, and its `starts` lowest are descended from. A minimum more than `height` above
    the lowest is dropped.
    """

    tolerance: float
    side: int
    reach: float
    starts: int
    height: float


@documented
class Criterion:
    """χ² = Σ pull² over `conditions`, whose states fill the lowest levels of their sectors.

    `unfitted` names states that take a level but have no condition. In each sector `spare_levels` more
    may be passed over. A speed takes a²σ from the `windings`, by default those of the paper's Table 3.

    Args:
        conditions: a list of `Mass`, `Speed` and `Doublet`; a mass's target and error are M²/σ
        windings: a list of `Truncation`, of the loops that give a²σ
        unfitted: labels such as "1++"
        spare_levels: how many levels of each sector may be passed over
        lattice: the whole spectrum that the masses come from, to check that no lighter state is left out

    >>> from lctl.stages.fit import Criterion, Mass
    >>> Criterion([Mass("0++", error=0.9, target=16.5)]).name
    'lattice'
    """

    lattice: Sequence[LatticeLevel] = ()

    @checked
    def __init__(
        self,
        conditions: Iterable[Condition],
        windings: Sequence[Truncation] | None = None,
        unfitted: Iterable[str] = (),
        spare_levels: int = 0,
        dimensions: str = DEFAULT_DIMENSIONS,
        lattice: Sequence[LatticeLevel] = (),
    ) -> None:
        if not 0 <= spare_levels <= MOST_SPARE_LEVELS:
            raise InputError(
                f"spare_levels = {spare_levels} is not allowed: it must be from 0 to {MOST_SPARE_LEVELS}"
            )
        self.dimensions, self.spare_levels, self.lattice = spacetime(dimensions).name, spare_levels, lattice
        spacetime(dimensions_of(lattice) or dimensions).require(dimensions, "this lattice spectrum")
        self.conditions = [each for given in conditions for each in given.in_dimensions(dimensions)]
        self.windings = list(windings or default_loops(dimensions))
        self.targets = np.array([condition.target for condition in self.conditions])
        self.errors = np.array([condition.error for condition in self.conditions], dtype=float)
        self.masses = {s: each for each in self.conditions if isinstance(each, Mass) for s in each.states}
        named = {state for condition in self.conditions for state in condition.states}
        self.unfitted = list(unfitted)
        named |= {state for label in self.unfitted for state in State.named(label).multiplet(dimensions)}
        # A state with spin and no lattice mass must not take the level of an unlisted scalar.
        spinning = {state.sector for state in named if state.J and state not in self.masses}
        for scalar in self._light_scalars():
            if scalar.sector in spinning and scalar not in named:
                self.unfitted.append(scalar.label)
                named.add(scalar)
        self.states = sorted(
            named, key=lambda state: (state.irrep or -state.P1, -state.C, state.series, state.excitation)
        )
        sectors = [state.sector for state in self.states]
        self.rows = {sector: np.flatnonzero([each == sector for each in sectors]) for sector in sectors}
        self.counts = {sector: len(rows) + spare_levels for sector, rows in self.rows.items()}
        self.speed_states = [each.states for each in self.conditions if isinstance(each, Speed)]
        self.needs_windings = any(each.needs_windings for each in self.conditions)
        self._check()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What a pickle derived from its conditions may be that of an earlier release."""
        vars(self).update(state)
        given = (self.conditions, self.windings, self.unfitted, self.spare_levels, self.dimensions)
        Criterion.__init__(self, *given, self.lattice)

    @property
    def name(self) -> str:
        """The `objective` of the tables."""
        if not self.masses:
            return "lorentz"
        return "lattice" if all(isinstance(each, Mass | Prior) for each in self.conditions) else "joint"

    @property
    def level_counts(self) -> dict[Block, int]:
        """How many levels it needs of each block."""
        counts: dict[Block, int] = dict(self.counts.items())
        for block, count in (need for each in self.conditions for need in each.levels.items()):
            counts[block] = max(counts.get(block, 0), count)
        return counts | dict.fromkeys(self.windings if self.needs_windings else (), 1)

    @cached_property
    def curvature_counts(self) -> dict[Sector, int]:
        """How many levels of each sector need their curvature."""
        return {state.sector: self.counts[state.sector] for states in self.speed_states for state in states}

    @property
    def masses_give_labels(self) -> bool:
        """Whether every state has a lattice mass. If not, every labelling is tried."""
        return len(self.masses) == len(self.states) and spacetime(self.dimensions).axes == 1

    @property
    def aP(self) -> float:
        """The smallest momentum at which a speed is fitted; 0 if speeds are curvatures."""
        return min((each.aP for each in self.conditions if isinstance(each, MovingSpeed)), default=0.0)

    @property
    def effort(self) -> Effort:
        # Errors go as the square of the residual. A curvature, and a tension, are small differences.
        tolerance = 1e-3 if self.curvature_counts else 2e-3 if self.needs_windings else 5e-3
        height = 20 if self.needs_windings else math.inf
        if self.masses:
            return Effort(tolerance, side=7, reach=0.9, starts=3, height=height)
        # With no mass to hold the levels apart, the poles of the curvatures cut χ² into many basins.
        return Effort(tolerance, side=17, reach=2.5, starts=30, height=height)

    def with_windings(self, windings: Sequence[Truncation]) -> Criterion:
        other = self._copy()
        other.windings, other._line_weights = list(windings), line_weights(windings)
        return other

    def without(self, indices: list[int], labels: Sequence[int]) -> Criterion:
        """With no weight on these conditions, and each state held to its level."""
        other = self._copy()
        other.errors, other._tried = self.errors.copy(), np.array([labels], dtype=int)
        other.errors[indices] = math.inf
        return other

    def measure(
        self, blocks: Mapping[Block, SectorLevels], couplings: Mapping[str, Array]
    ) -> tuple[Measured, np.ndarray] | None:
        """What the conditions read, and the labellings that it holds. None if a tension is not positive."""
        slope, intercept, diagonal = np.empty((3, 0))
        if self.needs_windings:
            slope, intercept, diagonal = self._line_weights @ [blocks[each].M2[0] for each in self.windings]
            if slope[0] <= 0:
                return None
        labellings = self._by_masses(blocks)[None] if self._tried is None else self._tried
        places = list(zip(self.states, labellings.T, strict=True))
        M2 = {state: blocks[state.sector].M2[at] for state, at in places}
        bent = {s: blocks[s.sector].curvature[at] for s, at in places if s.sector in self.curvature_counts}
        levels = {block: found.M2 for block, found in blocks.items()}
        return Measured(M2, bent, levels, slope, intercept, diagonal, couplings), labellings

    def near_crossing(self, blocks: Mapping[Block, SectorLevels], labels: Sequence[int]) -> bool:
        """Beside a crossing a curvature has a pole, with which a fit could give c² any value it likes."""
        index = dict(zip(self.states, labels, strict=True))
        for states in self.speed_states:
            for state in states:
                partner = [index[other] for other in states if other != state]
                if (
                    2 * NEAR_CROSSING * np.delete(blocks[state.sector].mixing[index[state]], partner).max()
                    > 1
                ):
                    return True
        return False

    @cached_property
    def _line_weights(self) -> Array:
        return line_weights(self.windings)

    @cached_property
    def _tried(self) -> np.ndarray | None:
        """The labellings to choose among, unless the masses give one."""
        return None if self.masses_give_labels and self.states else self.labellings()

    def _by_masses(self, blocks: Mapping[Block, SectorLevels]) -> np.ndarray:
        """The level of its sector that each state takes. The labels and the scale are improved in turn."""
        masses = [self.masses[state] for state in self.states]
        targets, errors = np.array([(mass.target, mass.error) for mass in masses]).T
        M2, indices = np.empty(len(masses)), np.empty(len(masses), dtype=int)
        for sector, rows in self.rows.items():
            indices[rows[np.argsort(targets[rows])]] = np.argsort(blocks[sector].M2[:, 0])[: len(rows)]
        for _ in range(MOST_ROUNDS):
            for sector, rows in self.rows.items():
                M2[rows] = blocks[sector].M2[indices[rows], 0]
            scale = np.sum(M2 * targets / errors**2) / np.sum((M2 / errors) ** 2)
            scaled = {sector: scale * blocks[sector].M2[:, 0] for sector in self.rows}
            previous, indices = indices, np.array(self.assign(scaled))
            if np.array_equal(indices, previous):
                break
        return indices

    def _copy(self) -> Criterion:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def assign(self, masses: Mapping[Sector, Array]) -> list[int]:
        """For each of `states`, the index that it takes in its sector's M²/σ, at the least χ² of the masses.

        The states of one J keep their order. Spare levels are passed over, but never the lowest: a lattice
        would not have missed the lightest state of a sector that it measured.
        """
        from scipy.optimize import linear_sum_assignment

        assigned = np.empty(len(self.states), dtype=int)
        for sector, rows in self.rows.items():
            values = np.asarray(masses.get(sector, ()))[: self.counts[sector]]
            if len(values) < len(rows):
                raise InputError(f"{sector} has {len(values)} levels, too few for {len(rows)} lattice states")
            wanted = [self.masses[self.states[row]] for row in rows]
            cost = np.array([((values - mass.target) / mass.error) ** 2 for mass in wanted])
            cost[:, np.argmin(values)] -= 2 * len(rows) * cost.max()
            indices = linear_sum_assignment(cost)[1]
            assigned[rows] = indices[np.lexsort((values[indices], [self.states[row].J for row in rows]))]
        return assigned.tolist()

    def labellings(self) -> np.ndarray:
        """[labelling, state]: every way to give the states the lowest levels, with each J in order."""
        choices = [
            [
                levels
                for levels in _interleavings(list(range(count)), self._series_lengths(sector))
                if 0 in levels
            ]
            for sector, count in self.counts.items()
        ]
        return np.array([list(itertools.chain(*parts)) for parts in itertools.product(*choices)], dtype=int)

    def check_fittable(self, free: Collection[str], fits_scale: bool = True) -> None:
        """Refuses a fit of these couplings that would be undetermined, or would mislabel a level."""
        for prior in (each for each in self.conditions if isinstance(each, Prior) and each.state not in free):
            raise InputError(f"{prior.state} has a prior, but is not free")
        if "tau" in free and not any(isinstance(each, SourceTension | Function) for each in self.conditions):
            raise InputError("tau is free, but acts only on static sources: add equal_tensions or round")
        if not all(loop.net_links for loop in self.windings):
            raise InputError("the windings that give a²σ must all have a non-zero winding")
        has_diagonal = any(loop.winding_y for loop in self.windings)
        if any(isinstance(each, EqualTensions) for each in self.conditions) and not has_diagonal:
            raise InputError("equal tensions need windings along the diagonal too")
        for state in self.masses:
            self._check_none_passed_over(state)
        parameters = len(free) + fits_scale
        if len(self.conditions) < parameters:
            raise InputError(
                f"a fit of {parameters} parameters needs at least {parameters} levels or weights, "
                f"and has {len(self.conditions)}"
            )

    def _check_none_passed_over(self, state: State) -> None:
        """A light state that is left out would hand its level to a heavier one."""
        scalars = [each for each in self._light_scalars() if each.sector == state.sector]
        measured = [
            member
            for level in sorted(self.lattice, key=lambda level: level.M_over_sqrt_sigma)
            if level.M_over_sqrt_sigma**2 < self.masses[state].target
            for member in State.named(level.label).members(self.dimensions)
            if member.sector == state.sector
        ]
        below = [state._replace(excitation=lower) for lower in range(state.excitation)]
        lighter = list(dict.fromkeys([*scalars, *measured, *below]))
        missing = [each for each in lighter if each not in self.states and each.label not in PAPER_OMITS]
        # No spare level stands in for the lowest of a sector: see `assign`.
        listed = [each for each in self.states if each.sector == state.sector]
        lacks_lowest = any(each in missing for each in [*scalars, *measured][:1]) or (
            missing and all(each.excitation for each in listed)
        )
        if lacks_lowest or len(missing) > self.spare_levels:
            raise InputError(
                f"{state.label} is fitted but the lighter {missing[0].label} is not: "
                "list it, if need be with a large error" + ", or raise spare_levels" * (not lacks_lowest)
            )

    def _light_scalars(self) -> list[State]:
        labels = spacetime(self.dimensions).light_scalars
        return [State.named(label).members(self.dimensions)[0] for label in labels]

    def to_dict(self) -> dict[str, Any]:
        return {
            "conditions": [[each.quantity, _fields(each)] for each in self.conditions],
            "windings": [asdict(loop) for loop in self.windings],
            "unfitted": self.unfitted,
            "spare_levels": self.spare_levels,
            "dimensions": self.dimensions,
        }

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> Criterion:
        conditions = [_condition(quantity, fields) for quantity, fields in stored["conditions"]]
        windings = [Truncation(**loop) for loop in stored["windings"] or ()]
        dimensions = stored.get("dimensions", DEFAULT_DIMENSIONS)
        return Criterion(conditions, windings, stored["unfitted"], stored["spare_levels"], dimensions)

    def _series_lengths(self, sector: Sector) -> list[int]:
        return list(Counter(self.states[row].series for row in self.rows[sector]).values())

    def _check(self) -> None:
        seen = set()
        for condition in self.conditions:
            key = (condition.quantity, condition.states or condition.state, getattr(condition, "member", 0))
            if key in seen:
                both = ": a state of J ≠ 0 stands for both parities" * (len(condition.states) == 2)
                raise InputError(f"{condition.state} is listed twice{both}")
            seen.add(key)
        if self.conditions and not any(condition.scale_power for condition in self.conditions):
            raise InputError("at least one state needs a mass or a speed: that is what fixes the scale")
        for state in self.states:
            below = state._replace(excitation=state.excitation - 1)
            if state.excitation and state not in self.masses and below not in self.states:
                raise InputError(f"{state.label} needs {below.label} below it: list it, even without weights")
        orders = math.prod(
            math.perm(count, len(self.rows[sector]))
            // math.prod(map(math.factorial, self._series_lengths(sector)))
            for sector, count in self.counts.items()
        )
        if not self.masses_give_labels and orders > MOST_LABELLINGS:
            raise InputError(
                f"these states can be labelled in {orders:,} ways, and at most {MOST_LABELLINGS:,} are "
                "tried: list fewer, or give each a mass"
            )


def _fields(condition: Condition) -> dict[str, Any]:
    """Of a user's function, only a reference to its file is kept."""
    if type(condition) is not KINDS.get(condition.quantity):
        kind = type(condition).__name__
        raise InputError(f"a condition of your own class {kind} cannot be stored: write it as a function")
    if isinstance(condition, Function):
        named = condition.function
        return vars(condition) | {"function": named.record if isinstance(named, Reference) else None}
    return asdict(condition)


def _condition(quantity: str, fields: dict[str, Any]) -> Condition:
    if named := fields.get("function"):
        fields = fields | {"function": Reference.from_record(named)}
    return KINDS[quantity](**fields)


def _interleavings(levels: list[int], lengths: list[int]) -> Iterator[tuple[int, ...]]:
    if not lengths:
        yield ()
        return
    for taken in itertools.combinations(levels, lengths[0]):
        for rest in _interleavings([level for level in levels if level not in taken], lengths[1:]):
            yield (*taken, *rest)


# About as many full solutions as a search takes, for its anchors and to check its minima.
FULL_SOLUTIONS = 12


def subspace_bytes(truncations: Sequence[Truncation], counts: Mapping[Block, int], curvatures: bool) -> int:
    """Memory for the subspaces, in single precision.

    With curvatures they hold responses too, and both parities.
    """
    numbers = sum(
        count_states(truncation, sector_of(block)) * (count + 1)
        for truncation in truncations
        for block, count in counts.items()
        if isinstance(block, Sector | Moving)
    )
    return 4 * FULL_SOLUTIONS * numbers * (5 if curvatures else 1)
