"""Rule `basis`: the index tables of one truncation, which all of its sectors share."""

from __future__ import annotations

from typing import Any

from lctl.basis.momenta import MomentumTables
from lctl.parameters import Truncation
from lctl.pipeline.task import Task


def build_basis(task: Task, *, K: float, p_max: int | None) -> dict[str, Any]:
    return MomentumTables(Truncation(K, p_max)).arrays()
