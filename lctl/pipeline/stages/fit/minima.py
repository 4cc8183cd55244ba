"""Rule `minima`: the local minima of χ² at one m²."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from lctl.analysis.lattice_level import LatticeLevel
from lctl.analysis.string_tension import winding_truncation
from lctl.analysis.trajectory import LatticeData, LorentzInvariance, LorentzState, fit_couplings
from lctl.parameters import Couplings, Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def find_minima(task: Task, *, problem: dict[str, Any], starts: list[list[float]]) -> dict[str, Any]:
    fit = fit_couplings(**fit_arguments(task, problem), starts=[Couplings(*start) for start in starts])
    chosen = fit.chosen
    if chosen is None:
        task.warn(fit.verdict, severity="failed")
    point = chosen and {**vars(chosen.couplings), "scale": chosen.scale}
    return {"point": point, "fit": asdict(fit)}


def fit_arguments(task: Task, problem: dict[str, Any]) -> dict[str, Any]:
    """The arguments that `fit_couplings` and `chi2_map` share, from what `fit_problem` planned."""
    tables = stored_vertices(task)
    criterion: LatticeData | LorentzInvariance
    if problem["objective"] == "lattice":
        criterion = LatticeData(
            [LatticeLevel(*level) for level in problem["levels"]],
            problem["truncation_error"],
            average_doublets=False,
            spare_levels=problem["spare_levels"],
        )
    else:
        windings = [winding_truncation(*winding) for winding in problem["windings"]]
        criterion = LorentzInvariance([LorentzState(**state) for state in problem["weights"]], windings)
    return {
        "criterion": criterion,
        "m2": tables.m2,
        "scheme": tables.scheme,
        "tables": tables,
        "truncations": [Truncation(*truncation) for truncation in problem["truncations"]],
        "lambda3": problem["lambda3"],
        "max_chi2_per_dof": problem["max_chi2_per_dof"],
        "progress": task.log,
    }
