"""From plain numbers to the potential between two static sources."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from lctl.basis import Basis
from lctl.basis.open_words import K_MAX_PER_LINK, OpenTruncation
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.parameters import Truncation, checked_at_least
from lctl.solver.cost import require_sources, search_sizes
from lctl.solver.diagram import level_diagram
from lctl.solver.eigenpairs import IN_DOUBT
from lctl.solver.iterative import Iteration
from lctl.solver.levels import Progress, solve_trial
from lctl.solver.protocol import Eigenproblem
from lctl.solver.result import ROUNDING
from lctl.solver.tall import blas_threads
from lctl.solver.validity import LIFTING_LAMBDA3, tachyon, warn, warn_if_counterterm_is_far, warn_if_fewer
from lctl.support.arguments import checked_callable, real
from lctl.support.display import Columns, Tabular
from lctl.support.progress_bar import progress_bar
from lctl.support.threads import thread_count
from lctl.terms import (
    Couplings,
    Term,
    beyond_the_paper,
    changed,
    check_theory_has,
    named_couplings,
    takes_couplings,
)
from lctl.vertices import VertexTables, vertex_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# L should stay below this fraction of π/δ, which is half the period of space.
LONGEST_FRACTION = 0.6
SMALLEST_K_MAX, LARGEST_K_MAX, LARGEST_L = 1e-3, 1e4, 1e6
SMALL_LOOPS = Truncation(6, 6)
# From this many states on, a start saves more than it costs.
WORTH_A_START = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Potential(Tabular):
    """The lowest levels V between two static sources, in rising order, in units of √(g²N/a).

    `residuals` bound their errors at these cut-offs. `in_doubt` is set if a level may have been missed.

    >>> lctl.potential(n=0, L=2, k_max=4, K=14, p_max=0, m2=0.065).V.tolist()
    [1.0]
    """

    V: np.ndarray
    residuals: np.ndarray
    states: int
    in_doubt: bool
    description: str

    def plot(self, ax: Axes | None = None) -> Axes:
        """A level diagram, on new axes unless some are given."""
        return level_diagram(ax, ["static sources"] * len(self.V), self.V, "V in √(g²N/a)")

    def _columns(self) -> Columns:
        return {"level": range(len(self.V)), "V": self.V.tolist(), "residual": self.residuals.tolist()}

    def _parts(self) -> list[str | Columns]:
        doubt = IN_DOUBT * self.in_doubt
        return [f"Potential: {self.states:,} states; V in √(g²N/a)", self.description, self._columns(), doubt]


@takes_couplings
def potential(
    *,
    n: int,
    L: float,
    k_max: float,
    K: float | str,
    p_max: int,
    m2: float,
    levels: int = 1,
    scheme: str = "exact",
    counterterm: float | None = None,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
    terms: Iterable[Term] = (),
    **couplings: float,
) -> Potential:
    """V(n, L) between a static quark and antiquark in 2+1 dimensions, and its excited levels.

    Terms with two traces, such as λ3, do not act, nor do those of a whole loop.

    Args:
        n: transverse distance, in sites
        L: longitudinal distance, in 1/√(g²N/a)
        k_max: most momentum that the links carry in all, in √(g²N/a)
        K: how many steps δ = k_max/K that is

    >>> lctl.potential(n=1, L=2, k_max=4, K=16, p_max=1, m2=0.065).V.round(2).tolist()
    [1.59]
    """
    truncation = OpenTruncation(n, K, p_max)  # type: ignore[arg-type]
    tables = vertex_tables(m2, scheme, counterterm, terms=terms)
    strengths = named_couplings(potential, couplings, tables.terms)
    with progress_bar("potential", progress):
        found = levels_between(truncation, L, k_max, tables, strengths, levels, tolerance, threads, progress)
    warn_if_fewer(len(found), levels)
    return found


def levels_between(
    truncation: OpenTruncation,
    L: float,
    k_max: float,
    tables: VertexTables,
    couplings: Couplings,
    levels: int = 1,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Potential:
    """`potential`, with all its checks and warnings, for a caller who has the tables and couplings."""
    L, k_max = checked_extent(L, k_max)
    check_theory_has(tables.scheme, truncation.dimensions, beyond_the_paper(couplings))
    levels, threads = checked_at_least("levels", levels, 1), thread_count(threads)
    checked_callable("progress", progress)
    require_sources(truncation, levels)
    for advice in cutoff_advice(truncation, L, k_max, tables.m2):
        warn(advice)

    operator = SourceHamiltonian(truncation, L, k_max, tables, couplings, threads)
    warn_if_counterterm_is_far(operator)
    found = solve_trial(operator, levels, tolerance, _start(operator, levels, progress), progress)
    if truncation.link_numbers[-1] and (M2 := lightest_loop(tables, couplings)) < -ROUNDING:
        warn(tachyon(f"the closed loops have a tachyon: M² = {M2:.4g} at {SMALL_LOOPS}", kind="tachyon"))
    states = sum(truncation.counts.values())
    return Potential(
        found.values, found.residuals, states, found.in_doubt, f"{truncation}, {operator.description}"
    )


def _start(operator: SourceHamiltonian, levels: int, progress: Progress | None) -> np.ndarray | None:
    """The levels with two links fewer. They are nearer to these than those of another L are."""
    fewest = 4 * search_sizes(levels)[1]
    if operator.size < WORTH_A_START or not (fewer := operator.smaller(fewest, operator.size - 1)):
        return None
    rows = np.zeros((levels, operator.size))
    with blas_threads(1):
        rows[:, fewer[1]] = Iteration(Eigenproblem(fewer[0]), levels, progress).lowest(1e-3, None).vectors
    return rows


@lru_cache(maxsize=1)
def lightest_loop(tables: VertexTables, couplings: Couplings) -> float:
    """V does not show a tachyon, so the closed loops are asked. One that λ3 can lift does not count."""
    bases = [Basis(SMALL_LOOPS, part) for part in SMALL_LOOPS.sectors()]
    first = Hamiltonian(bases[0], tables, changed(couplings, lambda3=LIFTING_LAMBDA3), threads=1)
    with blas_threads(1):
        return min(np.linalg.eigvalsh(first.on(basis).to_dense())[0] for basis in bases)


def checked_extent(L: float, k_max: float) -> tuple[float, float]:
    L, k_max = real("L", L), real("k_max", k_max)
    if not abs(L) <= LARGEST_L:
        raise InputError(f"L = {L} is not allowed: it must be a number within ±{LARGEST_L:g}")
    if not SMALLEST_K_MAX <= k_max <= LARGEST_K_MAX:
        raise InputError(
            f"k_max = {k_max} is not allowed: it must be from {SMALLEST_K_MAX} to {LARGEST_K_MAX:g}"
        )
    return L, k_max


def cutoff_advice(truncation: OpenTruncation, L: float, k_max: float, m2: float) -> list[str]:
    """What to change, where the cut-offs do not suit the sources. With no links they play no part."""
    if not truncation.link_numbers[-1]:
        return []
    advice, period = [], 2 * math.pi * truncation.K / k_max
    if abs(L) > LONGEST_FRACTION * period / 2:
        needed = math.ceil(abs(L) * k_max / (LONGEST_FRACTION * math.pi))
        advice.append(
            f"L = {L:g} is too near the period of space, 2πK/k_max = {period:.3g}, so the sources feel their "
            f"images: raise K to {needed} or more, or lower k_max"
        )
    if k_max < (enough := abs(truncation.n) * max(K_MAX_PER_LINK, 1.5 * math.sqrt(m2))):
        advice.append(
            f"k_max = {k_max:g} is too small for n = {truncation.n}, so V is too high: "
            f"raise k_max to {enough:.3g} or more, and K with it"
        )
    return advice
