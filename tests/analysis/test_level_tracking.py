from dataclasses import replace

import numpy as np
import pytest

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import fingerprints, link_probabilities
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.stages.extrapolation import PAPER_FORM, SectorLevels, follow_levels, predict_held_out
from lctl.vertices import vertex_tables


def crossing(K, levels=2):
    """Two levels with limits 4 and 5, which cross at K = 11."""
    M2, sketches = np.array([4 + 22 / K, 5 + 11 / K]), np.array([[1, 0.1, 0], [0.1, -1, 0]]) * (-1) ** K
    order = np.argsort(M2)[:levels]
    return SectorLevels(Truncation(K), M2[order], sketches[order])


SPECTRA = [crossing(K) for K in (6, 8, 9, 13, 16)]


def test_wavefunctions_carry_levels_through_a_crossing():
    limits = [track.extrapolated(-1) for track in follow_levels(SPECTRA, by_wavefunction=True)]
    assert [(limit.M2, limit.warnings) for limit in limits] == [
        (pytest.approx(4), ()),
        (pytest.approx(5), ()),
    ]


def test_the_index_misses_the_crossing_and_says_so():
    limit = follow_levels(SPECTRA)[0].extrapolated(-1)
    assert abs(limit.M2 - 4) > 0.3
    assert any("crosses another at K = 6" in warning for warning in limit.warnings)


def test_a_level_that_leaves_the_computed_ones_is_fitted_where_it_is_found():
    spectra = [crossing(K, levels=1) for K in (8, 9, 13, 16, 20)]
    (track,) = follow_levels(spectra, by_wavefunction=True)
    assert [truncation.K for truncation in track.M2] == [13, 16, 20]
    assert (track.extrapolated(-1).M2, track.warnings) == (
        pytest.approx(4),
        ("the level is found at only 3 of 5 truncations",),
    )


def test_a_prediction_does_not_see_the_level_that_it_predicts():
    shifted = [*SPECTRA[:-1], replace(SPECTRA[-1], M2=SPECTRA[-1].M2 + 1)]
    held = list(predict_held_out(shifted, 13, -1, PAPER_FORM, by_wavefunction=True))
    assert [(each.truncation.K, each.M2 - each.predicted.M2) for each in held] == [(16, pytest.approx(1))] * 2


def test_the_two_link_level_is_followed_through_a_real_crossing():
    truncations = [Truncation(8, 4), Truncation(8, 6), Truncation(10, 6)]
    tables, couplings = vertex_tables(0.291, "exact"), Couplings(-0.778, -0.657, 100)
    solved = [solve(Hamiltonian(Basis(t, Sector(1, 1)), tables, couplings), levels=3) for t in truncations]
    two_link = [int(link_probabilities(each)[2].argmax()) for each in solved]
    assert two_link[0] != two_link[-1]
    spectra = [SectorLevels(each.basis.truncation, each.M2, fingerprints(each)) for each in solved]
    track = follow_levels(spectra, by_wavefunction=True)[two_link[-1]]
    assert list(track.M2.values()) == [each.M2[level] for each, level in zip(solved, two_link, strict=True)]
