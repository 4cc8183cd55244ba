"""The matrix elements that docs/theory.md writes out, against lctl's operator in scheme dlcq."""

import math
from collections import defaultdict

import numpy as np
import pytest

import lctl

K, LAMBDA1, LAMBDA2, LAMBDA3 = 5, 0.3, -0.7, 1.1


def rotations(word):
    return [word[start:] + word[:start] for start in range(len(word))]


def shares(total, count):
    if count == 1:
        return [(total,)] if total % 1 == 0.5 else []
    return [(k, *rest) for k in np.arange(0.5, total) for rest in shares(total - k, count - 1)]


def images(word):
    """What the first two links scatter into, without the Coulomb pole, and what the first splits into."""
    (s, k1), (t, k2), *rest = word
    for q1, q2 in shares(k1 + k2, 2):
        coulomb = -(k1 + q1) * (k2 + q2) / (k1 - q1) ** 2 if k1 != q1 else 0
        annihilation = (k1 - k2) * (q1 - q2) / (k1 + k2) ** 2
        vertices = {(s, t): coulomb + LAMBDA2}
        if s != t:
            vertices = {
                (s, t): coulomb + annihilation + 2 * LAMBDA1 + LAMBDA3 * (not rest),
                (t, s): annihilation + LAMBDA2,
            }
        for signs, vertex in vertices.items():
            yield (*zip(signs, (q1, q2), strict=True), *rest), vertex / math.sqrt(k1 * k2 * q1 * q2)
    for q1, q2, q3 in shares(k1, 3):
        left, right = (q1 - q2) * (k1 + q3) / (q1 + q2) ** 2, (q3 - q2) * (k1 + q1) / (q2 + q3) ** 2
        vertices = {
            (s, -s, s): left + right + 2 * LAMBDA1,
            (-s, s, s): left + LAMBDA2,
            (s, s, -s): right + LAMBDA2,
        }
        for signs, vertex in vertices.items():
            yield (*zip(signs, (q1, q2, q3), strict=True), *word[1:]), vertex / math.sqrt(k1 * q1 * q2 * q3)


def scalar_state(word):
    """The normalised sum over rotations, flips and reversals."""
    flipped = tuple((-s, k) for s, k in word)
    words = {turn for each in (word, flipped, word[::-1], flipped[::-1]) for turn in rotations(each)}
    return dict.fromkeys(words, len(words) ** -0.5)


def test_the_page_has_every_element_off_the_diagonal():
    basis = lctl.Basis(lctl.Truncation(K, 6), lctl.Sector(P1=1, C=1))
    states = [scalar_state(basis.word(index)) for index in range(basis.size)]
    page = np.zeros((basis.size, basis.size))
    for column, state in enumerate(states):
        image = defaultdict(float)
        for word, amplitude in state.items():
            for new, element in images(word):
                image[new] += math.sqrt(len(word) * len(new)) * K / (4 * math.pi) * element * amplitude
        page[:, column] = [sum(image[word] * each for word, each in other.items()) for other in states]
    couplings = lctl.Couplings(LAMBDA1, LAMBDA2, LAMBDA3)
    ours = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1, "dlcq"), couplings).to_sparse().toarray()
    assert np.count_nonzero(np.tril(page, -1)) > basis.size
    assert np.tril(page, -1) == pytest.approx(np.tril(ours, -1), abs=1e-9)
