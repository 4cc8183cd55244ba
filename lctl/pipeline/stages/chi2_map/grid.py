"""Rule `chi2_grid`: χ² over (λ1, λ2) at one m²."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from lctl.analysis.trajectory import chi2_map
from lctl.pipeline.stages.fit.minima import fit_arguments
from lctl.pipeline.task import Task


def map_chi2(
    task: Task, *, problem: dict[str, Any], lambda1: list[float], lambda2: list[float]
) -> dict[str, Any]:
    return asdict(chi2_map(**fit_arguments(task, problem), lambda1=lambda1, lambda2=lambda2))
