"""What the config asks to be fitted, as the settings of a job."""

from __future__ import annotations

from typing import Any, NamedTuple

from lctl.analysis.trajectory.cost import FULL_SOLUTIONS, subspace_bytes
from lctl.basis.counting import count_states
from lctl.parameters import Sector, Truncation
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.solve_cost import solve_cost

# A search on the projected matrices of one truncation.
SEARCH_SECONDS = 1.0
# A fit with no masses checks more minima.
LORENTZ_FACTOR = 10


class Problem(NamedTuple):
    """`K` is the largest that needs vertex tables, and `states` the size of the largest basis."""

    objective: str
    settings: dict[str, Any]
    K: float
    states: int
    cost: Cost


def fit_problem(plan: Plan, truncation: Truncation | None = None) -> Problem:
    """With `truncation`, the same fit at that cut-off alone. Its winding modes then have the same room."""
    section, tension = plan.config.fit, plan.config.string_tension
    truncations = section.truncations or plan.config.truncations
    if truncation:
        truncations = (truncation,)
        tension = tension.model_copy(
            update={"K": truncation.K, "extra_links": truncation.link_numbers[-1] - 2}
        )
    # The lattice's values, not its file's name: an edit to the file then reruns the fit, and a move does not.
    criterion = section.criterion(tension.loops())
    settings: dict[str, Any] = {
        "criterion": criterion.to_dict(),
        "truncations": [[each.K, each.p_max] for each in truncations],
        "free": section.free_couplings(),
        "fixed": section.fixed_couplings(),
        "max_chi2_per_dof": section.max_chi2_per_dof,
    }
    counts, moving = criterion.counts, bool(criterion.moving)
    loops = criterion.windings if moving else []
    solves = [solve_cost(each, (sector,), count) for each in truncations for sector, count in counts.items()]
    once = sum(solves + [solve_cost(loop, (Sector(reversal=1),), 1) for loop in loops], Cost(seconds=0))
    seconds = FULL_SOLUTIONS * once.seconds / 2 + SEARCH_SECONDS * len(truncations)
    cost = Cost(
        seconds * (1 if criterion.masses else LORENTZ_FACTOR),
        once.memory + subspace_bytes(truncations, counts, moving),
        once.states,
        # Most of the work on a small basis is serial.
        threaded=once.states > 100_000,
    )
    K = max(truncation.K for truncation in (*truncations, *loops))
    return Problem(criterion.name, settings, K, max(map(count_states, truncations)), cost)
