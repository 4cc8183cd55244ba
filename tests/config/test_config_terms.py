"""The key `terms`, and the strengths that it allows."""

import pytest

import lctl
from lctl.cli import main
from lctl.config.model import Config
from lctl.settings.own_terms import terms_of_a_run
from lctl.support.user_code import StaleCode

FILE = """\
import lctl
vertex = lambda steps, k, new_steps, new_k: (len(new_steps) == 1) / k[0]
heavier, level = lctl.Term("heavier", vertex), lctl.Term("level", vertex)
idle = lctl.Term("idle", lambda *_: 0)
"""
ROW = "couplings: {lambda1: 0, lambda2: 0, lambda3: 0, %s}\n"


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(FILE)
    return tmp_path / "mine.py"


@pytest.mark.parametrize("terms", ["[mine.py:heavier]", "mine.py:heavier", "[mine.py: heavier]"])
def test_strengths_are_axes_and_starts(load, terms):
    starts = "fit: {starts: [{lambda1: 0, lambda2: 0, heavier: 0.5}]}"
    config = load(f"terms: {terms}\n" + ROW % "heavier: [3, {from: 0, to: 1, count: 2}]" + starts)
    assert [point.couplings.heavier for point in config.coupling_points()] == [0, 1, 3]
    assert dict(config.fit.starts[0])["heavier"] == 0.5
    assert Config.model_validate(config.model_dump(mode="json")).theory == config.theory


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROW % "heavier: 1", "unknown key heavier in couplings"),
        ("terms: mine.py:heavier\n" + ROW % "heavir: 1", "did you mean heavier"),
        ("terms: mine.py:heavier\n" + ROW % "heavier: much", "couplings.heavier = much is not allowed"),
        ("terms: mine.py:heavy\n" + ROW % "heavier: 1", r"line \d+: terms: mine.py defines no heavy"),
        ("terms: mine.py:vertex", "it must be an lctl.Term"),
        ("terms: [mine.py:heavier, mine.py:heavier]", "named heavier already"),
        ("terms: mine.py:level", "is a column"),
        ("terms: mine.py:idle", "can never act"),
        ("terms: 3", "such as my_terms.py:heavier"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(lctl.InputError, match=message):
        load(text)


def test_a_job_refuses_a_file_that_has_changed(load, file):
    records = load("terms: mine.py:heavier").theory.record["terms"]
    assert terms_of_a_run(records)[0].name == "heavier"
    with pytest.raises(StaleCode, match="gives other elements"):
        terms_of_a_run([records[0] | {"fingerprint": "0"}])
    file.write_text(FILE + "\n")
    with pytest.raises(StaleCode, match="has changed since the run began"):
        terms_of_a_run(records)


def test_a_command_takes_a_term(capsys):
    levels = []
    for own in ("--m2 0.25 --term mine.py:heavier=0.25", "--m2 0.5"):
        assert main(f"spectrum --K 4 --scheme dlcq --levels 1 {own}".split()) == 0
        levels.append(capsys.readouterr().out.splitlines())
    assert "heavier = 0.25" in levels[0][0] and levels[0][-1].split()[1] == levels[1][-1].split()[1]
