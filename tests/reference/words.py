"""The reduced M² over all ordered words, with the symmetries imposed afterwards by projection.

    <g|M²|f> = Σ_p p <g_p|h|f_p> + Σ_p √(p(p+2)) (<g_(p+2)|v|f_p> + h.c.)

for cyclically symmetric f and g, where h acts on links 1 and 2 and v splits link 1.
"""

from collections import defaultdict
from functools import lru_cache
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reference.moves import TERMS, all_words, counterterm, pair_moves, splitting_moves, term_weights


class Levels(NamedTuple):
    """`amplitudes[level, i]` belongs to `words[i]`, and Σ|amplitude|² = 1 over all ordered words."""

    M2: np.ndarray
    amplitudes: np.ndarray
    words: list


def midpoints(word):
    """Where each link is, in units of a, when the word starts at site 0."""
    site, positions = 0, []
    for s, _ in word:
        positions.append(site + s / 2)
        site += s
    return positions


def centre(word):
    """Y = Σ k y / K."""
    return sum(k * y for (_, k), y in zip(word, midpoints(word), strict=True)) / sum(k for _, k in word)


def flipped(word):
    return tuple((-s, k) for s, k in word)


@lru_cache(maxsize=8)
def _elements(K, p_max, winding, tables, one_link):
    """The words, and the row, column and four weights of every element."""
    words = all_words(K, p_max, winding, one_link)
    index = {word: i for i, word in enumerate(words)}
    elements = []
    for column, word in enumerate(words):
        p = len(word)
        elements.append((column, column, 1, counterterm([k for _, k in word], K, p_max, tables), 0, 0, 0))
        if p == 1:
            elements.append((column, column, 1, tables.m2, 0, 0, 0))
        else:
            for pair, weights in pair_moves(word[0], word[1], K, tables, p == 2):
                elements.append((index[pair + word[2:]], column, p, *weights))
        if p_max is None or p + 2 <= p_max:
            for three, weights in splitting_moves(word[0], K, tables):
                row = index[three + word[1:]]
                elements.append((row, column, sqrt(p * (p + 2)), *weights))
                elements.append((column, row, sqrt(p * (p + 2)), *weights))
    table = np.array(elements)
    return words, table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:3] * table[:, 3:]


def term_matrices(K, p_max, winding, tables, aP=0.0, one_link=False):
    """The words, and each term over them. Only the part between cyclic wavefunctions has a meaning."""
    words, rows, columns, weights = _elements(K, p_max, winding, tables, one_link)
    if aP:
        Y = np.array([centre(word) for word in words])
        weights = weights * np.exp(1j * aP * (Y[rows] - Y[columns]))[:, None]
    shape = (len(words), len(words))
    return words, {
        term: sparse.csr_array((values, (rows, columns)), shape=shape)
        for term, values in zip(TERMS, weights.T, strict=True)
    }


def symmetric_states(words, P1=None, C=None, reversal=None):
    """Orthonormal cyclic wavefunctions with the labels given, as the columns of a matrix over `words`."""
    symmetries = [(flipped, P1), (lambda word: flipped(word)[::-1], C), (lambda word: word[::-1], reversal)]
    index = {word: i for i, word in enumerate(words)}
    seen, rows, columns, values, count = set(), [], [], [], 0
    for word in words:
        if word in seen:
            continue
        images = [(word[i:] + word[:i], 1) for i in range(len(word))]
        for act, sign in symmetries:
            if sign:
                images += [(act(image), sign * factor) for image, factor in images]
        state = defaultdict(int)
        for image, factor in images:
            state[image] += factor
        seen.update(state)
        if norm := sqrt(sum(factor**2 for factor in state.values())):
            rows += [index[image] for image in state]
            columns += [count] * len(state)
            values += [factor / norm for factor in state.values()]
            count += 1
    return sparse.csr_array((values, (rows, columns)), shape=(len(words), count), dtype=float)


def labels(sector):
    """A sector of lctl, as the arguments of `spectrum` and `levels`."""
    return {"P1": sector.P1, "C": sector.C, "reversal": sector.reversal}


def _sector_matrix(K, p_max, winding, tables, couplings, P1, C, reversal, aP, one_link):
    assert not (P1 and aP), "P1 is not a symmetry at non-zero momentum"
    words, terms = term_matrices(K, p_max, winding, tables, aP, one_link)
    states = symmetric_states(words, P1, C, reversal)
    M2 = sum(weight * terms[term] for term, weight in zip(TERMS, term_weights(couplings), strict=True))
    matrix = (states.T @ M2 @ states).toarray()
    np.testing.assert_allclose(matrix, matrix.conj().T, atol=1e-8)
    return words, states, matrix


def spectrum(K, p_max, winding, tables, couplings, P1=None, C=None, reversal=None, aP=0.0, one_link=False):
    """All eigenvalues, rising. A label left as None takes both signs."""
    *_, matrix = _sector_matrix(K, p_max, winding, tables, couplings, P1, C, reversal, aP, one_link)
    return np.linalg.eigvalsh(matrix)


def levels(K, p_max, winding, tables, couplings, P1=None, C=None, reversal=None, aP=0.0, one_link=False):
    """As `spectrum`, with the eigenvectors over ordered words."""
    words, states, matrix = _sector_matrix(
        K, p_max, winding, tables, couplings, P1, C, reversal, aP, one_link
    )
    M2, vectors = np.linalg.eigh(matrix)
    return Levels(M2, (states @ vectors).T, words)
