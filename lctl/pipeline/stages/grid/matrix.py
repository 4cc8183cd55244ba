"""Rule `matrix`: the dense blocks of the four terms of M², at one m² and truncation."""

from __future__ import annotations

from typing import Any

from lctl.hamiltonian.blocks import term_blocks
from lctl.parameters import Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def build_matrix(task: Task, *, K: float, p_max: int | None) -> dict[str, Any]:
    return term_blocks(Truncation(K, p_max), stored_vertices(task))
