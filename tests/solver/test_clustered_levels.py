"""No level is skipped, however closely they lie and however loose the tolerance."""

import numpy as np
import pytest
from scipy import sparse

import lctl
from lctl import Basis, Couplings, Hamiltonian, Sector, Truncation, full_spectrum, solve, vertex_tables
from lctl.parameters import matching_sectors
from lctl.solver.completeness import none_missed, worth_keeping
from lctl.solver.protocol import Eigenproblem


@pytest.fixture(autouse=True)
def no_dense_rescue(monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative._DENSE_IN_DOUBT", 0)


def test_a_heavy_link():
    found = lctl.spectrum(K=10, p_max=6, m2=1000, scheme="dlcq", P1=1, C=1, levels=8)
    assert found.M2[-1] == pytest.approx(17553.06, abs=0.01)


@pytest.mark.parametrize("seed", range(16))
def test_against_dense_solves(seed):
    random = np.random.default_rng(seed)
    truncation = [Truncation(10, 6), Truncation(7), Truncation(8.5, 7, 3), Truncation(22, 4)][seed % 4]
    sector = random.choice(matching_sectors(Sector(), truncation.winding))
    tables = vertex_tables([0.065, 100, 1000, 1e4][seed // 4], random.choice(["exact", "dlcq", "dressed"]))
    couplings = Couplings(*random.normal(0, 1, 2) * random.integers(2), random.choice([0, 250]))
    operator = Hamiltonian(Basis(truncation, sector), tables, couplings)
    expected, found = full_spectrum(operator), None
    for tolerance in (0.5, 1e-3, 1e-6):
        found = solve(operator, int(random.integers(1, 14)), tolerance, found if seed % 3 == 0 else None)
        error = np.abs(found.M2 - expected[: len(found.M2)])
        assert not found.in_doubt and np.all(error <= found.residuals + 1e-10 * np.abs(found.M2))


@pytest.fixture(scope="module")
def operator():
    return Hamiltonian(Basis(Truncation(10, 6), Sector(1, 1)), vertex_tables(100))


@pytest.mark.parametrize("left_out", range(7))
def test_the_check_sees_any_level_that_is_left_out(operator, left_out):
    found, kept = solve(operator, 7, 1e-9), np.delete(np.arange(7), left_out)
    pairs = (found.M2[kept], found.residuals[kept], np.pad(found.vectors[kept], ((0, 3), (0, 0))))
    assert none_missed(Eigenproblem(operator), *pairs, 6, 2000, lambda: None) == (left_out == 6)


@pytest.mark.parametrize("left_out", [None, 0, 2])
def test_rough_spares_shorten_the_check_and_hide_no_level(left_out):
    diagonal = np.concatenate([np.arange(1.0, 9), np.linspace(12, 300, 2000)])
    kept = [level for level in range(8) if level != left_out]
    vectors = np.eye(len(diagonal))[kept]
    # Each spare leans on a level of its own: the first on the one left out, which that helps to hide.
    vectors[range(3, len(kept)), [8 if left_out is None else left_out, *range(9, len(kept) + 5)]] = 0.02
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    values = vectors**2 @ diagonal
    residuals = np.linalg.norm(vectors * (diagonal - values[:, None]), axis=1)

    def steps_to_pass(count):
        steps, rows = [], np.pad(vectors[:count], ((0, 3), (0, 0)))
        pairs = values[:count], residuals[:count], rows
        problem = Eigenproblem(sparse.diags_array(diagonal))
        return none_missed(problem, *pairs, 3, 2000, lambda: steps.append(1)) and len(steps)

    count = worth_keeping(np.append(values, [12, 300]), np.append(residuals, [1, 50]), 3, len(diagonal))
    assert count == len(kept)
    if left_out is None:
        assert 0 < steps_to_pass(count) < steps_to_pass(3) / 2
    else:
        assert not steps_to_pass(count)


def test_a_doubt_that_remains_is_said(operator, monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative.none_missed", lambda *_: False)
    with pytest.warns(lctl.PhysicsWarning, match="may have been missed"):
        assert solve(operator, 2).in_doubt
