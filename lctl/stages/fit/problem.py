"""What the config asks to be fitted: as the params of a rule, and as the arguments that its job passes on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lctl.parameters import Couplings, Truncation
from lctl.runs.job import Job, NoResult
from lctl.stages.fit import Criterion, Minimum, fit_couplings
from lctl.stages.fit.branches import is_same_branch
from lctl.stages.string_tension import winding_truncation

if TYPE_CHECKING:
    from lctl.config.model import Config


def fit_problem(config: Config) -> dict[str, Any]:
    section = config.fit
    return {
        # The lattice's values, not its file's name: an edit to the file reruns the fit, and a move does not.
        "criterion": section.criterion(config.string_tension.loops()).to_dict(),
        "truncations": [[each.K, each.p_max] for each in config.fit_truncations],
        "free": section.free_couplings(),
        "fixed": section.fixed_couplings(),
        "max_chi2_per_dof": section.max_chi2_per_dof,
    }


def problem_at(
    problem: dict[str, Any], truncation: Truncation | None = None
) -> tuple[Criterion, Sequence[Truncation]]:
    """As configured, or at one other cut-off. The winding modes then have its K, and as many spare links."""
    criterion = Criterion.from_dict(problem["criterion"])
    if truncation is None:
        return criterion, [
            Truncation(K, p_max, dimensions=criterion.dimensions) for K, p_max in problem["truncations"]
        ]
    if criterion.needs_windings:
        spare = truncation.link_numbers[-1] - 2
        criterion.windings = [
            winding_truncation(each.winding, truncation.K, spare, False, each.dimensions, each.winding_y)
            for each in criterion.windings
        ]
    return criterion, [truncation]


def fit_arguments(job: Job, m2: float | None = None, truncation: Truncation | None = None) -> dict[str, Any]:
    """The arguments that `fit_couplings` and `chi2_map` share."""
    tables, (criterion, truncations) = job.vertices(m2), problem_at(job.params["problem"], truncation)
    known = {"criterion": criterion, "truncations": truncations, "m2": tables.m2, "tables": tables}
    return job.params["problem"] | known | {"progress": job.log}


def refitted(
    job: Job, truncation: Truncation | None = None, shift: float = 0.0, start: Couplings | None = None
) -> Minimum:
    """The trajectory's point with all its levels, at another cut-off or with the counterterm shifted."""
    couplings, arguments = start or job.point.couplings, fit_arguments(job, truncation=truncation)
    arguments["max_chi2_per_dof"] = math.inf
    if shift:
        arguments["tables"] = arguments["tables"].with_counterterm(arguments["tables"].counterterm + shift)
    fit = fit_couplings(**arguments, starts=[couplings], levels=job.params["levels"])
    if not fit.chosen:
        raise NoResult(fit.verdict)
    if not is_same_branch(fit.m2, Minimum.from_dict(job.result("fit")["minimum"]), fit.chosen):
        raise NoResult(f"the fit leaves the trajectory's branch, for {fit.chosen.couplings}")
    return fit.chosen
