"""What the config asks to be fitted, as the settings of a job."""

from __future__ import annotations

from typing import Any, NamedTuple

from lctl.analysis.string_tension import winding_truncation
from lctl.analysis.trajectory.cost import FULL_SOLUTIONS, subspace_bytes
from lctl.basis.counting import count_states
from lctl.parameters import Sector
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.solve_cost import solve_cost

# A search on the projected matrices of one truncation.
SEARCH_SECONDS = 1.0
# A Lorentz fit checks more minima, and finds responses as well as levels.
LORENTZ_FACTOR = 10


class Problem(NamedTuple):
    """`K` is the largest that needs vertex tables, and `states` the size of the largest basis."""

    settings: dict[str, Any]
    K: float
    states: int
    cost: Cost


def winding_settings(plan: Plan) -> list[tuple[int, float, int]]:
    """The arguments of `winding_truncation` for each winding."""
    section = plan.config.string_tension
    return [(winding, section.K, section.extra_links) for winding in section.windings]


def fit_problem(plan: Plan) -> Problem:
    section = plan.config.fit
    truncations = section.truncations or plan.config.truncations
    settings: dict[str, Any] = {
        "objective": section.objective,
        "truncations": [[truncation.K, truncation.p_max] for truncation in truncations],
        "lambda3": section.fixed_lambda3(),
        "max_chi2_per_dof": section.max_chi2_per_dof,
    }
    moving = section.objective == "lorentz"
    if moving:
        loops = [winding_truncation(*winding) for winding in winding_settings(plan)]
        counts = section.lorentz_invariance().counts
        settings |= {
            "weights": [row.model_dump() for row in section.weights],
            "windings": winding_settings(plan),
        }
    else:
        data, loops = section.lattice_data(), []
        counts = data.counts
        # The values, not the file's name: an edit to the file then reruns the fit, and a move does not.
        settings |= {
            "levels": data.levels,
            "truncation_error": section.truncation_error,
            "spare_levels": section.spare_levels,
        }

    solves = [solve_cost(each, (sector,), count) for each in truncations for sector, count in counts.items()]
    once = sum(solves + [solve_cost(loop, (Sector(reversal=1),), 1) for loop in loops], Cost(seconds=0))
    seconds = FULL_SOLUTIONS * once.seconds / 2 + SEARCH_SECONDS * len(truncations)
    cost = Cost(
        seconds * (LORENTZ_FACTOR if moving else 1),
        once.memory + subspace_bytes(truncations, counts, moving),
        once.states,
        # Most of the work on a small basis is serial.
        threaded=once.states > 100_000,
    )
    K = max(truncation.K for truncation in (*truncations, *loops))
    return Problem(settings, K, max(map(count_states, truncations)), cost)
