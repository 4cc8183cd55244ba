"""The declaration of a term, and the guide's example of a new one."""

import io
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import lctl
from lctl.terms import BuiltIn

ROOT = Path(__file__).parents[1]


def test_a_walk_stands_for_its_rotations_reversal_and_mirror_image():
    term = BuiltIn("t", "t", "", {"++-+--": 3})
    assert term.weight((1, -1, 1, -1, -1, 1)) == term.weight((1, 1, -1, -1, 1, -1)) == 3
    assert term.weight((1, 1, 1, -1, -1, -1)) == term.weight((1, -1), (1, 1, -1, -1)) == 0


def test_couplings_are_a_value():
    couplings = lctl.Couplings(1, lambda3=2)
    assert pickle.loads(pickle.dumps(couplings)) == lctl.Couplings(1.0, 0.0, 2.0)
    assert repr(couplings) == "Couplings(lambda1=1.0, lambda2=0.0, lambda3=2.0)"


def test_the_guides_new_term_needs_its_one_line(tmp_path, monkeypatch):
    # The edit compiles the kernels again, and these problems are too small to repay optimising them.
    monkeypatch.setenv("NUMBA_OPT", "0")
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    line, command = (
        re.search(pattern, guide, re.M)[0] for pattern in (r"^BuiltIn\(.*", r"^lctl spectrum .*")
    )
    terms = shutil.copytree(ROOT / "lctl", tmp_path / "lctl") / "terms/potential.py"
    text = terms.read_text(encoding="utf-8")
    terms.write_text(text.replace(")\nCOUPLING_NAMES", f"{line}\n)\nCOUPLING_NAMES"), encoding="utf-8")
    (tmp_path / "config.yaml").write_text(
        "m2: 0.065\ntruncations: {K: 6, p_max: 4}\nfit: {free: kappa, lambda3: 100}\n"
        "couplings: {lambda1: 0, lambda2: 0, lambda3: 0, kappa: [1, 2]}\n"
    )
    checks = """
from lctl.stages.fit import fit_couplings
from lctl.config.load import load_config
from lctl.runs.summary import declared_tables
config = load_config("config.yaml")
assert [point.couplings.kappa for point in config.coupling_points()] == [1, 2]
columns = {table.name: table.column_names for _, table in declared_tables()}
assert "kappa" in columns["spectrum"] and "kappa_error" in columns["trajectory"]
assert "term_kappa" in columns["expectations"]
fit = fit_couplings(config.fit.criterion(), 0.065, config.truncations, free=config.fit.free_couplings())
assert fit.minima[0].couplings.kappa < 0 < fit.minima[0].errors["kappa"]
import runpy
runpy.run_module("lctl", run_name="__main__")
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", checks, *command.split()[1:], "--csv"], cwd=tmp_path, text=True
    )
    same = lctl.spectrum(K=6, p_max=4, m2=0.065, lambda1=-0.2, lambda2=-0.2)
    assert list(pd.read_csv(io.StringIO(printed)).M2) == pytest.approx(list(same.M2))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"walks": {"+-": 1}}, "only those of 4, 6"),
        ({"walks": {"++++----": 1}}, "only those of 4, 6"),
        ({"walks": {"+-|+-|+-": 1}}, "only those of 4, 6"),
        ({"walks": {"+++-": 1}}, "does not close"),
        ({"walks": {"++|--": 1}}, "does not close"),
        ({"walks": {"+-ud": 1}}, "steps must be among"),
        ({"walks": {"+-+-": 1, "+++---": 1}}, "mixes walks"),
        ({"walks": {"++--^v": 1}}, "must lie along x"),
        ({"walks": {"++--": 1, "+--+": 2}}, "twice"),
        ({"walks": {"++--": 0}}, "finite and not 0"),
        ({"walks": {}}, "either walks or a vertex"),
        ({"walks": {"++--": 1}, "hops": True}, "cannot hop"),
        ({"walks": {"++--": 1}, "whole_loop": True}, "goes with a vertex"),
        ({"walks": {"+-|+-": 1}, "may_be_infinite": True}, "may not be infinite"),
    ],
)
def test_a_line_that_would_not_do_what_it_says_is_refused(line, message):
    with pytest.raises(lctl.InputError, match=message):
        BuiltIn("t", "t", "", **line)
