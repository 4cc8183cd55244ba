import csv
import math
import subprocess
import sys
from importlib.resources import files

import pytest

from lctl.analytic import convergence_rate, fit_convergence, many_link_M2, transverse_lowest_M2
from lctl.analytic.transverse_elements import splitting_strength
from lctl.errors import InputError
from lctl.parameters import Couplings, beta_from_m2

FIGURE = Couplings(-0.1, -0.2)


@pytest.fixture(scope="module")
def levels():
    return transverse_lowest_M2(0, FIGURE, 22)


def test_rate_gives_table_1():
    lines = files("lctl").joinpath("data/paper_table1.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert len(rows) == 10
    for row in rows:
        rate = convergence_rate(float(row["m2"]), Couplings(float(row["lambda1"]), float(row["lambda2"])))
        assert rate == pytest.approx(float(row["c"]), abs=0.005)


def test_rate_of_the_figure():
    assert convergence_rate(0, FIGURE) == pytest.approx(-1.145, abs=5e-4)
    assert convergence_rate(1e-20, FIGURE) == pytest.approx(-math.log(math.pi), abs=1e-8)


def test_rate_where_it_is_infinite():
    assert convergence_rate(0.1, Couplings(0.1, -0.2)) == -math.inf
    assert convergence_rate(0, Couplings(-0.5, -1)) == math.inf


def test_rate_follows_from_the_matrix_elements():
    m2, couplings, p = 0.2, Couplings(-0.3, -0.5), 10**5
    # A fold can be removed into the link on either side of it.
    splitting = 2 * splitting_strength(beta_from_m2(m2), p) * (couplings.lambda1 + couplings.lambda2 / 2)
    ratio = p * splitting / many_link_M2(m2, couplings, p, 0.5)
    assert convergence_rate(m2, couplings) == pytest.approx(math.log(abs(ratio)), abs=1e-4)


def test_model_lies_on_the_published_curve(levels):
    rate = convergence_rate(0, FIGURE)
    for p in range(6, 18, 2):
        published = -0.698 + rate * p + 1.597 * math.log(p)
        assert math.log(levels[p] - levels[22]) == pytest.approx(published, abs=0.1)


def test_free_rate_moves_towards_the_estimate(levels):
    misses = [abs(fit_convergence(levels, p, p + 8).c - convergence_rate(0, FIGURE)) for p in (2, 6, 10)]
    assert misses == sorted(misses, reverse=True)


@pytest.mark.parametrize("rate", [None, -0.9])
def test_fit_recovers_a_known_curve(rate):
    fit = fit_convergence({p: 3 + math.exp(0.4 - 0.9 * p) * p**1.5 for p in range(2, 42, 2)}, 4, 14, rate)
    assert (fit.a, fit.b, fit.c, fit.rms) == pytest.approx((0.4, 1.5, -0.9, 0), abs=1e-6)
    assert fit.links == (4, 6, 8, 10, 12, 14)


def test_fit_refuses_what_it_cannot_know(levels):
    with pytest.raises(InputError, match="p_high = 20"):
        fit_convergence(levels, 4, 20)
    with pytest.raises(InputError, match="holds 2 levels"):
        fit_convergence(levels, 4, 6)
    with pytest.raises(InputError, match="rate = -inf"):
        fit_convergence(levels, 4, 12, -math.inf)
    for curve in (lambda p: 1.0, lambda p: -(p**2), lambda p: math.exp(-0.1 * p)):
        with pytest.raises(InputError, match="uncertain"):
            fit_convergence({p: curve(p) for p in range(2, 22, 2)}, 4, 16)


def test_import_is_light():
    code = "import sys, lctl.analytic; sys.exit(bool({'scipy', 'numba', 'pandas'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
