"""The potential between static sources: check values, a brute force, and what holds in closed form."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference.open_words import source_matrix

import lctl
from lctl.basis.open_words import OpenTruncation
from lctl.cli import main
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.terms import terms_of

CHECKS = pd.read_csv(Path(__file__).parents[1] / "reference/check_sources.csv", comment="#")
POINT = {"m2": 0.065, "lambda1": -0.47, "lambda2": -0.25, "scheme": "dressed"}


def V(**arguments):
    return lctl.potential(**POINT | arguments).V


@pytest.mark.parametrize("row", CHECKS.to_dict("records"))
def test_check_values(row):
    assert lctl.potential(**{k: v for k, v in row.items() if k != "V"}).V[0] == pytest.approx(
        row["V"], rel=3e-3
    )


@pytest.mark.parametrize(
    ("n", "K", "p_max", "scheme"),
    [
        (0, 4, 6, "dressed"),
        (1, 4, 5, "dressed"),
        (-2, 4.5, 6, "dlcq"),
        (1, 6.5, 3, "exact"),
        (3, 4, 6, "dressed"),
    ],
)
def test_every_level_against_the_brute_force(n, K, p_max, scheme):
    random, names = np.random.default_rng(abs(n)), terms_of("2+1")
    couplings = lctl.Couplings(**dict(zip(names, random.normal(size=len(names)), strict=True)))
    tables, L = lctl.vertex_tables(0.065, scheme), random.normal(0, 2)
    operator = SourceHamiltonian(OpenTruncation(n, K, p_max), L, 3.0, tables, couplings)
    expected = np.linalg.eigvalsh(source_matrix(n, L, 3.0, K, p_max, tables, couplings))
    np.testing.assert_allclose(lctl.full_spectrum(operator), expected, atol=1e-9)


def test_the_tables_are_the_limits_of_those_of_two_links():
    tables = lctl.vertex_tables(0.065)
    assert tables.source(1)[0, 0] == pytest.approx(1.439, abs=5e-4)
    assert tables.emission(2)[1, 0] == pytest.approx(0.0794, abs=1e-4)
    H, U, _ = (plain := lctl.vertex_tables(0.065, "dlcq")).pair(128)
    assert plain.source(3) == pytest.approx((H / 256 + U / (512 * math.pi))[:3, :3], abs=3e-4)


@pytest.mark.parametrize("L", [0, 3, -50])
def test_with_no_links_it_is_linear(L):
    assert V(n=0, L=L, k_max=4, K=14, p_max=0).tolist() == [abs(L) / 2]


def test_the_empty_word_is_found_where_it_decouples():
    assert V(n=0, L=0, k_max=4, K=10, p_max=4)[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("m", [4, 8, 16])
def test_one_heavy_link_is_in_an_airy_state(m):
    """The next order is m^(−5/3). Since m² is the renormalised mass, there is none in 1/m."""
    found = lctl.potential(n=1, L=0, k_max=2 * m + 12, K=120, p_max=1, m2=m**2).V[0]
    assert found == pytest.approx(m + 1.0188 * (2 * m) ** (-1 / 3), abs=0.3 * m ** (-5 / 3))


def test_it_is_even_in_L_and_in_n():
    problem = {"k_max": 4, "K": 9, "p_max": 5, "levels": 3, "sextic2": 0.4}
    assert V(n=1, L=1.7, **problem) == pytest.approx(V(n=1, L=-1.7, **problem), rel=1e-9)
    assert V(n=1, L=1.7, **problem) == pytest.approx(V(n=-1, L=1.7, **problem), rel=1e-9)


def test_threads_change_no_bit():
    one, two = (V(n=1, L=2, k_max=4, K=14, p_max=5, tolerance=1e-3, threads=threads) for threads in (1, 2))
    assert one.tolist() == two.tolist()


def test_its_transverse_slope_is_that_of_the_winding_modes():
    two, three = (V(n=n, L=0, k_max=2 * n + 4, K=2 * (2 * n + 4), p_max=n + 2)[0] for n in (2, 3))
    loops = [lctl.spectrum(K=8 + n / 2, p_max=n + 2, winding=n, levels=1, **POINT).M2[0] for n in (3, 4)]
    assert three - two == pytest.approx(math.sqrt((loops[1] - loops[0]) / 7), rel=0.08)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [({"n": 1, "L": 9}, "raise K to 20 or more"), ({"n": 3, "L": 0}, "raise k_max to 6 or more")],
)
def test_unsuitable_cut_offs_say_what_to_change(arguments, advice):
    with pytest.warns(lctl.PhysicsWarning, match=advice):
        V(**arguments, k_max=4, K=10, p_max=3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"p_max": 1}, "p_max = 1"),
        ({"K": 0.5}, "need K ≥ 1"),
        ({"k_max": 0}, "k_max = 0"),
        ({"L": math.nan}, "L = nan"),
        ({"n": 0.5}, "n = 0.5"),
        ({"plaquette": 1}, "needs dimensions 3"),
        ({"K": 120, "p_max": 12}, "lower K or p_max"),
    ],
)
def test_bad_input_names_its_cause(changes, reason):
    with pytest.raises(lctl.LctlError, match=reason):
        V(**{"n": 2, "L": 1, "k_max": 4, "K": 10, "p_max": 4} | changes)


def test_the_command(capsys):
    words = "potential --n 1 --L 2 --k-max 4 --K 14 --p-max 3 --m2 0.065 --lambda1 -0.47 --lambda2 -0.25"
    assert main([*words.split(), "--scheme", "dressed", "--levels", "2", "--csv"]) == 0
    printed = [float(row["V"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))]
    assert printed == V(n=1, L=2, k_max=4, K=14, p_max=3, levels=2).tolist()
