"""Mesons at the edges of the interface, and in the functions that were written for loops."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import lctl
from lctl.observables.winding import fitted_loops
from lctl.point import Cutoffs, Point

LINKS = lctl.Model(dimensions="3+1", m2=0.0158, lambda1=-0.23, lambda2=0.15, lambda4=-0.23, plaquette=0.67)
QUARKS = {"quark_mass": 0.7, "kappa_S": 0.4, "kappa_A": 0.2, "hyperfine": 0.2}
MESONS = LINKS.with_quarks(**QUARKS)
SMALL = {"K": 4, "p_max": 2, "levels": 2}
PION = SMALL | {"irrep": "A2", "C": 1}


def heavier(steps, k, new_steps, new_k):
    return 1 / k[0] if len(steps) == len(new_steps) == 1 else 0


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        ({}, {"irrep": "E"}),
        ({"antiquark_mass": 0, "counterterm": 0.3}, {"aP": 0.3, "aP_y": 0.2}),
        ({"terms": [lctl.Term(name="heavier", vertex=heavier)], "heavier": 0.1}, {"irrep": "A2", "C": 1}),
    ],
)
def test_saved_wavefunctions_come_back_with_their_operator(tmp_path, changes, labels):
    found = MESONS.replace(**changes).spectrum(**SMALL, **labels)
    lctl.save_wavefunctions(tmp_path / "mesons.npz", found)
    loaded = lctl.load_wavefunctions(tmp_path / "mesons.npz")
    assert list(loaded) == list(found.by_sector)
    for sector, ours in found.by_sector.items():
        np.testing.assert_array_equal(loaded[sector].vectors, ours.vectors)
        np.testing.assert_allclose(lctl.solve(loaded[sector].hamiltonian, 2).M2, ours.M2, atol=1e-9)


def test_the_tables_of_a_mesons_operator_give_the_right_glueballs():
    loops = LINKS.spectrum(K=4, p_max=4, irrep="A1", C=1, levels=2)
    operator = lctl.Hamiltonian(loops.basis, MESONS.spectrum(**PION).hamiltonian.tables, LINKS.couplings)
    np.testing.assert_allclose(lctl.solve(operator, 2).M2, loops.M2, atol=1e-9)


def test_form_factors_keep_the_order_of_the_transfers():
    seen = MESONS.form_factors(**PION, aQ=[2, 0, 1])
    assert seen.aQ.tolist() == [2, 0, 1]
    np.testing.assert_allclose(seen.A, lctl.observables.form_factor(MESONS.spectrum(**PION), [2, 0, 1]))
    assert list(seen.plot(Figure().subplots()).lines[0].get_xdata()) == [0, 1, 2]


def test_a_fits_lattice_spacing_stays_when_quarks_come_and_go():
    loops = tuple(fitted_loops(K=4, windings=[2, 3], extra_links=2, dimensions="3+1"))
    cutoffs = Cutoffs((LINKS.cut_at(4, 2),), loops)
    fitted = lctl.Model.at(Point("fit", LINKS.theory, LINKS.m2, LINKS.couplings, 3.0, cutoffs=cutoffs))
    mesons, a2_sigma = fitted.with_quarks(**QUARKS), fitted.string_tension().a2_sigma
    assert mesons.distributions(**PION).a2_sigma == pytest.approx(a2_sigma)
    assert mesons.links.string_tension().a2_sigma == pytest.approx(a2_sigma)
    assert mesons.truncation is mesons.links.truncation is None
    assert "fitted" not in repr(mesons)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("P1", "give irrep"), ("winding", "loops that wind"), ("level", "levels"), ("kappa_S", "replace")],
)
def test_spectrum_says_why_it_takes_no_such_argument(name, reason):
    with pytest.raises(lctl.InputError, match=reason):
        MESONS.spectrum(K=3, **{name: 1})


def test_replace_knows_the_quarks():
    other = LINKS.replace(lambda1=0).with_quarks(quark_mass=0.5)
    assert MESONS.replace(antiquark_mass=1).replace(couplings=other.couplings) == other
    with pytest.raises(lctl.InputError, match="did you mean kappa_S"):
        MESONS.replace(kappa_s=1)


@pytest.mark.parametrize("question", [MESONS.distributions, MESONS.form_factors])
def test_an_empty_sector_gives_an_empty_plot(question):
    with pytest.warns(lctl.PhysicsWarning, match="0 states"):
        found = question(K=3, p_max=0, irrep="B1", C=1)
    assert not found.plot(Figure().subplots()).lines
