import math

import numpy as np
import pytest
from reference.check_values import check_cases
from scipy.sparse.linalg import eigsh

import lctl
from lctl import Basis, Couplings, Hamiltonian, Sector, Truncation, full_spectrum, solve, vertex_tables
from lctl.parameters import matching_sectors

PUBLISHED = Couplings(-0.202, -0.55, 250)
EVEN = Sector(1, 1)


def hamiltonian(K=10, p_max=6, sector=EVEN, couplings=PUBLISHED, m2=0.065, scheme="exact", **options):
    return Hamiltonian(Basis(Truncation(K, p_max), sector), vertex_tables(m2, scheme), couplings, **options)


@pytest.mark.parametrize("case", check_cases(), ids=str)
def test_check_values(case):
    labels = {
        name: getattr(case, name) for name in ("K", "p_max", "winding", "P1", "C", "aP", "m2", "scheme")
    }
    found = lctl.spectrum(**labels, **vars(case.couplings), levels=len(case.M2), group="U", threads=1)
    np.testing.assert_allclose(found.M2, case.M2, rtol=case.tolerance)


@pytest.mark.parametrize("seed", range(16))
def test_iteration_misses_no_level(seed):
    random = np.random.default_rng(seed)
    truncation = [Truncation(10, 6), Truncation(7), Truncation(8.5, 7, 3), Truncation(22, 4)][seed % 4]
    sectors = matching_sectors(Sector(), truncation.winding)
    strength = [0.5, 3, 30, 1][seed // 4]
    couplings = Couplings(*random.normal(0, strength, 2), random.choice([-40, 0, 250, 1e6, math.inf]))
    basis = Basis(truncation, sectors[random.integers(len(sectors))])
    operator = Hamiltonian(basis, vertex_tables([0, 0.065, 0.5, 20][random.integers(4)]), couplings)
    levels = int(random.integers(1, 14))
    start = solve(operator.with_couplings(Couplings()), 3, 1e-2) if seed % 3 == 0 else None
    found = solve(operator, levels, start=start)
    np.testing.assert_allclose(found.M2, full_spectrum(operator)[:levels], rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(found.vectors @ found.vectors.T, np.eye(levels), atol=1e-10)
    residuals = np.linalg.norm(operator.apply(found.vectors) - found.M2[:, None] * found.vectors, axis=1)
    np.testing.assert_allclose(found.residuals, residuals, atol=1e-8)
    assert np.all(residuals <= 1e-6 * np.maximum(1, np.abs(found.M2)))


def test_degenerate_levels_all_appear():
    """Without v and without the exchange of orientations, the shapes of one link number are degenerate."""
    operator = hamiltonian(10, 6, Sector(C=1), Couplings())
    blocks = dict(operator._blocks, splitting=0 * operator._blocks["splitting"])
    blocks["pair"] = blocks["pair"].copy()
    for kappa, start in enumerate(blocks["pair_starts"][:11]):
        same, even, odd = blocks["pair"][0, start : start + 3 * kappa**2].reshape(3, kappa**2)
        even[:] = odd[:] = same / 2
    free = Hamiltonian(operator.basis, operator.tables, blocks=blocks)
    expected = full_spectrum(free)[:12]
    assert np.sum(np.diff(expected) < 1e-9) >= 3
    for levels in range(1, 13):
        np.testing.assert_allclose(solve(free, levels).M2, expected[:levels], rtol=1e-8)


def test_start_that_lacks_the_lowest_level_still_finds_it():
    operator = hamiltonian(12)
    found = solve(operator, 8)
    np.testing.assert_allclose(solve(operator, 3, start=found.vectors[1:]).M2, found.M2[:3], rtol=1e-9)


@pytest.mark.parametrize("other", [{"p_max": 4}, {"couplings": Couplings(0, -0.3, 100)}])
def test_start_does_not_change_the_levels(other):
    started = solve(hamiltonian(), 4, start=solve(hamiltonian(**other), 4))
    np.testing.assert_allclose(started.M2, solve(hamiltonian(), 4).M2, rtol=1e-9)


def test_every_bit_is_the_same_on_any_number_of_threads():
    start = None
    for tolerance in (1e-2, 1e-3):
        one, three = (solve(hamiltonian(14, 8, threads=threads), 2, tolerance, start) for threads in (1, 3))
        assert np.array_equal(one.M2, three.M2)
        assert np.array_equal(one.vectors, three.vectors)
        start = one


def test_scipy_takes_it_as_a_linear_operator():
    operator = hamiltonian()
    values = eigsh(operator, 3, which="SA", v0=np.ones(operator.shape[0]))[0]
    np.testing.assert_allclose(values, solve(operator, 3).M2, rtol=1e-9)
    vector = np.arange(operator.shape[0]) * (1 + 2j)
    np.testing.assert_allclose(operator.T @ vector, operator.to_sparse() @ vector, atol=1e-7)


@pytest.mark.parametrize(("K", "states"), [(1, 0), (2, 1)])
def test_small_sectors_give_what_they_have(K, states):
    found = solve(hamiltonian(K, 2, Sector(-1, -1)), 5)
    assert found.M2.shape == (states,)
    assert found.vectors.shape == (states, states)
    assert not found.tachyon


@pytest.mark.parametrize(("K", "p_max"), [(1, 2), (5, 4), (10, 6)])
def test_infinite_lambda3_is_the_limit_with_one_state_fewer(K, p_max):
    limit, large = (
        hamiltonian(K, p_max, couplings=Couplings(-0.2, -0.5, value)) for value in (math.inf, 1e6)
    )
    np.testing.assert_allclose(full_spectrum(limit), full_spectrum(large)[:-1], rtol=1e-4)
    np.testing.assert_allclose(solve(limit, 3).M2, full_spectrum(limit)[:3], rtol=1e-9)


def test_tachyon_is_flagged():
    assert lctl.spectrum(K=6, p_max=4, m2=0, lambda1=-3).tachyon
    assert not lctl.spectrum(K=6, p_max=4, m2=0).tachyon


def test_paper_scheme_warns_of_its_false_tachyon():
    with pytest.warns(lctl.PhysicsWarning, match="lambda3 = 10000"):
        assert solve(hamiltonian(scheme="paper", couplings=Couplings(-0.202, -0.55, 1e4))).tachyon
    assert not solve(hamiltonian(couplings=Couplings(-0.202, -0.55, 1e4))).tachyon
    with pytest.raises(lctl.InputError, match="lambda3 = inf"):
        hamiltonian(scheme="paper", couplings=Couplings(0, 0, math.inf))


@pytest.mark.parametrize("K", [5, 10])
def test_unreachable_tolerance_is_an_error(K):
    with pytest.raises(lctl.ConvergenceError, match="tolerance 1e-17"):
        solve(hamiltonian(K), 1, 1e-17)


def test_too_little_memory_is_refused_with_the_count_and_the_estimate(monkeypatch):
    monkeypatch.setattr("lctl.support.memory.available_memory", lambda: 10**9)
    with pytest.raises(
        lctl.TooLargeError, match=r"9,\d{3},\d{3} states and needs about \d\.\d GB, but 1\.0 GB"
    ):
        lctl.spectrum(K=30, p_max=8, m2=0.1, P1=1, C=1)


def test_long_solves_report_progress(monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative._SECONDS_BETWEEN_REPORTS", 0)
    messages = []
    solve(hamiltonian(), 2, progress=messages.append)
    assert "759 states: 0 of 2 levels" in messages[0]
    assert "2 of 2 levels" in messages[-1]
