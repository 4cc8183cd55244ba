"""Form factors of glueballs: check values, sum rules, and the radius as a slope."""

import numpy as np
import pytest

import lctl
from lctl import observables
from lctl.errors import InputError, PhysicsWarning

MODEL = lctl.Model(m2=0.065, lambda1=-0.448, lambda2=-0.245, lambda3=100)
FOUR = lctl.Model(m2=0.065, lambda1=-0.2, lambda2=0.1, lambda3=20, plaquette=0.7, dimensions="3+1")
SMALL = {"K": 5, "p_max": 4, "levels": 3, "tolerance": 1e-10}
each_sector = pytest.mark.parametrize(
    ("model", "labels"),
    [(MODEL, {"P1": -1, "C": 1}), (FOUR, {"irrep": "E", "C": -1}), (FOUR, {"irrep": "B1", "C": 1})],
)


def test_the_values_of_an_independent_program():
    rows = MODEL.form_factors(K=8, p_max=6, P1=1, C=1, levels=2, aQ=[2]).to_frame()
    A = rows.set_index(["level", "final_level", "aQ"]).A
    assert (A[0, 0, 2], abs(A[0, 1, 2])) == pytest.approx((0.944279, 0.133887), abs=1e-6)
    assert A[0, 1, 2] == pytest.approx(A[1, 0, 2]) and "F" not in rows


@each_sector
def test_sum_rules_and_the_slope(model, labels):
    found, aQ = model.spectrum(**SMALL, **labels), [0, 1e-3, 1.3]
    A, (x, H) = observables.form_factor(found, aQ), observables.generalised_distribution(found, aQ)
    assert observables.form_factor(found, 0, final_level=1)[:, 0] == pytest.approx([0, 1, 0], abs=1e-9)
    assert A[:, 0] == pytest.approx(1) and H @ x == pytest.approx(A)
    assert H[:, 0] == pytest.approx(sum(observables.link_distribution(found)[1].values()))
    space = {"2+1": 2, "3+1": 3}[model.dimensions]
    assert observables.mean_square_radius(found) == pytest.approx(2 * space * (1 - A[:, 1]) / 1e-6, rel=1e-5)
    y, shares = observables.transverse_profile(found)
    assert A[:, 2] == pytest.approx(shares @ np.cos(1.3 * y))
    answer = model.form_factors(**SMALL, **labels, aQ=aQ)
    assert pytest.approx(A) == answer.A and answer.radius**2 == pytest.approx(
        observables.mean_square_radius(found)
    )
    assert answer.to_frame("generalised_distributions").groupby(
        ["level", "aQ"]
    ).A.sum().tolist() == pytest.approx(A.ravel())


@pytest.mark.filterwarnings("ignore:the tensions")
def test_physical_units():
    model, loops = FOUR.replace(scale=5), {"K": 4, "windings": [2, 3], "extra_links": 2}
    found = model.form_factors(**SMALL, irrep="A1", C=1, aQ=1, string_tension=loops, sqrt_sigma_MeV=400)
    a_fm = model.string_tension(**loops).a2_sigma ** 0.5 * 197.327 / 400
    assert found.to_frame().Q_MeV.tolist() == pytest.approx([197.327 / a_fm] * 9, rel=1e-5)
    assert found.to_frame("radii").radius_fm.tolist() == pytest.approx(found.radius * a_fm, rel=1e-5)


def test_a_transfer_that_is_too_large_is_warned_of():
    with pytest.warns(PhysicsWarning, match="aQ = 3 is too large for the lattice"):
        assert "too large" in str(MODEL.form_factors(**SMALL, aQ=[1, 3]))
    with pytest.warns(PhysicsWarning, match="aQ = 3 is too large for the lattice"):
        observables.form_factor(MODEL.spectrum(**SMALL), -3)


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        (lambda: observables.form_factor(MODEL.spectrum(**SMALL, aP=0.5), 1), "at rest"),
        (lambda: observables.mean_square_radius(MODEL.spectrum(**SMALL, winding=2)), "no centre"),
        (lambda: observables.generalised_distribution(MODEL.spectrum(**SMALL), 1, "quark"), "from link"),
        (lambda: observables.form_factor(MODEL.spectrum(**SMALL), 1, (1, 0)), "no quarks"),
        (lambda: observables.form_factor(MODEL.spectrum(**SMALL), 1, final_level=3), "has 3 levels"),
        (lambda: observables.form_factor(MODEL.spectrum(**SMALL), np.nan), "finite"),
        (lambda: MODEL.form_factors(**SMALL, aP=0.5), "at rest"),
        (lambda: MODEL.form_factors(**SMALL, winding=2), "no centre"),
        (lambda: MODEL.form_factors(**SMALL, C=1, sectors={"P1": 1}), "keep one"),
        (lambda: MODEL.form_factors(**SMALL, irrep="E"), "give P1"),
        (lambda: MODEL.form_factors(**SMALL, sqrt_sigma_MeV=440), "3.1"),
    ],
)
def test_refusals(ask, reason):
    with pytest.raises(InputError, match=reason):
        ask()
