"""Observables in 3+1 dimensions, against the eigenvectors of the brute force on a torus of one site."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from reference.moves import displacement
from reference.ring import ring_matrix

import lctl
from lctl import observables
from lctl.errors import InputError
from lctl.parameters import SECTORS_AT_REST
from lctl.terms import STEPS

K = 4
COUPLINGS = {"lambda1": -0.1, "lambda2": -0.2, "lambda3": 20, "lambda4": 0.13, "lambda5": 5, "plaquette": 0.9}
each_sector = pytest.mark.parametrize("sector", SECTORS_AT_REST["3+1"], ids=str)


def solved(levels=2, **settings):
    problem = {"K": K, "p_max": 6, "m2": 0.1, "dimensions": "3+1"} | COUPLINGS | settings
    return lctl.spectrum(**problem, levels=levels, tolerance=1e-9, threads=1)


@cache
def brute_force(winding):
    loops, H = ring_matrix((1, 1), K, 6, winding, lctl.vertex_tables(0.1), lctl.Couplings(**COUPLINGS))
    return [[link[1:] for link in loop] for loop in loops], *np.linalg.eigh(H)


def probabilities(found, winding=(0, 0)):
    """(word, its probability in each level), averaged over a doublet."""
    words, M2, vectors = brute_force(winding)
    levels = [np.mean(vectors[:, np.abs(M2 - value) < 1e-7] ** 2, axis=1) for value in found.M2]
    return zip(words, np.transpose(levels), strict=True)


def shape(steps, winding):
    """The least of its rotations, reversals and those images that keep the winding."""
    maps = [{1: x, -1: -x, 2: y, -2: -y} for x in STEPS.values() for y in STEPS.values() if abs(x) != abs(y)]
    images = [[each[s] for s in steps][::order] for each in maps for order in (1, -1)]
    images = images if winding == (0, 0) else [steps, steps[::-1]]
    return min(tuple(image[i:] + image[:i]) for image in images for i in range(len(steps)))


@pytest.mark.parametrize(
    "labels",
    [{"irrep": each.irrep, "C": each.C} for each in SECTORS_AT_REST["3+1"]] + [{"winding_y": 2}],
    ids=str,
)
def test_shapes(labels):
    found, winding = solved(**labels), (0, labels.get("winding_y", 0))
    expected, shape_of = defaultdict(float), cache(lambda steps: shape(list(steps), winding))
    for word, probability in probabilities(found, winding):
        expected[shape_of(tuple(s for s, _ in word))] += probability
    named = observables.shape_probabilities(found)
    ours = {shape_of(tuple(STEPS[mark] for mark in name)): values for name, values in named.items()}
    assert len(named) == len(ours) == len(expected)
    for steps, values in expected.items():
        np.testing.assert_allclose(ours[steps], values, atol=1e-6)
    if winding == (0, 0):
        assert {"+-", "++--", "+-+-", "+++---", "++-+--", "+-+-+-"} < set(named)


@each_sector
def test_profile_size_and_two_link_amplitude(sector):
    found = solved(irrep=sector.irrep, C=sector.C)
    y, shares = observables.transverse_profile(found)
    expected, size_squared, pairs = np.zeros_like(shares), 0, np.zeros((2, K))
    for word, probability in probabilities(found):
        moves, x = np.array([displacement((s,)) for s, _ in word]), np.array([k for _, k in word]) / K
        distances = np.cumsum(moves, axis=0) - moves / 2
        distances -= x @ distances
        size_squared += probability * (x @ distances**2).sum()
        for along in distances.T:
            expected += np.outer(probability, x @ (np.abs(along[:, None] - y) < 1e-9)) / 2
        if len(word) == 2:
            pairs[:, int(max(word)[1])] += probability
    np.testing.assert_allclose(shares, expected, atol=1e-6)
    np.testing.assert_allclose(observables.rms_size(found), np.sqrt(size_squared), atol=1e-6)
    np.testing.assert_allclose(observables.two_link_amplitude(found)[1] ** 2 / K, pairs, atol=1e-6)


@each_sector
def test_form_factors_and_transitions(sector):
    found, aQ = solved(irrep=sector.irrep, C=sector.C), 1.7
    words, M2, vectors = brute_force((0, 0))
    along_x, binned = np.zeros(len(words), complex), np.zeros((len(words), K))
    for row, word in enumerate(words):
        moves, x = np.array([displacement((s,)) for s, _ in word]), np.array([k for _, k in word]) / K
        distances = np.cumsum(moves, axis=0) - moves / 2
        waves = np.exp(1j * aQ * (distances - x @ distances)[:, 0])
        along_x[row] = x @ waves
        np.add.at(binned[row], (K * x).astype(int), waves.real)
    first, second = (vectors[:, np.abs(M2 - value) < 1e-7] for value in found.M2)
    # Q along x, over both members of a doublet, stands for Q along both axes on one member.
    expected = [np.mean(along_x.real @ each**2) for each in (first, second)]
    assert observables.form_factor(found, aQ)[:, 0] == pytest.approx(expected, abs=1e-6)
    H = observables.generalised_distribution(found, aQ)[1]
    assert H[0, 0] == pytest.approx(np.mean(first**2, axis=1) @ binned, abs=1e-6)
    # The brute force mixes a doublet's members at will, which leaves their relative sign open.
    members = np.linalg.svd(first.T * along_x.real @ second)[1]
    transition = abs(observables.form_factor(found, aQ, final_level=1)[0, 0])
    assert (
        min(abs(transition - abs(members[0] + sign * members[1:].sum()) / len(members)) for sign in (1, -1))
        < 1e-6
    )


@each_sector
def test_curvature_gives_the_level_at_a_small_momentum(sector):
    found, aP = solved(irrep=sector.irrep, C=sector.C), 2e-3
    basis = lctl.Basis(found.basis.truncation, lctl.Sector(C=sector.C))
    moving = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1), lctl.Couplings(**COUPLINGS), aP)
    E = np.linalg.eigvalsh(moving.to_dense())
    for M2, curvature in zip(found.M2, observables.curvature(found).values, strict=True):
        # The other member of a doublet has a curvature of its own.
        nearest = E[np.argsort(np.abs(E - M2))[: sector.multiplicity]]
        assert pytest.approx(curvature, rel=1e-3, abs=1e-5) in list((nearest - M2) / aP**2)


def test_the_terms_add_up_to_the_level():
    found = solved(levels=4)
    terms = observables.term_expectations(found)
    assert set(terms) == {"gauge", *COUPLINGS, "lambda3_odd"}
    np.testing.assert_allclose(terms["gauge"] + sum(COUPLINGS[n] * terms[n] for n in COUPLINGS), found.M2)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(InputError, match=r"needs dimensions 2\+1"):
        observables.free_parity(solved(irrep="A1", C=1))
    for observable in (observables.transverse_profile, observables.two_link_amplitude, observables.curvature):
        with pytest.raises(InputError, match="winding"):
            observable(solved(winding_y=2))
