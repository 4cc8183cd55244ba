"""How the two-link levels converge with K under each treatment of the vertices (Appendix C.1)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.errors import InputError
from lctl.parameters import Truncation, checked_integer, checked_m2
from lctl.vertices.pair import dlcq_pair_table, exact_pair_table, paper_pair_table

# "paper" is the improved table through β¹, and "paper_order_0" the same through β⁰.
TREATMENTS: dict[str, Callable[[float, int], np.ndarray]] = {
    "dlcq": dlcq_pair_table,
    "paper_order_0": partial(paper_pair_table, order=0),
    "paper": paper_pair_table,
    "exact": exact_pair_table,
}


def two_link_spectrum(m2: float, K: int, treatment: str = "exact") -> NDArray[np.float64]:
    """All K levels of the two-link truncation at λ1 = λ2 = λ3 = 0, rising, in units of g²N/a.

    M² = H + U/2π in the pair tables of κ = K. The annihilation term W cancels between the two orders
    of the links.
    """
    if treatment not in TREATMENTS:
        raise InputError(f"treatment = {treatment!r} is not allowed: choose from {', '.join(TREATMENTS)}")
    H, U, _ = TREATMENTS[treatment](checked_m2(m2), checked_integer("K", Truncation(K, 2).K))
    return np.linalg.eigvalsh(H + U / (2 * np.pi))


def fit_inverse_powers(Ks: Sequence[int], M2: ArrayLike) -> tuple[float, float, float]:
    """(a, b, c) of the unweighted fit M² = a + b/K + c/K², as in Fig. 12."""
    if len(set(Ks)) < 3:
        raise InputError(f"K = {list(Ks)} is not allowed: the fit needs three different values")
    a, b, c = np.polynomial.polynomial.polyfit(1 / np.array(Ks), np.asarray(M2, dtype=float), 2)
    return float(a), float(b), float(c)
