"""Rule `spectrum`: the lowest levels of every sector, at one coupling point and truncation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lctl.basis import Basis
from lctl.basis.momenta import MomentumTables
from lctl.errors import ConvergenceError
from lctl.parameters import Sector, Truncation
from lctl.pipeline.task import NoResult, Task
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.solver import Spectrum

SHAPES = ("+-", "++--", "+-+-", "+++---", "++-+--", "+-+-+-")


def solve_spectrum(
    task: Task,
    *,
    K: float,
    p_max: int | None,
    sectors: list[list[int]],
    levels: int,
    tolerance: float,
    wavefunctions: bool,
) -> dict[str, Any]:
    """Arrays with a row for each level, sector after sector; see `_level_arrays`."""
    from lctl.hamiltonian import Hamiltonian
    from lctl.solver import solve

    point, truncation = task.point, Truncation(K, p_max)
    momenta = MomentumTables(truncation, known=task.result("basis").data())
    tables, blocks = VertexTables(point.m2, **point.theory._asdict()), task.result("matrix").data()
    parts, saved, failures = [], [], []
    for sector in (Sector(P1, C) for P1, C in sectors):
        basis = Basis(truncation, sector, momenta)
        task.log(f"{sector}: {basis.size:,} states")
        hamiltonian = Hamiltonian(basis, tables, point.couplings, threads=task.threads, blocks=blocks)
        try:
            spectrum = solve(hamiltonian, levels=levels, tolerance=tolerance, progress=task.log)
        except ConvergenceError as problem:
            failures.append(str(problem))
            continue
        if spectrum.tachyon:
            task.warn(f"{sector} has a tachyon: M² = {spectrum.M2[0]:.4g}")
        parts.append(_level_arrays(spectrum))
        if wavefunctions:
            from lctl.store.wavefunctions import wavefunction_record

            saved.append(wavefunction_record(spectrum))
        # The next sector needs the room.
        del spectrum
    if not parts:
        raise NoResult("; ".join(failures))
    for failure in failures:
        task.warn(failure, severity="failed")
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return arrays | {"link_numbers": list(truncation.link_numbers), "wavefunctions": saved}


def _level_arrays(spectrum: Spectrum) -> dict[str, np.ndarray]:
    from lctl.observables import fingerprints, link_probabilities, shape_probabilities

    basis, count = spectrum.basis, len(spectrum.M2)
    links, shapes = link_probabilities(spectrum), shape_probabilities(spectrum)
    absent = np.zeros(count)
    return {
        "P1": np.full(count, basis.sector.P1),
        "C": np.full(count, basis.sector.C),
        "level": np.arange(count),
        "states": np.full(count, basis.size),
        "M2": spectrum.M2,
        "residual": spectrum.residuals,
        "tachyon": np.full(count, spectrum.tachyon),
        "link_probabilities": np.column_stack([links.get(p, absent) for p in basis.truncation.link_numbers]),
        "shape_probabilities": np.column_stack([shapes.get(shape, absent) for shape in SHAPES]),
        "fingerprints": fingerprints(spectrum),
    }
