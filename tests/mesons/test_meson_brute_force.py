"""The brute force is tested before it tests anything. The figures are from the project's prototype."""

import numpy as np
import pytest
from mesons import quadrature
from mesons.brute_force import Meson
from mesons.check_values import CASES

from lctl import beta_from_m2


def test_the_integrals_give_the_check_values():
    beta = beta_from_m2(0.0158)
    cells = quadrature.f(1, beta), quadrature.f(2, beta), quadrature.a(2, 1, beta)
    assert cells == pytest.approx([1.907030, 0.712385, 0.059798], abs=1e-6)
    assert quadrature.quark_levels(beta)[0][:3] == pytest.approx([0.492258, 2.959934, 5.899630], abs=1e-6)
    assert quadrature.quark_table(2.5, beta)[0] == pytest.approx([1.721547, -1.233830], abs=1e-6)
    assert quadrature.link_tables(3, beta)[0][0] == pytest.approx([2.701253, -1.656687], abs=1e-6)
    assert np.pi * quadrature.quark_levels()[0][:3] == pytest.approx([0, 5.8817, 14.1429], abs=1e-4)


@pytest.mark.parametrize(("cells", "M2"), [case for case in CASES if int(case[0]["K"]) <= 6])
def test_words_give_the_check_values(cells, M2):
    given = {name: float(cell) for name, cell in cells.items() if cell and name != "irrep"}
    K, p_max, C = (int(given.pop(name, 0)) for name in ("K", "p_max", "C"))
    assert Meson(K, p_max, **given).spectrum(cells["irrep"], C)[: len(M2)] == pytest.approx(M2, abs=1e-6)
