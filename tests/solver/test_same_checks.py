"""`spectrum`, `potential` and `Hamiltonian` with `solve` make the same checks."""

import math

import numpy as np
import pytest

import lctl
from lctl import Basis, Couplings, Hamiltonian, Sector, Truncation, solve, vertex_tables
from lctl.basis.open_words import OpenTruncation
from lctl.hamiltonian.blocks import term_blocks
from lctl.solver.potential import levels_between
from lctl.store.archive import write_archive
from lctl.store.checkpoints import Checkpoints, checkpoints_in

BASIS, TABLES = Basis(Truncation(6, 4), Sector(1, 1)), vertex_tables(0.1)
FAR = {"m2": 0.1, "scheme": "dressed", "counterterm": 1.0}


@pytest.mark.parametrize(
    "route",
    [
        lambda: lctl.spectrum(K=6, p_max=4, **FAR),
        lambda: solve(Hamiltonian(BASIS, vertex_tables(**FAR))),
        lambda: lctl.full_spectrum(Hamiltonian(BASIS, vertex_tables(**FAR))),
        lambda: lctl.potential(n=1, L=1, k_max=4, K=6, p_max=3, **FAR),
    ],
)
def test_a_far_counterterm_is_said_once_at_the_callers_line(route):
    with pytest.warns(lctl.PhysicsWarning, match="looks too large") as caught:
        route()
    assert [each.filename for each in caught] == [__file__]


def test_tables_of_other_dimensions_do_not_lose_their_counterterm():
    tables = vertex_tables(0.1, "dressed", dimensions="3+1")
    with pytest.raises(lctl.InputError, match="same dimensions"):
        Hamiltonian(BASIS, tables)
    with pytest.raises(lctl.InputError, match="static sources needs dimensions 2"):
        levels_between(OpenTruncation(1, 6, 3), 1.0, 4.0, tables, Couplings())
    assert Hamiltonian(BASIS, tables.with_counterterm(0.2)).tables.counterterm == 0.2


@pytest.mark.parametrize(
    ("truncation", "tables"),
    [
        (Truncation(7, 4), TABLES),
        (Truncation(6, 2), TABLES),
        (Truncation(6, 4, dimensions="3+1"), TABLES),
        (BASIS.truncation, vertex_tables(0.2)),
        (BASIS.truncation, vertex_tables(0.1, "dlcq")),
        (BASIS.truncation, vertex_tables(0.1, group="U")),
    ],
)
def test_blocks_of_another_problem_are_refused(truncation, tables):
    with pytest.raises(lctl.InputError, match="the blocks"):
        Hamiltonian(BASIS, TABLES, blocks=term_blocks(truncation, tables))


def test_a_wrong_start_is_refused_by_a_dense_solve_too():
    operator = Hamiltonian(BASIS, TABLES)
    with pytest.raises(lctl.InputError, match="does not hold rows of 22"):
        solve(operator, start=np.ones((2, 5)))
    with pytest.raises(lctl.InputError, match="cannot start"):
        solve(operator, start=lctl.spectrum(K=5, p_max=4, m2=0.1))


def test_a_sum_that_scipy_made_is_refused():
    with pytest.raises(lctl.InputError, match="terms can only be added"):
        solve(-Hamiltonian(BASIS, TABLES, Couplings(lambda3=math.inf)))


def test_a_negative_count_is_refused():
    with pytest.raises(lctl.InputError, match="count = -1"):
        solve(Hamiltonian(BASIS, TABLES)).lowest(-1)


def test_a_checkpoint_folder_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with checkpoints_in("~/ck") as kept:
        assert kept.folder == tmp_path / "ck"


@pytest.mark.parametrize("vector", [np.full(3, np.nan), np.ones(4), np.ones(3, complex)])
def test_a_checkpoint_that_cannot_be_a_start_is_not_used(tmp_path, vector):
    kept = Checkpoints(tmp_path)
    write_archive(kept._path("problem"), {}, {"start": vector})
    assert kept.load("problem", 3) is None
