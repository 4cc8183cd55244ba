"""The transverse-only model: M² in the basis of Eq. (43), solved numerically. Units g²N/a = 1.

A shape is a necklace of p orientations, stored as the lowest of its rotations, with one bit for each link.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lctl.analytic.paper_terms import closed_form
from lctl.analytic.transverse_elements import contact_strength, pair_energy, pair_weight, splitting_strength
from lctl.errors import ConvergenceError, InputError, TooLargeError
from lctl.parameters import Couplings, beta_from_m2, checked_integer

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Words = NDArray[np.int64]

WORD_BITS = 62
MAX_SHAPES = 500_000  # allows p_max = 24 at winding 0
DENSE_LIMIT = 200


def _rotations(words: Words, p: int) -> Words:
    """Shape (p, len(words)): each link of each word in turn is brought to bit 0."""
    shifts = np.arange(p)[:, None]
    return (words >> shifts) | ((words & ((1 << shifts) - 1)) << (p - shifts))


def _lowest_rotation(words: Words, p: int) -> Words:
    lowest = words.copy()
    for _ in range(p - 1):
        words = (words >> 1) | ((words & 1) << (p - 1))
        np.minimum(lowest, words, out=lowest)
    return lowest


def _symmetry(words: Words, p: int) -> NDArray[np.int64]:
    """How many rotations fix each word; the C of Eq. (43) is 1/√ of this."""
    return (_rotations(words, p) == words).sum(axis=0)


def _same_length_block(beta: float, couplings: Couplings, words: Words, p: int) -> csr_array:
    from scipy.sparse import csr_array, diags_array

    rotated = _rotations(words, p)
    unlike = ((rotated ^ (rotated >> 1)) & 1).astype(bool)
    folds = unlike.sum(axis=0)
    pinch = couplings.lambda3 if p == 2 and math.isfinite(couplings.lambda3) else 0.0
    contact = folds * (2 * couplings.lambda1 + pinch) + (p - folds) * couplings.lambda2
    diagonal = p * pair_energy(beta, 0) + contact_strength(beta) * contact

    source = np.nonzero(unlike)[1]
    target = np.searchsorted(words, _lowest_rotation(rotated[unlike] ^ 0b11, p))
    symmetry = _symmetry(words, p)
    values = couplings.lambda2 * contact_strength(beta) * np.sqrt(symmetry[target] / symmetry[source])
    exchange = csr_array((values, (target, source)), shape=(len(words), len(words)))
    return pair_weight(beta, p) * (exchange + diags_array(diagonal))


def _splitting_block(beta: float, couplings: Couplings, words: Words, p: int) -> tuple[Words, csr_array]:
    """The shapes of p + 2 links, all of which splitting reaches, and the block that leads to them."""
    from scipy.sparse import csr_array

    rotated = _rotations(words, p)
    straight = ((rotated >> 1) << 3) | ((rotated & 1) * 0b111)
    # s → (s, s, s) with one of the three reversed: the middle one costs 2λ1, an outer one λ2.
    split = _lowest_rotation(straight ^ np.array([0b001, 0b010, 0b100])[:, None, None], p + 2)
    strengths = np.array([couplings.lambda2, 2 * couplings.lambda1, couplings.lambda2])[:, None, None]
    longer = np.unique(split)
    target = np.searchsorted(longer, split)
    source = np.broadcast_to(np.arange(len(words)), split.shape)
    norms = np.sqrt(_symmetry(longer, p + 2)[target] / _symmetry(words, p))
    values = splitting_strength(beta, p) * strengths * norms
    shape = (len(longer), len(words))
    return longer, csr_array((values.ravel(), (target.ravel(), source.ravel())), shape=shape)


def _link_numbers(couplings: Couplings, p_max: int, n: int) -> range:
    fewest = {0: 4 if math.isinf(couplings.lambda3) else 2, 1: 3}.get(n, n)
    if not fewest <= p_max <= WORD_BITS:
        raise InputError(f"p_max = {p_max} is not allowed: here it must lie from {fewest} to {WORD_BITS}")
    numbers = range(fewest, p_max + 1, 2)
    shapes = sum(math.comb(p, (p - n) // 2) // p for p in numbers)
    if shapes > MAX_SHAPES:
        raise TooLargeError(f"p_max = {p_max} needs about {shapes} shapes, and the limit is {MAX_SHAPES}")
    return numbers


@closed_form
def transverse_matrix(
    m2: float, couplings: Couplings, p_max: int, winding: int = 0
) -> tuple[csr_array, NDArray[np.int64]]:
    """M² over all shapes of Eq. (43) with at most `p_max` links, and each shape's number of links.

    Shapes are in rising order of link number, with all symmetry sectors together. The one-link state is
    left out, and so is `+-` when λ3 = inf. In units of g²N/a.

    >>> lctl.analytic.transverse_matrix(0.1, lctl.Couplings(-0.1, -0.2), 4)[1].tolist()
    [2, 4, 4]
    """
    from scipy.sparse import block_array

    beta, n = beta_from_m2(m2), abs(checked_integer("winding", winding))
    numbers = _link_numbers(couplings, checked_integer("p_max", p_max), n)
    words = np.array([0 if n else 0b01], dtype=np.int64)
    if numbers[0] > (n or 2):
        words, _ = _splitting_block(beta, couplings, words, n or 2)
    blocks: list[list[csr_array | None]] = [[None] * len(numbers) for _ in numbers]
    sizes = []
    for i, p in enumerate(numbers):
        sizes.append(len(words))
        blocks[i][i] = _same_length_block(beta, couplings, words, p)
        if p < numbers[-1]:
            words, splitting = _splitting_block(beta, couplings, words, p)
            blocks[i + 1][i], blocks[i][i + 1] = splitting, splitting.T
    return block_array(blocks, format="csr"), np.repeat(numbers, sizes)


def _lowest_eigenvalue(matrix: csr_array) -> float:
    from scipy.sparse.linalg import ArpackError, eigsh

    size = matrix.shape[0]
    if size <= DENSE_LIMIT:
        vector = np.linalg.eigh(matrix.toarray())[1][:, 0]
    else:
        # A start with no symmetry, since the lowest level can lie in any sector.
        start = np.random.default_rng(0).uniform(size=size)
        try:
            vector = eigsh(matrix, k=1, which="SA", v0=start, tol=1e-11)[1][:, 0]
        except ArpackError as error:
            raise ConvergenceError(f"the transverse-only model of {size} shapes failed: {error}") from error
    # The Rayleigh quotient is free of the rounding error that the heavy shapes give the Ritz value.
    return float(vector @ (matrix @ vector) / (vector @ vector))


@closed_form
def transverse_lowest_M2(m2: float, couplings: Couplings, p_max: int, winding: int = 0) -> dict[int, float]:
    """{p: the lowest M² with at most p links} for each p up to `p_max`, in the basis of Eq. (43).

    Each is a variational upper bound on the lowest level of the full theory, in units of g²N/a.

    >>> round(lctl.analytic.transverse_lowest_M2(0.1, lctl.Couplings(-0.1, -0.2), 6)[6], 4)
    2.5953
    """
    matrix, links = transverse_matrix(m2, couplings, p_max, winding)
    ends = {int(p): np.searchsorted(links, p, side="right") for p in np.unique(links)}
    return {p: _lowest_eigenvalue(matrix[:end, :end]) for p, end in ends.items()}
