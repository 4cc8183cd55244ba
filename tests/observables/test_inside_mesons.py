"""What is inside a meson: check values, direct sums over its words, sum rules, and 't Hooft's model."""

import itertools
import math
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lctl
from lctl import hadrons, observables
from lctl.errors import InputError, PhysicsWarning
from lctl.extrapolation.budget import extrapolate
from lctl.observables.winding import fitted_loops
from lctl.parameters import MesonTruncation
from lctl.point import Cutoffs, Point

LINKS = lctl.Model(dimensions="3+1", m2=0.0158, lambda1=-0.23, lambda2=0.15, lambda4=-0.23, plaquette=0.67)
EQUAL = LINKS.with_quarks(quark_mass=0.7, kappa_S=0.4, kappa_A=0.25, hyperfine=0.2, tensor=0.05)
UNEQUAL = EQUAL.replace(antiquark_mass=1.1)
K, CHARGES = 4, (0.9, -0.2)
SMALL = {"K": K, "p_max": 3, "levels": 2, "tolerance": 1e-10}
LOOPS = {"K": 4, "windings": [2, 3], "extra_links": 2}
STEPS = np.array([[-1, 0], [1, 0], [0, -1], [0, 1]])
each_case = pytest.mark.parametrize(
    ("mesons", "irrep", "C"),
    [(EQUAL, "A2", 1), (EQUAL, "E", -1), (EQUAL, "B1", 1), (UNEQUAL, "A1", None), (UNEQUAL, "E", None)],
)


def test_the_pion_of_an_independent_program():
    check = pd.read_csv(Path(__file__).parents[1] / "reference/check_pion.csv").iloc[0]
    links = lctl.Model(dimensions="3+1", **check[["m2", "lambda1", "lambda2", "lambda4", "plaquette"]])
    mesons = links.with_quarks(**check[["quark_mass", "kappa_S", "quark_shift", "hyperfine"]])
    pion = {"K": check.K, "p_max": check.p_max, "irrep": "A2", "C": 1, "levels": 1}
    seen = mesons.form_factors(**pion, aQ=[check.aQ])
    ours = dict(mesons.distributions(**pion).to_frame().iloc[0]) | dict(seen.to_frame().iloc[0])
    ours["b2"] = seen.charge_radius.item() ** 2 / 1.5
    names = ["M2", "no_link", "amplitude", "xi2", "x_quarks", "b2", "F", "A"]
    assert [ours[name] for name in names] == pytest.approx(check[names].tolist(), abs=1e-6)


@cache
def every_word(p):
    """Rows of momenta k, spins, the patterns, and the places of the partons from their centre."""
    words = []
    for links in itertools.product(range(1, K), repeat=p):
        for quark in np.arange(0.5, K - sum(links)):
            k = np.array([quark, *links, K - sum(links) - quark])
            for spin, *steps in itertools.product(range(4), repeat=p + 1):
                sites = np.cumsum([[0, 0], *STEPS[steps]], axis=0)
                y = np.vstack([sites[0], (sites[1:] + sites[:-1]) / 2, sites[-1]])
                pattern = sum(letter * 4**at for at, letter in enumerate([spin, *steps]))
                words.append((k, spin, pattern, y - k @ y / K))
    return tuple(map(np.array, zip(*words, strict=True)))


@each_case
def test_direct_sums_over_every_word(mesons, irrep, C):
    found, aQ = mesons.spectrum(**SMALL, irrep=irrep, C=C), 1.7
    A, F, size, spins, H = 0, 0, 0, 0, np.zeros((3, 2, 2 * K), complex)
    for p in range(K):
        k, spin, patterns, b = every_word(p)
        states, weights = found.basis.levels[p].locate(np.ceil(k).astype(int) - 1, patterns)
        psi, waves = weights * found.vectors[:, states], np.exp(1j * aQ * b).mean(axis=2)
        A += psi * np.sum(k / K * waves, axis=1) @ psi.T
        F += psi * (waves[:, [0, -1]] @ CHARGES) @ psi.T
        size += psi**2 @ np.sum(k[..., None] / K * b**2, axis=(1, 2))
        spins += psi**2 @ np.eye(4)[spin]
        for kind, parton in [(0, 0), *((1, 1 + link) for link in range(p)), (2, -1)]:
            H[kind] += psi**2 * waves[:, parton] @ np.eye(2 * K)[(2 * k[:, parton]).astype(int)]
        if not p:
            no_link = psi @ np.eye(K)[k[:, 0].astype(int)] * math.sqrt(K)
    for final in (0, 1):
        assert observables.form_factor(found, aQ, None, final)[:, 0] == pytest.approx(A[:, final])
        assert observables.form_factor(found, aQ, CHARGES, final)[:, 0] == pytest.approx(F[:, final])
    for parton, expected in zip(("quark", "link", "antiquark"), H, strict=True):
        x, ours = observables.generalised_distribution(found, aQ, parton)
        assert ours[:, 0] == pytest.approx(expected[:, np.rint(2 * K * x).astype(int)])
    assert observables.rms_size(found) ** 2 == pytest.approx(size)
    helicities = {"triplet": spins[:, 0], "singlet": spins[:, 1], "aligned": spins[:, 2:].sum(axis=1)}
    for name, values in observables.helicity_probabilities(found).items():
        assert values == pytest.approx(helicities[name])
    integral = no_link.mean(axis=1)
    assert observables.decay_amplitude(found) == pytest.approx(np.abs(integral))
    phi = no_link / np.where(np.abs(integral) > 1e-9, integral, np.nan)[:, None]
    assert observables.distribution_amplitude(found)[1] == pytest.approx(phi, nan_ok=True)


@each_case
def test_sum_rules_and_slopes(mesons, irrep, C):
    asked, aQ = SMALL | {"irrep": irrep, "C": C}, [0, 1e-3, 1.3]
    seen, inside = mesons.form_factors(**asked, aQ=aQ, charges=CHARGES), mesons.distributions(**asked)
    at_rest = seen.to_frame().query("aQ == 0")
    assert at_rest.A.tolist() == pytest.approx([1, 0, 0, 1], abs=1e-9)
    assert at_rest.F.tolist() == pytest.approx([0.7, 0, 0, 0.7], abs=1e-9)
    assert seen.radius**2 == pytest.approx(6 * (1 - seen.A[:, 1]) / 1e-6, rel=1e-5)
    assert seen.charge_radius**2 == pytest.approx(6 * (1 - seen.F[:, 1] / 0.7) / 1e-6, rel=1e-5)
    H = seen.to_frame("generalised_distributions")
    sums = H.groupby(["level", "aQ"])[["A", "F"]].sum().to_numpy()
    assert sums == pytest.approx(np.column_stack([seen.A.ravel(), seen.F.ravel()]))
    totals = inside.to_frame("distributions").query("p.isna()")
    both = totals.merge(H.query("aQ == 0"), on=["level", "parton", "x"])
    assert len(both) == len(totals) and both.density_x.tolist() == pytest.approx(both.density_y.tolist())
    assert (inside.quark + inside.antiquark) @ inside.x + inside.link @ np.arange(1, K) / K == pytest.approx(
        [K, K]
    )
    assert inside.quark.mean(axis=1) == pytest.approx(1) and sum(inside.helicities.values()) == pytest.approx(
        1
    )


def test_the_lighter_quark_is_slower_and_further_out_and_sets_a_neutral_radius():
    kaon = UNEQUAL.spectrum(**SMALL, irrep="A2")
    assert observables.amplitude_moment(kaon, 1)[0] < 0 and observables.amplitude_moment(kaon, 0)[
        0
    ] == pytest.approx(1)
    square = observables.mean_square_radius(kaon, (-1 / 3, 1 / 3))[0]
    assert square < 0 and square == pytest.approx(
        -6e6 * observables.form_factor(kaon, 1e-3, (-1 / 3, 1 / 3))[0, 0], rel=1e-5
    )


def test_the_published_levels_of_t_hoofts_model():
    """Fateev, Lukyanov and Zamolodchikov, arXiv:0905.2280."""
    mesons = LINKS.with_quarks(quark_mass=math.pi**-0.5)
    found = mesons.extrapolation(truncations={"K": [16, 24, 32, 48], "p_max": 0}, irrep="A2", levels=1)
    published = math.pi * np.array([0.737061746, 1.753731337])
    assert pytest.approx(published, rel=1e-3) == found.M2 and not found.doubts
    assert np.all(np.abs(found.M2 - published) < found.error)


def test_the_power_of_K_is_that_of_the_end_point():
    ladder = {"truncations": {"K": [12, 24, 48], "p_max": 0}, "irrep": "A2", "levels": 1}
    with pytest.warns(PhysicsWarning) as warned:
        LINKS.with_quarks(quark_mass=0.01).extrapolation(**ladder, C=1)
    assert "so light a quark" in str(warned[0].message)
    found = LINKS.with_quarks(quark_mass=2, antiquark_mass=1).extrapolation(**ladder)
    row = found.to_frame().iloc[0]
    assert math.pi * row.power / 2 / math.tan(math.pi * row.power / 2) == pytest.approx(1 - math.pi)
    assert row.measured_power == pytest.approx(row.power, abs=0.25)


def test_links_are_added_one_at_a_time():
    cuts = [MesonTruncation(9, p) for p in (3, 4, 5)]
    found = extrapolate(cuts, [2 + math.exp(-0.7 * each.p_max) for each in cuts], -0.7)
    assert (found.M2, found.measured_rate) == pytest.approx((2, -0.7))


@pytest.mark.parametrize(("mesons", "C"), [(EQUAL, -1), (UNEQUAL, None)])
def test_the_curvature_is_that_of_second_order_perturbation_theory(mesons, C):
    rows = mesons.dispersion(K=4, p_max=2, C=C, levels=3, aP=0.4).to_frame().query("aP == 0.4")
    moving = mesons.spectrum(K=4, p_max=2, C=C, levels=3, aP=0.4)
    assert rows.E.tolist() == pytest.approx(moving.M2)
    H = moving.hamiltonian
    below, rest, above = (type(H)(H.basis, H.tables, H.couplings, aP).to_dense() for aP in (-1e-3, 0, 1e-3))
    M2, vectors = np.linalg.eigh(rest)
    first, second = (
        vectors.T @ each @ vectors for each in ((above - below) / 2e-3, (above + below - 2 * rest) / 2e-6)
    )
    expected = []
    for value in M2[:3]:
        own = np.abs(M2 - value) < 1e-8
        mixing = first[own][:, ~own]
        expected.append(
            np.linalg.eigvalsh(second[own][:, own] + mixing / (value - M2[~own]) @ mixing.T)[
                own[: len(expected)].sum()
            ]
        )
    assert rows.curvature.tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")
@pytest.mark.parametrize("mesons", [EQUAL, UNEQUAL], ids=["equal", "unequal"])
def test_each_answer_prints_pickles_and_plots_and_declares_its_columns(mesons):
    mesons, small = mesons.replace(scale=3.8), {"K": 3, "p_max": 1, "levels": 1, "string_tension": LOOPS}
    for found in (
        mesons.extrapolation(
            truncations={"K": [4, 5, 6], "p_max": [1, 2]}, irrep="E", levels=1, hold_out_above=5
        ),
        mesons.dispersion(**small, aP=0.5),
        mesons.distributions(**small),
        mesons.form_factors(**small),
    ):
        for table in found.tables:
            assert set().union(*found.rows(table)) <= set(table.column_names) and len(
                found.to_frame(table.name)
            )
        assert found.to_frame().C.isna().all() == (mesons.couplings == UNEQUAL.couplings)
        assert "quark_mass = 0.7" in str(pickle.loads(pickle.dumps(found))) and "tabular" in found.to_latex()
        assert found.plot(Figure().subplots()).has_data()


@pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")
def test_a_fitted_model_uses_its_cut_offs_and_shares_the_loops_of_its_links():
    cutoffs = Cutoffs((MesonTruncation(4, 1),), tuple(fitted_loops(**LOOPS, dimensions="3+1")))
    fitted = EQUAL.at(replace(Point(**vars(EQUAL)), scale=3.8, cutoffs=cutoffs))
    pion, watch = {"irrep": "A2", "C": 1, "levels": 1}, hadrons.Watch([], [])
    token = hadrons.WATCH.set(watch)
    try:
        found, solved = fitted.distributions(**pion), hadrons._winding_levels.cache_info().misses
        other = fitted.replace(antiquark_mass=1, scale=4).form_factors(irrep="A2")
        assert fitted.spectrum(**pion).basis.truncation == found.truncation == MesonTruncation(4, 1)
        assert other.truncation == MesonTruncation(4, 1, False) and watch.loops and not watch.strays
        assert hadrons._winding_levels.cache_info().misses == solved
        fitted.spectrum(K=3, **pion), fitted.form_factors(p_max=0, **pion)
        assert len(watch.strays) == 2
    finally:
        hadrons.WATCH.reset(token)
    a2_sigma = fitted.links.string_tension(**LOOPS).a2_sigma
    assert other.a2_sigma == pytest.approx(a2_sigma * 4 / 3.8)
    f = math.sqrt(6 / math.pi / a2_sigma) * found.amplitude.item()
    assert (found.f_over_sqrt_sigma.item(), found.to_frame().f_MeV.item()) == pytest.approx((f, 440 * f))


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        (lambda: EQUAL.string_tension(), "ask mesons.links.string_tension"),
        (lambda: EQUAL.spin(), "2.1 dimensions"),
        (lambda: UNEQUAL.distributions(C=1), "C is no symmetry"),
        (lambda: EQUAL.form_factors(P1=1), "give irrep"),
        (lambda: EQUAL.form_factors(charges=[1]), "charges"),
        (lambda: EQUAL.distributions(K=4.5), "whole number"),
        (lambda: EQUAL.distributions(p_max=-1), "from 0"),
        (lambda: observables.form_factor(EQUAL.spectrum(**SMALL, aP=0.5), 1), "at rest"),
        (lambda: observables.shape_probabilities(EQUAL.spectrum(**SMALL)), "for loops"),
        (lambda: observables.two_link_amplitude(EQUAL.spectrum(**SMALL)), "distribution_amplitude"),
        (lambda: observables.curvature(EQUAL.spectrum(**SMALL)), "dispersion"),
        (lambda: observables.decay_amplitude(LINKS.spectrum(K=3, levels=1)), "no quarks"),
    ],
)
def test_refusals(ask, reason):
    with pytest.raises(InputError, match=reason):
        ask()
