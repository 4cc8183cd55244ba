"""Rule `branch_tension`: a²σ at every minimum of a lattice fit, which itself needs no winding modes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lctl.analysis.string_tension import fit_winding_modes, winding_truncation
from lctl.analysis.trajectory.results import Fit, Minimum
from lctl.parameters import Couplings, Sector
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task

if TYPE_CHECKING:
    from lctl.hamiltonian import Hamiltonian

TOLERANCE = 1e-4


def measure_tensions(task: Task, *, windings: list[tuple[int, float, int]]) -> dict[str, Any]:
    """For each fit that has a result, a²σ at each of its minima."""
    from lctl.basis import Basis
    from lctl.hamiltonian import Hamiltonian

    bases = [Basis(winding_truncation(*winding), Sector(reversal=1)) for winding in windings]
    tensions = []
    for index, result in enumerate(task.inputs["fits"]):
        if result.ok:
            tables = stored_vertices(task, f"vertices_{index}")
            loops = [Hamiltonian(basis, tables, threads=task.threads) for basis in bases]
            tensions.append([_tension(loops, minimum) for minimum in Fit.from_dict(result["fit"]).minima])
    return {"a2_sigma": tensions}


def _tension(loops: list[Hamiltonian], minimum: Minimum) -> float:
    from lctl.solver import solve

    # λ3 acts on no winding state.
    couplings = Couplings(minimum.couplings.lambda1, minimum.couplings.lambda2)
    M2 = [solve(loop.with_couplings(couplings), 1, TOLERANCE).M2[0] for loop in loops]
    return minimum.scale * fit_winding_modes([loop.basis.truncation.winding for loop in loops], M2).slope
