"""The solver takes any real symmetric operator, and refuses what only looks like one."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import lctl
from lctl.basis.open_words import OpenTruncation
from lctl.hamiltonian.sources import SourceHamiltonian


class QuarksOnAString:
    """A toy meson: the ends hop between `sites` lengths, and each length has a string with `modes` levels."""

    def __init__(self, sites, modes=10):
        self.shape, self.size = (sites, modes), sites * modes
        self.of_length = 0.3 * np.arange(sites)
        self.of_mode = 0.7 * np.arange(modes)

    def matvec(self, vector):
        amplitudes = vector.reshape(self.shape)
        result = (self.of_length[:, None] + self.of_mode) * amplitudes
        result[1:] -= amplitudes[:-1]
        result[:-1] -= amplitudes[1:]
        return result.ravel()

    def exact(self):
        ends = linalg.eigvalsh_tridiagonal(self.of_length, -np.ones(self.shape[0] - 1))
        return np.sort(np.add.outer(ends, self.of_mode).ravel())

    def dense(self):
        return np.array([self.matvec(unit) for unit in np.eye(self.size)])


@pytest.mark.parametrize("sites", [8, 90])
def test_a_size_and_a_product_are_enough(sites):
    meson = QuarksOnAString(sites)
    found = lctl.solve(meson, 4)
    np.testing.assert_allclose(found.values, meson.exact()[:4], atol=1e-9)
    np.testing.assert_allclose(lctl.full_spectrum(meson), meson.exact(), atol=1e-9)
    np.testing.assert_allclose(lctl.solve(meson, 4, start=found).values, found.values, atol=1e-9)
    assert list(found.to_frame()) == ["level", "value", "residual"]
    assert not hasattr(found, "M2") and not found.in_doubt


@pytest.mark.parametrize("sites", [8, 90])
def test_a_forbidden_state_is_left_out(sites):
    meson = QuarksOnAString(sites)
    meson.forbidden = np.array([0.6, 0.8])
    allowed = linalg.null_space(np.pad(meson.forbidden, (0, meson.size - 2))[None])
    expected = np.linalg.eigvalsh(allowed.T @ meson.dense() @ allowed)
    np.testing.assert_allclose(lctl.solve(meson, 4).values, expected[:4], atol=1e-9)
    meson.forbidden = np.array([1.0, 1.0])
    with pytest.raises(lctl.InputError, match="unit vector"):
        lctl.solve(meson)


def test_it_starts_from_a_smaller_problem_and_resumes_from_a_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative._SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr("lctl.store.checkpoints.SHORTEST_INTERVAL", 0)
    meson, messages = QuarksOnAString(2000), []
    meson.name = "meson"
    meson.smaller = lambda fewest, most: (QuarksOnAString(most // 10), np.arange(most // 10 * 10))

    def kill(message):
        messages.append(message)
        if message.startswith("meson") and list(tmp_path.iterdir()):
            raise InterruptedError

    with pytest.raises(InterruptedError):
        lctl.solve(meson, 1, progress=kill, checkpoint=tmp_path)
    assert messages[0].startswith("QuarksOnAString, 1,660 states")
    again = QuarksOnAString(2000)
    again.name = "meson"
    found = lctl.solve(again, 1, progress=messages.append, checkpoint=tmp_path)
    assert "meson, 20,000 states: resumed from its checkpoint" in messages
    assert found.values[0] == pytest.approx(meson.exact()[0], abs=1e-9)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.coo_matrix, aslinearoperator])
def test_matrices(kind):
    meson = QuarksOnAString(50)
    matrix = meson.dense()
    np.testing.assert_allclose(lctl.solve(kind(matrix), 3).values, meson.exact()[:3], atol=1e-9)
    with pytest.raises(lctl.InputError, match="is complex"):
        lctl.solve(kind(matrix + 0j))
    with pytest.raises(lctl.InputError, match="must be square"):
        lctl.solve(kind(matrix[1:]))
    for element, reason in [(1e-5, "not symmetric"), (np.nan, "not finite")]:
        matrix[3, 400] = element
        with pytest.raises(lctl.InputError, match=reason):
            lctl.solve(kind(matrix))


def test_open_strings_give_no_M2():
    operator = SourceHamiltonian(OpenTruncation(1, 8, 3), 2.0, 4.0, lctl.vertex_tables(0.065))
    found = lctl.solve(operator, 1)
    assert found.values == lctl.potential(n=1, L=2, k_max=4, K=8, p_max=3, m2=0.065).V
    assert not (hasattr(found, "M2") or hasattr(operator, "aP") or isinstance(operator, lctl.Hamiltonian))


def test_importing_the_solver_loads_no_numba():
    modules = "lctl.solver.sectors, lctl.solver.potential, lctl.observables, lctl.wavefunctions"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('numba' in sys.modules)"], check=True
    )
