"""χ² of the fit over (λ1, λ2), with its local minima: the other trajectories of section 4.3."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lctl.analysis.trajectory.fit import check_mappable
from lctl.analysis.trajectory.region import coupling_units
from lctl.errors import InputError
from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.chi2_map.grid import map_chi2
from lctl.pipeline.stages.chi2_map.table import CHI2_MAP, write_table
from lctl.pipeline.stages.fit.problem import fit_problem
from lctl.pipeline.stages.grid.jobs import vertices_jobs

TABLES = (CHI2_MAP,)
TABLE_2_M2 = 0.065
# In units of the bound of Eq. (bounds), which is at −1.
DEFAULT_AXIS = np.linspace(-1, 1, 41)
SECONDS_PER_CELL = 0.02


def add_jobs(plan: Plan) -> None:
    config, section = plan.config, plan.config.chi2_map
    try:
        problem = fit_problem(plan)
        check_mappable(config.fit.free_couplings())
    except InputError:
        # The stage is planned even when it is off, and the settings of a fit that is off need not make sense.
        if section.enabled:
            raise
        return
    maps = []
    for m2 in section.m2 or [min(config.m2, key=lambda m2: abs(m2 - TABLE_2_M2))]:
        lambda1, lambda2 = (
            given or np.round(unit * DEFAULT_AXIS, 6).tolist()
            for given, unit in zip(
                (section.lambda1, section.lambda2), coupling_units(m2).values(), strict=True
            )
        )
        seconds = 3 * problem.cost.seconds + SECONDS_PER_CELL * len(lambda1) * len(lambda2)
        maps.append(
            plan.compute(
                "chi2_grid",
                map_chi2,
                label=f"chi2 map, m2 = {m2:.12g}",
                settings={"problem": problem.settings, "lambda1": lambda1, "lambda2": lambda2},
                inputs={"vertices": vertices_jobs(plan, m2, problem.K)},
                cost=replace(problem.cost, seconds=seconds, memory=2 * problem.cost.memory),
            )
        )
    plan.publish(
        "chi2_map_table",
        write_table,
        tables=TABLES,
        settings={"theory": config.theory._asdict(), "objective": problem.objective},
        inputs={"maps": maps},
    )
