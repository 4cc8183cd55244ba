"""From plain numbers to the lowest levels of one sector or of several."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from lctl.basis import count_states
from lctl.basis.counting import check_size, index_bytes
from lctl.hamiltonian.hadrons import basis_of, hamiltonian_on
from lctl.parameters import Couplings, Sector, Truncation, checked_at_least
from lctl.solver.cost import solver_bytes
from lctl.solver.levels import Progress, solve_trial
from lctl.solver.result import Levels
from lctl.solver.validity import tachyon, warn, warn_if_counterterm_is_far, warn_if_fewer
from lctl.spacetime import DEFAULT_DIMENSIONS
from lctl.store.checkpoints import checkpoints_in
from lctl.support.arguments import checked_callable
from lctl.support.memory import require_memory
from lctl.support.progress_bar import in_turn, progress_bar
from lctl.support.threads import thread_count
from lctl.terms import Term, beyond_the_paper, check_theory_has, named_couplings, takes_couplings
from lctl.vertices import VertexTables, vertex_tables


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
    dimensions: str = DEFAULT_DIMENSIONS,
    irrep: str | None = None,
    winding_y: int = 0,
    aP_y: float = 0.0,
    checkpoint: str | Path | None = None,
    terms: Iterable[Term] = (),
    **couplings: float,
) -> Levels:
    """The lowest levels of all sectors that carry the labels given. At aP ≠ 0, M² is E = 2P⁺P⁻.

    A doublet of irrep E is listed once.
    A long solve reports to `progress`, or else shows a bar on a terminal and in a notebook.

    Args:
        p_max: most links in a word; None or an empty cell for no limit

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> found.M2.round(3).tolist()
    [2.7, 9.551]
    """
    truncation = Truncation(K, p_max, winding, one_link, dimensions, winding_y)
    tables = vertex_tables(m2, scheme, counterterm, group, terms=terms)
    strengths = named_couplings(spectrum, couplings, tables.terms)
    sectors = truncation.sectors(Sector(P1, C, reversal, irrep), aP, aP_y)
    check_theory_has(tables.scheme, truncation.dimensions, beyond_the_paper(strengths))
    return lowest_levels(
        truncation, sectors, tables, strengths, aP, aP_y, levels, tolerance, threads, progress, checkpoint
    )


def lowest_levels(
    truncation: Truncation,
    sectors: Sequence[Sector],
    tables: VertexTables,
    couplings: Couplings,
    aP: float = 0.0,
    aP_y: float = 0.0,
    levels: int = 5,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
    checkpoint: str | Path | None = None,
) -> Levels:
    """Of glueballs or of mesons, over these sectors."""
    levels, threads = checked_at_least("levels", levels, 1), thread_count(threads)
    checked_callable("progress", progress)
    check_size(truncation)
    *others, largest = sorted(count_states(truncation, sector) for sector in sectors)
    held = 8 * sum(states * min(levels, states) for states in others)
    needed = len(sectors) * index_bytes(truncation) + solver_bytes(largest, levels) + held
    require_memory(needed, largest, f"a sector of {truncation},")

    with checkpoints_in(checkpoint) as kept, progress_bar("spectrum", progress):
        first = hamiltonian_on(truncation, sectors[0], tables, couplings, aP, threads, aP_y)
        bases = [first.basis, *(basis_of(truncation, sector) for sector in sectors[1:])]
        warn_if_counterterm_is_far(first)
        by_sector = {
            basis.sector: solve_trial(first.on(basis), levels, tolerance, None, progress, kept)
            for basis in in_turn(bases, lambda basis: basis.size, lambda basis: str(basis.sector))
        }
    M2 = np.concatenate([found.M2 for found in by_sector.values()])
    residuals = np.concatenate([found.residuals for found in by_sector.values()])
    labels = [sector for sector, found in by_sector.items() for _ in found.M2]
    lowest = np.argsort(M2, kind="stable")[:levels]
    result = Levels(M2[lowest], [labels[level] for level in lowest], residuals[lowest], by_sector)
    warn_if_fewer(len(result), levels)
    if result.tachyon:
        warn(tachyon(f"tachyon: the lowest level has M2 = {result.M2[0]:.6g}", "tachyon", truncation))
    return result
