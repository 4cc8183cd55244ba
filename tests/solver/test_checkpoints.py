import numpy as np
import pytest

import lctl
from lctl.store.archive import read_header, write_archive

PROBLEM = {"K": 12, "p_max": 6, "m2": 0.065, "lambda1": -0.2, "C": 1, "levels": 2}


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def at_every_step(monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative._SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr("lctl.store.checkpoints.SHORTEST_INTERVAL", 0)
    monkeypatch.setattr("lctl.store.checkpoints._WORK_PER_WRITE", 0)


@pytest.fixture
def interrupted(tmp_path):
    """A folder left by a kill in the second sector, with one of its levels found."""

    def kill(message):
        if "P1 = -1" in message and "1 of 2 levels" in message:
            raise Killed

    with pytest.raises(Killed):
        lctl.spectrum(**PROBLEM, checkpoint=tmp_path / "state", progress=kill)
    return tmp_path / "state"


def test_a_solve_carries_on_and_then_tidies_up(interrupted):
    assert [read_header(path)["format_version"] for path in interrupted.iterdir()] == [3, 3]
    afresh, resumed = [], []
    expected = lctl.spectrum(**PROBLEM, progress=afresh.append)
    found = lctl.spectrum(**PROBLEM, checkpoint=interrupted, progress=resumed.append)
    assert pytest.approx(expected.M2, rel=1e-9) == found.M2
    assert sum("resumed" in each for each in resumed) == 2
    assert 2 * sum("residual" in each for each in resumed) < sum("residual" in each for each in afresh)
    assert not list(interrupted.iterdir())


def test_an_excited_state_in_its_place_changes_no_level(interrupted):
    higher = lctl.spectrum(**PROBLEM | {"levels": 4}).by_sector
    for path in interrupted.iterdir():
        (found,) = (each for sector, each in higher.items() if str(sector) in read_header(path)["problem"])
        write_archive(path, {}, {"start": found.vectors[2:].sum(axis=0)})
    expected = np.sort(np.concatenate([each.M2 for each in higher.values()]))[:2]
    assert pytest.approx(expected, rel=1e-9) == lctl.spectrum(**PROBLEM, checkpoint=interrupted).M2


def test_a_damaged_file_means_a_fresh_start(interrupted):
    next(interrupted.iterdir()).write_bytes(b"PK")
    with pytest.warns(UserWarning, match="starting afresh"):
        assert (
            pytest.approx(lctl.spectrum(**PROBLEM).M2) == lctl.spectrum(**PROBLEM, checkpoint=interrupted).M2
        )


def test_a_file_is_refused_as_the_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(lctl.InputError, match="notes is no folder"):
        lctl.spectrum(**PROBLEM, checkpoint=tmp_path / "notes")
    with pytest.raises(lctl.InputError, match="checkpoint = True"):
        lctl.spectrum(**PROBLEM, checkpoint=True)
