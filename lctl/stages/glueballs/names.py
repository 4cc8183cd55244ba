"""Which state each level is taken to be, what was fitted of it, and whether its spin bears the name out."""

from __future__ import annotations

from collections.abc import Sequence

from lctl.fitter.conditions import MovingSpeed, State
from lctl.fitter.criterion import Criterion
from lctl.fitter.minima import FittedLevel, Minimum
from lctl.fitter.problem import FitProblem, Progress
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import SECTORS_AT_REST
from lctl.point import Point
from lctl.spacetime import ONE_AXIS, TWO_AXES
from lctl.stages.spin import free_parities, spin_parity_of, spin_verdict
from lctl.tables.columns import Row

# The free parity is sampled, and good to about 0.02.
PARITY_TOLERANCE = 1e-4


def with_lattice_labels(levels: Sequence[FittedLevel], lattice: Sequence[LatticeLevel]) -> list[FittedLevel]:
    """Above the labelled levels of a sector, the others take the lattice's remaining states in order."""
    named, dimensions = {}, TWO_AXES.name if any(level.irrep for level in levels) else ONE_AXIS.name
    by_mass = sorted(lattice, key=lambda state: state.M_over_sqrt_sigma)
    members = [member for state in by_mass for member in State.named(state.label).members(dimensions)]
    for sector in {level.sector for level in levels}:
        own = sorted((each for each in levels if each.sector == sector), key=lambda each: each.level)
        taken = {each.state: each.level for each in own if each.state}
        left = [state for state in members if state.sector == sector and state.label not in taken]
        above = [each for each in own if each.level > max(taken.values(), default=-1)]
        for level, state in zip(above, left, strict=False):
            named[level] = level._replace(state=state.label, J=state.J)
    return [named.get(level, level) for level in levels]


def state_cells(level: FittedLevel, criterion: Criterion, lattice: Sequence[LatticeLevel]) -> Row:
    """Which state a level is, whether its mass was fitted, and what the lattice measures for it."""
    measured = next((state for state in lattice if state.label == level.state), None)
    return {
        **{name: getattr(level, name) for name in ("state", "J", "P1", "irrep", "C", "level")},
        "status": "fitted" if level.state in [state.label for state in criterion.masses] else "predicted",
        "lattice": measured and measured.M_over_sqrt_sigma,
        "lattice_error": measured and measured.error,
    }


def has_speed(level: FittedLevel, minimum: Minimum, criterion: Criterion) -> bool:
    place = sum(
        each.sector.multiplicity for each in minimum.levels if each.C == level.C and each.M2 < level.M2
    )
    moving = [(each.C, each.level) for each in criterion.conditions if isinstance(each, MovingSpeed)]
    return (level.C, place) in moving or any(
        state.label == level.state for states in criterion.speed_states for state in states
    )


def listed_parities(point: Point, problem: FitProblem, levels: int, progress: Progress) -> list[Row]:
    """⟨P2f⟩ in each sector at the fit's own cut-offs, since levels may change their order at others."""
    sectors = SECTORS_AT_REST[ONE_AXIS.name]
    most = max(levels, *(problem.criterion.level_counts.get(each, 0) for each in sectors))
    finest = max(problem.truncations, key=lambda cut: (cut.K, cut.link_numbers[-1]))
    labels = [{"P1": each.P1, "C": each.C} for each in sectors]
    return free_parities(point, finest, labels, most, PARITY_TOLERANCE, None, progress)["sectors"]


def spin_cells(level: FittedLevel, parities: Sequence[Row], threshold: float) -> Row:
    """The level's own estimate of (−1)^J, set against its name."""
    for sector in parities:
        if (sector["P1"], sector["C"]) == (level.P1, level.C):
            spin_parity = spin_parity_of(sector["P1"], sector["P2f"][level.level], threshold)
            return {"spin_parity": spin_parity, "spin_verdict": spin_verdict(spin_parity, level.J)}
    return {}
