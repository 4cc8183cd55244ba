"""From plain numbers to the lowest levels of one sector or of several."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lctl.basis import Basis, count_states
from lctl.basis.counting import check_size
from lctl.parameters import Couplings, Sector, Truncation, checked_at_least, matching_sectors
from lctl.solver.cost import index_bytes, require_memory, solver_bytes
from lctl.solver.validity import warn_if_counterterm_is_far
from lctl.terms import takes_couplings
from lctl.threads import thread_count
from lctl.vertices import vertex_tables

if TYPE_CHECKING:
    from lctl.solver.levels import Progress, Spectrum


@dataclass(frozen=True, eq=False)
class Levels:
    """The lowest levels over the sectors asked for, in rising order, with M² in units of g²N/a.

    `by_sector` has that many levels of each sector, with their eigenvectors.
    """

    M2: np.ndarray
    sectors: list[Sector]
    residuals: np.ndarray
    by_sector: dict[Sector, Spectrum]

    @property
    def tachyon(self) -> bool:
        return any(found.tachyon for found in self.by_sector.values())


@takes_couplings
def spectrum(
    *,
    K: float | str,
    m2: float,
    p_max: int | None = None,
    P1: int | None = None,
    C: int | None = None,
    winding: int = 0,
    reversal: int | None = None,
    one_link: bool = False,
    aP: float = 0.0,
    levels: int = 5,
    scheme: str = "exact",
    counterterm: float | None = None,
    group: str = "SU",
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
    **couplings: float,
) -> Levels:
    """The lowest levels of all sectors that carry the labels given. At aP ≠ 0, M² is E = 2P⁺P⁻.

    A long solve reports to `progress`, or to standard error if that is a terminal.
    """
    truncation = Truncation(K, p_max, winding, one_link)
    strengths, tables = Couplings(**couplings), vertex_tables(m2, scheme, counterterm, group)
    sectors = matching_sectors(Sector(P1, C, reversal), truncation.winding, aP)
    levels, threads = checked_at_least("levels", levels, 1), thread_count(threads)
    check_size(truncation)
    *others, largest = sorted(count_states(truncation, sector) for sector in sectors)
    held = 8 * sum(states * min(levels, states) for states in others)
    needed = len(sectors) * index_bytes(truncation) + solver_bytes(largest, levels) + held
    require_memory(needed, largest, f"a sector of {truncation},")

    # Imported after the checks, so that bad input is refused at once.
    from lctl.hamiltonian import Hamiltonian
    from lctl.solver.levels import solve

    if progress is None and sys.stderr and sys.stderr.isatty():
        progress = print_progress
    bases = [Basis(truncation, sector) for sector in sectors]
    first = Hamiltonian(bases[0], tables, strengths, aP, threads)
    warn_if_counterterm_is_far(first)
    by_sector = {
        basis.sector: solve(first.on(basis), levels, tolerance, progress=progress) for basis in bases
    }
    M2 = np.concatenate([found.M2 for found in by_sector.values()])
    residuals = np.concatenate([found.residuals for found in by_sector.values()])
    labels = [sector for sector, found in by_sector.items() for _ in found.M2]
    lowest = np.argsort(M2, kind="stable")[:levels]
    return Levels(M2[lowest], [labels[level] for level in lowest], residuals[lowest], by_sector)


def print_progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
