import numpy as np
import pytest

import lctl
from lctl.errors import InputError
from lctl.stages.models.convergence import fit_inverse_powers, two_link_spectrum
from lctl.vertices.pair import paper_pair_table


@pytest.mark.parametrize("scheme", ["exact", "paper", "dlcq"])
def test_the_pair_tables_give_the_spectrum_of_the_full_hamiltonian(scheme):
    full = lctl.spectrum(K=7, p_max=2, m2=0.5, lambda1=0, lambda2=0, lambda3=0, levels=7, scheme=scheme)
    assert two_link_spectrum(0.5, 7, scheme) == pytest.approx(full.M2, rel=1e-8)


def test_each_improvement_comes_nearer_to_the_limit():
    limit = two_link_spectrum(0.5, 24)[0]
    treatments = ("dlcq", "paper_order_0", "paper", "exact")
    errors = [abs(two_link_spectrum(0.5, 10, treatment)[0] - limit) for treatment in treatments]
    assert errors == sorted(errors, reverse=True)


def test_the_two_orders_differ_at_first_order_in_beta():
    # β goes as √m², so a quarter of the m² halves the difference.
    gaps = [np.abs(paper_pair_table(m2, 4) - paper_pair_table(m2, 4, order=0)).max() for m2 in (4e-6, 1e-6)]
    assert gaps[0] / gaps[1] == pytest.approx(2, rel=0.01)


def test_the_fit_recovers_its_coefficients():
    Ks = np.arange(4, 12)
    assert fit_inverse_powers(list(Ks), 3 - 2 / Ks + 5 / Ks**2) == pytest.approx((3, -2, 5))


def test_bad_input_is_named():
    with pytest.raises(InputError, match="'naive'"):
        two_link_spectrum(0, 4, "naive")
    with pytest.raises(InputError, match=r"K = 4\.5"):
        two_link_spectrum(0, 4.5)
    with pytest.raises(InputError, match="three different"):
        fit_inverse_powers([4, 6], [1, 2])
