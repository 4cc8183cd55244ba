"""Each observable, against a plain sum over the ordered words of the brute-force eigenvectors."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference import words
from scipy.spatial import KDTree
from scipy.stats import qmc

from lctl import observables
from lctl.basis import Basis
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import GLUEBALL_SECTORS, Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.terms import terms_of
from lctl.vertices import vertex_tables

TABLES, COUPLINGS, LEVELS = vertex_tables(0.065), Couplings(-0.3, -0.45, 7.0), 4
AT_REST = [(Truncation(6, 6), sector, 0.0) for sector in GLUEBALL_SECTORS]
CLOSED = [
    *AT_REST,
    (Truncation(4), Sector(1, 1), 0.0),
    *((Truncation(5, 6), Sector(C=C), 0.8) for C in (1, -1)),
]
WOUND = [
    (Truncation(5, 6, 2), Sector(reversal=-1), 0.0),
    (Truncation(4.5, 5, -1, True), Sector(reversal=1), 0.0),
]


def named(case):
    return "{}, {}, aP = {}".format(*case)


@cache
def solved(truncation, sector, aP):
    """The library's levels and the brute force's."""
    spectrum = solve(Hamiltonian(Basis(truncation, sector), TABLES, COUPLINGS, aP), LEVELS, 1e-10)
    problem = (truncation.K, truncation.p_max, truncation.winding, TABLES, COUPLINGS)
    expected = words.levels(*problem, **words.labels(sector), aP=aP, one_link=truncation.one_link)
    return spectrum, expected._replace(M2=expected.M2[:LEVELS], amplitudes=expected.amplitudes[:LEVELS])


def tally(levels, entries):
    """{key: expectation value}, where `entries(word)` yields (key, value)."""
    totals = defaultdict(lambda: np.zeros(LEVELS))
    for word, probability in zip(levels.words, np.abs(levels.amplitudes.T) ** 2, strict=True):
        for key, value in entries(word):
            totals[key] += value * probability
    return totals


def assert_same(ours, expected):
    for key in {*ours, *expected}:
        np.testing.assert_allclose(ours.get(key, 0), expected[key], atol=1e-8, err_msg=str(key))


def shape(word):
    signs = "".join("+" if s > 0 else "-" for s, _ in word)
    forms = [signs, signs[::-1]]
    if not sum(s for s, _ in word):
        forms += [form.translate(str.maketrans("+-", "-+")) for form in forms]
    return min(form[i:] + form[:i] for form in forms for i in range(len(form)))


@pytest.mark.parametrize("case", CLOSED + WOUND, ids=named)
def test_link_numbers_and_shapes(case):
    spectrum, levels = solved(*case)
    assert_same(observables.link_probabilities(spectrum), tally(levels, lambda word: [(len(word), 1)]))
    assert_same({"p": observables.mean_links(spectrum)}, tally(levels, lambda word: [("p", len(word))]))
    assert_same(observables.shape_probabilities(spectrum, 8), tally(levels, lambda word: [(shape(word), 1)]))


@pytest.mark.parametrize("case", CLOSED + WOUND, ids=named)
def test_link_distribution_and_the_momentum_sum_rule(case):
    spectrum, levels = solved(*case)
    x, numbers = observables.link_distribution(spectrum)
    momenta = np.round(x * case[0].K, 6)
    ours = {(p, k): column for p in numbers for k, column in zip(momenta, numbers[p].T, strict=True)}
    assert_same(ours, tally(levels, lambda word: [((len(word), k), 1) for _, k in word]))
    assert sum(numbers.values()) @ x == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("case", CLOSED, ids=named)
def test_transverse_profile_and_size(case):
    spectrum, levels = solved(*case)

    def shares(word):
        distances = np.array(words.midpoints(word)) - words.centre(word)
        return [(round(y, 9), k / case[0].K) for y, (_, k) in zip(distances, word, strict=True)]

    expected = tally(levels, shares)
    y, profile = observables.transverse_profile(spectrum)
    assert_same(dict(zip(np.round(y, 9), profile.T, strict=True)), expected)
    variance = sum(y**2 * share for y, share in expected.items())
    assert observables.rms_size(spectrum) == pytest.approx(np.sqrt(variance), abs=1e-7)


@pytest.mark.parametrize("case", AT_REST, ids=named)
def test_two_link_amplitude(case):
    spectrum, levels = solved(*case)
    K = case[0].K
    x, amplitude = observables.two_link_amplitude(spectrum)
    columns = [levels.words.index(((1, k), (-1, K - k))) for k in np.round(x * K, 6)]
    for ours, expected in zip(amplitude, np.sqrt(2 * K) * levels.amplitudes[:, columns], strict=True):
        # The outer product forgets the overall sign, and no other.
        np.testing.assert_allclose(np.outer(ours, ours), np.outer(expected, expected), atol=1e-7)
    assert np.sum(amplitude**2, axis=1) / K == pytest.approx(observables.link_probabilities(spectrum)[2])


@pytest.mark.parametrize("case", [*CLOSED[:1], *CLOSED[-2:], *WOUND], ids=named)
def test_term_expectations_are_derivatives_of_M2(case):
    spectrum, levels = solved(*case)
    terms, step = observables.term_expectations(spectrum), 1e-4
    couplings = {name: getattr(COUPLINGS, name) for name in terms_of("2+1")}
    for name, value in couplings.items():
        below, above = (
            solve(spectrum.hamiltonian.with_couplings(replace(COUPLINGS, **{name: value + shift})), LEVELS).M2
            for shift in (-step, step)
        )
        assert terms[name] == pytest.approx((above - below) / (2 * step), abs=1e-5)
    total = terms["gauge"] + sum(value * terms[name] for name, value in couplings.items())
    assert total == pytest.approx(levels.M2)


@pytest.mark.parametrize("P1", [1, -1])
def test_free_parity_of_two_links_is_their_exchange(P1):
    spectrum = solve(Hamiltonian(Basis(Truncation(8, 2), Sector(P1, P1)), TABLES, COUPLINGS), 3)
    assert observables.free_parity(spectrum) == pytest.approx(P1)


@pytest.mark.parametrize("sector", GLUEBALL_SECTORS, ids=str)
def test_free_parity_against_a_plain_integral(sector):
    spectrum, levels = solved(Truncation(6, 4), sector, 0.0)
    expected = np.zeros(LEVELS)
    for p in (2, 4):
        block = [i for i, word in enumerate(levels.words) if len(word) == p]
        points = sorted({tuple(k for _, k in levels.words[i]) for i in block})
        # Words of one p are listed by momenta, then by orientations.
        f = levels.amplitudes[:, block].reshape(LEVELS, len(points), -1)
        x = np.diff(np.sort(qmc.Sobol(p - 1, seed=1).random_base2(16)), prepend=0, append=1)
        image = 1 / x / np.sum(1 / x, axis=1, keepdims=True)
        here, there = (KDTree(points).query(6 * each)[1] for each in (x, image))
        overlap = np.einsum("lxs,lxs,x->l", f[:, here], f[:, there], np.sqrt(np.prod(image / x, axis=1)))
        norm = np.sum(f[:, here] ** 2, axis=(1, 2))
        expected += np.sum(f**2, axis=(1, 2)) * overlap / np.maximum(norm, 1e-300)
    assert observables.free_parity(spectrum) == pytest.approx(expected, abs=0.02)


def test_fingerprints_recognise_levels_at_another_cut_off():
    small, large = (
        observables.fingerprints(solve(Hamiltonian(Basis(each, Sector(-1, -1)), TABLES, COUPLINGS), 2))
        for each in (Truncation(8, 4), Truncation(10, 6))
    )
    np.testing.assert_allclose(np.abs(small @ large.T), np.eye(2), atol=0.2)


@pytest.mark.parametrize("name", ["transverse_profile", "rms_size", "two_link_amplitude", "curvature"])
def test_what_a_winding_loop_lacks_is_refused(name):
    with pytest.raises(InputError, match="winding"):
        getattr(observables, name)(solved(*WOUND[0])[0])
