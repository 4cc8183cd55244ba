"""Rule `parity`: ⟨P2f⟩ of each level, at one coupling point."""

from __future__ import annotations

from typing import Any

from lctl.pipeline.stages.sector_spectra import sector_spectra
from lctl.pipeline.task import Task


def measure_parity(task: Task, **settings: Any) -> dict[str, Any]:
    from lctl.observables import free_parity

    return {
        "sectors": [
            {
                "P1": found.basis.sector.P1,
                "C": found.basis.sector.C,
                "M2": found.M2,
                "P2f": free_parity(found),
            }
            for found in sector_spectra(task, **settings)
        ]
    }
