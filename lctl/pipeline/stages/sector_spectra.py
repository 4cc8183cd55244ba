"""The eigenvectors of each sector, for jobs that look inside the levels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lctl.parameters import Sector, Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task

if TYPE_CHECKING:
    from lctl.solver import Spectrum


def sector_spectra(
    task: Task, *, K: float, p_max: int | None, sectors: list[list[int]], levels: int, tolerance: float
) -> Iterator[Spectrum]:
    """The lowest levels of each sector in turn, at the job's point."""
    from lctl.basis import Basis
    from lctl.hamiltonian import Hamiltonian
    from lctl.solver import solve

    tables = stored_vertices(task)
    for P1, C in sectors:
        basis = Basis(Truncation(K, p_max), Sector(P1, C))
        hamiltonian = Hamiltonian(basis, tables, task.point.couplings, threads=task.threads)
        spectrum = solve(hamiltonian, levels, tolerance, progress=task.log)
        if spectrum.tachyon:
            task.warn(f"{basis.sector} has a tachyon: M² = {spectrum.M2[0]:.4g}")
        yield spectrum
