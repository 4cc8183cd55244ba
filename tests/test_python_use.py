"""The library as a script or a notebook uses it."""

import inspect
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import lctl
from lctl import Basis, Couplings, Hamiltonian, InputError, Sector, Truncation, analytic, observables
from lctl.solver.tall import blas_threads
from lctl.stages.fit import Fit, FittedLevel, LatticeData, Minimum, chi2_map, fit_couplings
from lctl.support.display import with_error

POINT = {"K": 6, "p_max": 4, "m2": 0.125, "lambda1": -0.25, "lambda3": 2, "levels": 6}
SMALL = Truncation(6, 4)
KINDS = [np.float16, np.float32, np.longdouble, np.array, lambda x: np.array([x]), Fraction, Decimal]
NO_NUMBERS = [np.array([1.0, 2.0]), [1], "one", 1j, np.complex128(1), True, np.True_, pd.Series([1, 1]), {}]


def hamiltonian(*couplings, K=6, p_max=4, scheme="dressed", counterterm=None):
    tables = lctl.vertex_tables(0.125, scheme, counterterm)
    return Hamiltonian(Basis(Truncation(K, p_max), Sector(1, 1)), tables, Couplings(*couplings))


@pytest.mark.parametrize("kind", [*KINDS, lambda x: pd.Series([x])])
def test_any_number_is_a_number(kind):
    plain = POINT | {
        "C": -1,
        "aP": 0.5,
        "winding": 0,
        "threads": 1,
        "tolerance": 2**-10,
        "counterterm": 0.125,
    }
    found = lctl.spectrum(scheme="dressed", **{name: kind(value) for name, value in plain.items()})
    expected = lctl.spectrum(scheme="dressed", **plain)
    assert found.M2.tolist() == expected.M2.tolist()
    assert repr(found) == repr(expected)


def test_a_row_of_a_table_gives_its_labels():
    row = pd.Series({"K": 4, "p_max": np.nan, "m2": 0.1, "P1": np.nan, "C": 1.0, "counterterm": np.nan})
    assert lctl.spectrum(**row).M2.tolist() == lctl.spectrum(K=4, m2=0.1, C=1).M2.tolist()
    assert str(Sector(1.0, pd.NA)) == "P1 = +1"


@pytest.mark.parametrize(
    "name", [n for n in inspect.signature(lctl.spectrum).parameters if n not in ("one_link", "checkpoint")]
)
def test_anything_else_is_refused_by_name(name):
    for value in NO_NUMBERS:
        with pytest.raises(InputError, match=f"^{name} = "):
            lctl.spectrum(**POINT | {"scheme": "dressed", name: value})


@pytest.mark.parametrize("name", ["K", "m2", "lambda1", "aP", "levels", "tolerance", "winding"])
@pytest.mark.parametrize("value", [None, math.nan, pd.NA, np.ma.masked, np.timedelta64(1)])
def test_a_missing_number_is_refused(name, value):
    with pytest.raises(InputError, match=f"^{name} = "):
        lctl.spectrum(**POINT | {name: value})


SAMPLES = {
    **{
        "m2": 0.125,
        "beta": 0.25,
        "p": 4,
        "gamma": 0.5,
        "p_max": 4,
        "winding": 2,
        "n": 5,
        "n_max": 5,
        "k": 2.5,
    },
    **{"dimensions": 3, "degeneracy": 4, "smearing": 2, "mu2": 1, "g2": 2, "levels": 2},
    **{"couplings": Couplings(0.5), "eigenvalues": [1, 2], "modes": [1, 3], "linear": True, "odd_only": True},
    **{"truncation": SMALL, "sector": Sector(1, 1)},
}
FUNCTIONS = [getattr(analytic, name) for name in analytic.__all__ if "ConvergenceFit" not in name]
FUNCTIONS += [lctl.m2_from_beta, lctl.beta_from_m2, lctl.count_states, lctl.estimate_memory, Basis]
FUNCTIONS.remove(analytic.fit_convergence)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_every_function_checks_every_argument(function):
    good = {name: SAMPLES[name] for name in inspect.signature(function).parameters if name in SAMPLES}
    wrapped = {n: np.array([v], np.float32) if type(v) in (int, float) else v for n, v in good.items()}
    assert repr(function(**wrapped)) == repr(function(**good))
    for name in good:
        for value in ("one", 1j):
            with pytest.raises(InputError, match=f"^{name} = "):
                function(**good | {name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("m2", [0.1, 0.2]), ("truncations", SMALL), ("criterion", None), ("max_chi2_per_dof", math.nan)],
)
def test_a_fit_checks_its_arguments(name, value):
    data = LatticeData(lctl.read_lattice_spectrum("teper_1998"), max_mass=7)
    given = {"criterion": data, "m2": 0.1, "truncations": [SMALL], name: value}
    with pytest.raises(InputError, match=f"^{name} = "):
        fit_couplings(**given)
    with pytest.raises(InputError, match=f"^{name} = "):
        chi2_map(**given, lambda1=np.zeros(1), lambda2=[0])


def test_a_misspelt_keyword_names_the_near_match():
    for call in (
        Couplings,
        lambda **k: lctl.spectrum(**POINT, **k),
        lambda **k: lctl.estimate_counterterm(m2=0, **k),
    ):
        with pytest.raises(InputError, match=r"lamda2 .* did you mean lambda2"):
            call(lamda2=1)
    with pytest.raises(InputError, match=r"pmax .* did you mean p_max"):
        lctl.spectrum(K=6, m2=0.1, pmax=4)


def rows_of(result, level):
    if isinstance(result, dict):
        return np.hstack([rows_of(each, level) for each in result.values()])
    if isinstance(result, observables.Curvature):
        return np.hstack([each[level] for each in result])
    return np.append(result[0], rows_of(result[1], level)) if isinstance(result, tuple) else result[level]


@pytest.mark.parametrize("name", [name for name in observables.__all__ if name != "Curvature"])
def test_an_observable_follows_the_order_of_the_levels(name):
    found, observable = lctl.spectrum(**POINT), getattr(observables, name)
    if observable.__module__.endswith("quarks"):
        mesons = lctl.Model(m2=0.1, dimensions="3+1").with_quarks(quark_mass=0.7, kappa_S=0.3, kappa_A=0.2)
        found = mesons.spectrum(K=3, p_max=1, C=1, levels=7)
    elif "aQ" in inspect.signature(observable).parameters:
        observable = partial(observable, aQ=1.5)
    assert 1 < len(set(found.sectors)) < len(found)
    merged = observable(found)
    for place, (M2, sector) in enumerate(zip(found.M2, found.sectors, strict=True)):
        own = found.by_sector[sector]
        expected = rows_of(observable(own), own.M2.tolist().index(M2))
        assert rows_of(merged, place) == pytest.approx(expected, nan_ok=True)
    with pytest.raises(InputError, match=r"^spectrum = "):
        observable(found.M2)


def test_levels_have_vectors_and_are_saved_and_start_a_solve(tmp_path):
    several, one = lctl.spectrum(**POINT), lctl.spectrum(**POINT, P1=1, C=1)
    assert one.hamiltonian.apply(one.vectors) == pytest.approx(one.M2[:, None] * one.vectors, abs=1e-9)
    with pytest.raises(InputError, match="by_sector"):
        several.vectors  # noqa: B018
    assert not several.in_doubt
    several.by_sector[Sector(1, 1)] = replace(several.by_sector[Sector(1, 1)], in_doubt=True)
    assert several.in_doubt and "In doubt" in repr(several)
    lctl.save_wavefunctions(tmp_path / "a.npz", several)
    for sector, loaded in lctl.load_wavefunctions(tmp_path / "a.npz").items():
        assert np.array_equal(loaded.vectors, several.by_sector[sector].vectors)
        assert loaded.in_doubt == (sector == Sector(1, 1))
    longer = hamiltonian(0.1, K=10, p_max=6)
    warm = lctl.solve(longer, 3, start=lctl.spectrum(K=10, p_max=4, m2=0.125))
    assert longer.basis.size > 400
    assert list(warm.M2) == pytest.approx(lctl.full_spectrum(longer)[:3])


SUMS = {
    "double": lambda H, other, term: np.float32(2) * H,
    "negative": lambda H, other, term: -H,
    "difference": lambda H, other, term: H - other,
    "mean": lambda H, other, term: (H + other) / 2,
    "step": lambda H, other, term: H + term * 0.1,
    "negative counterterm": lambda H, other, term: H - term,
}


@pytest.mark.parametrize("name", SUMS)
def test_sums_are_solved_and_saved_rightly_or_not_at_all(name, tmp_path):
    H, other = hamiltonian(0.1, -0.2, 3, K=10, p_max=6), hamiltonian(0.5, K=10, p_max=6, counterterm=0.3)
    operands = H, other, H.term("counterterm")
    total, matrix = SUMS[name](*operands), SUMS[name](*(each.to_dense() for each in operands))
    assert np.abs(total.on(H.basis).to_dense() - matrix).max() < 1e-10
    found = lctl.solve(total, 3)
    assert list(found.M2) == pytest.approx(np.linalg.eigvalsh(matrix)[:3], abs=1e-5)
    if name in ("mean", "step"):
        lctl.save_wavefunctions(tmp_path / "a.npz", found)
        (loaded,) = lctl.load_wavefunctions(tmp_path / "a.npz").values()
        assert np.abs(loaded.hamiltonian.to_dense() - matrix).max() < 1e-10
    else:
        with pytest.raises(InputError, match="couplings"):
            lctl.save_wavefunctions(tmp_path / "a.npz", found)
        with pytest.raises(InputError, match="no couplings"):
            total.couplings  # noqa: B018


@pytest.mark.parametrize("lambda3", [2, math.inf])
def test_adding_a_term_changes_its_coupling(lambda3):
    H = hamiltonian(0.25, 0, lambda3)
    total = H + 0.5 * H.term("lambda1")
    assert total.couplings == Couplings(0.75, 0, lambda3)
    assert lctl.full_spectrum(total) == pytest.approx(lctl.full_spectrum(hamiltonian(0.75, 0, lambda3)))


def test_a_multiple_has_a_multiple_of_the_curvature():
    H = hamiltonian(0.1, -0.2, 3)
    single, double = (observables.curvature(lctl.solve(each, 2)).values for each in (H, 2 * H))
    assert double == pytest.approx(2 * single)


def test_what_is_no_hamiltonian_is_refused(tmp_path):
    H = hamiltonian()
    assert lctl.solve(H.to_dense()).values == pytest.approx(lctl.solve(H).M2)
    for operator in (
        H.basis,
        H @ H,
        1j * H,
        H + hamiltonian(scheme="dlcq"),
        2 * hamiltonian(0, 0, math.inf),
    ):
        for solver in (lctl.solve, lctl.full_spectrum):
            with pytest.raises(InputError, match=r"^hamiltonian = "):
                solver(operator)
    with pytest.raises(InputError, match="lambda1"):
        lctl.save_wavefunctions(tmp_path / "a.npz", lctl.solve(H.term("lambda1")))


def test_a_complex_vector_keeps_its_imaginary_part():
    H = hamiltonian(0.1, 0.2, math.inf)
    z = np.exp(1j * np.arange(H.basis.size))
    for product in (H.apply(z), H.apply(z, np.empty_like(z)), H @ z, H * z):
        assert product == pytest.approx(H.to_dense() @ z)
    with pytest.raises(InputError, match="out must be a complex"):
        H.apply(z, np.empty(len(z)))


def test_blas_is_restored_by_the_last_to_leave():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        first, second = blas_threads(1), blas_threads(1)
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
        second.__exit__(None, None, None)
        assert threadpool_info() == before


def test_threads_give_the_levels_of_a_fresh_process():
    code = "import lctl\ndef at(m2): return lctl.spectrum(K=10, p_max=6, m2=m2, P1=1, C=1).M2.tolist()\n"
    threaded = "from concurrent.futures import ThreadPoolExecutor as P\n"
    threaded += "found = list(P(3).map(at, [0.1, 0.2, 0.1]))\n"
    ending = "import sys\nassert 'pandas' not in sys.modules\nprint(found)"
    printed = subprocess.check_output([sys.executable, "-c", code + threaded + ending], text=True)
    exec(code, names := {})
    assert printed.strip() == str([names["at"](m2) for m2 in (0.1, 0.2, 0.1)])
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = threadpool_info()
        list(pool.map(names["at"], [0.1, 0.2] * 2))
        assert threadpool_info() == before


def test_levels_are_a_short_table():
    found = lctl.spectrum(**POINT)
    for result in (found, found.by_sector[Sector(1, 1)]):
        assert len(result) == 6 and result.to_frame().M2.tolist() == result.M2.tolist()
        assert (
            f"{result.M2[0]:.7g}" in repr(result) and f"<td>{result.M2[0]:.7g}</td>" in result._repr_html_()
        )
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    for row in found.to_frame().itertuples():
        assert found.by_sector[Sector(row.P1, row.C)].M2[row.level] == row.M2
    empty = found.by_sector[Sector(1, 1)].lowest(0)
    assert empty and len(empty) == len(empty.to_frame()) == 0
    for result in (lctl.spectrum(**POINT | {"levels": 100}), observables.curvature(found), hamiltonian()):
        assert len(repr(result)) < 1200


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (4.068, 0.058, "4.07(6)"),
        (-0.1234, 0.0123, "-0.123(12)"),
        (4.068, 0.098, "4.07(10)"),
        (38.24, 1.52, "38.2(1.5)"),
        (38.24, 0.97, "38.2(1.0)"),
        (1234.5, 56.0, "1234(56)"),
        (2.0, math.nan, "2 ± nan"),
    ],
)
def test_a_value_with_its_error(value, error, text):
    assert with_error(value, error) == text


def test_a_fit_shows_its_values_and_whether_it_is_valid():
    level = FittedLevel("0++", 0, 1, 1, 0, 4.0, 16.0, 0.48, 0.9, None)
    errors = {"lambda1": 0.031, "scale": 0.058}
    good = Minimum(Couplings(-0.12), 4.068, errors, None, 2.0, 3, -1.0, None, (level,), (), False, ())
    bad = replace(good, problems=("a < b",), levels=())
    fit = Fit(0.1, (bad, good))
    assert all(text in repr(fit) for text in ("4.07(6)", "-0.12(3)", "4.00(6)", ": valid"))
    assert fit.to_frame().chosen.tolist() == [False, True] and good.to_frame().M2.tolist() == [4.0]
    assert "NOT valid (a &lt; b)" in Fit(0.1, (bad,))._repr_html_() and "NOT valid" in repr(Fit(0.1, ()))
    assert bad and Fit(0.1, ()) and (len(bad), len(fit)) == (0, 2)
