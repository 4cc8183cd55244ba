import itertools
import math

import numpy as np
import pytest
from scipy.linalg import orth

from lctl.analytic import many_link_M2, transverse_lowest_M2, transverse_matrix, two_link_M2, winding_matrix
from lctl.analytic.transverse_elements import contact_strength, pair_energy, splitting_strength
from lctl.errors import InputError, TooLargeError
from lctl.parameters import Couplings, beta_from_m2

M2, COUPLINGS = 0.065, Couplings(-0.2, 0.55, 1.3)


def spectrum_over_ordered_words(link_numbers, winding):
    """No necklaces: act on the first links of every ordered word, then project on cyclic symmetry."""
    beta = beta_from_m2(M2)
    J, l1, l2, l3 = contact_strength(beta), COUPLINGS.lambda1, COUPLINGS.lambda2, COUPLINGS.lambda3
    words = [w for p in link_numbers for w in itertools.product((1, -1), repeat=p) if sum(w) == winding]
    index = {w: i for i, w in enumerate(words)}
    operator, cyclic = np.zeros((2, len(words), len(words)))
    for w, i in index.items():
        p, s = len(w), w[0]
        weight = p * (p * (1 + 2 * beta) - 1)
        if s == w[1]:
            operator[i, i] += weight * pair_energy(beta, l2)
        else:
            operator[i, i] += weight * pair_energy(beta, 2 * l1 + l3 * (p == 2))
            operator[index[(-s, s, *w[2:])], i] += weight * J * l2
        for three, coupling in (((s, -s, s), 2 * l1), ((-s, s, s), l2), ((s, s, -s), l2)):
            if (j := index.get(three + w[1:])) is not None:
                operator[j, i] = operator[i, j] = (
                    math.sqrt(p * (p + 2)) * coupling * splitting_strength(beta, p)
                )
        for shift in range(p):
            cyclic[index[w[shift:] + w[:shift]], i] += 1 / p
    basis = orth(cyclic, rcond=1e-8)
    return np.linalg.eigvalsh(basis.T @ operator @ basis)


@pytest.mark.parametrize(
    ("winding", "links"), [(0, (2, 4, 6, 8)), (1, (3, 5, 7, 9)), (2, (2, 4, 6, 8)), (-3, (3, 5, 7, 9))]
)
def test_whole_spectrum_against_ordered_words(winding, links):
    matrix = transverse_matrix(M2, COUPLINGS, links[-1], winding)[0].toarray()
    assert matrix == pytest.approx(matrix.T)
    assert np.linalg.eigvalsh(matrix) == pytest.approx(spectrum_over_ordered_words(links, winding), rel=1e-10)


@pytest.mark.parametrize("n", [2, 5, 60])
def test_smallest_truncation_is_the_winding_matrix(n):
    matrix, links = transverse_matrix(M2, COUPLINGS, n + 2, n)
    assert list(links) == [n, n + 2]
    assert matrix.toarray() == pytest.approx(winding_matrix(M2, COUPLINGS, n))


def test_diagonal_is_the_closed_form():
    expected = [two_link_M2(M2, COUPLINGS), *(many_link_M2(M2, COUPLINGS, 4, gamma) for gamma in (0.5, 0))]
    assert transverse_matrix(M2, COUPLINGS, 4)[0].diagonal() == pytest.approx(expected)


@pytest.mark.parametrize("couplings", [COUPLINGS, Couplings(0.4, 1.5, 200), Couplings()])
def test_sparse_solver_against_dense(couplings):
    dense = np.linalg.eigvalsh(transverse_matrix(M2, couplings, 14)[0].toarray())[0]
    assert transverse_lowest_M2(M2, couplings, 14)[14] == pytest.approx(dense, abs=1e-10)


def test_infinite_lambda3_is_a_limit():
    large, infinite = (transverse_lowest_M2(M2, Couplings(-0.2, -0.5, l3), 10) for l3 in (1e6, math.inf))
    del large[2]
    assert infinite == pytest.approx(large, rel=1e-5)


def test_bad_truncations():
    with pytest.raises(InputError, match="p_max = 2"):
        transverse_matrix(M2, COUPLINGS, 2, 1)
    with pytest.raises(InputError, match="p_max = 64"):
        transverse_matrix(M2, COUPLINGS, 64, 62)
    with pytest.raises(TooLargeError, match="p_max = 26"):
        transverse_matrix(M2, COUPLINGS, 26)
