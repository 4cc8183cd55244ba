"""The best counterterm, the warnings about a wrong one, and the convergence that the right one gives."""

import csv
import io
import warnings

import numpy as np
import pytest
from tables.direct import dry_run, run_plan

import lctl
from lctl.cli import main
from lctl.solver.levels import solve_trial
from lctl.solver.validity import rough_counterterm
from lctl.stages.counterterm_check import FIRST, best_counterterm

LIGHT = {"m2": 0.0158, "lambda1": -0.310, "lambda2": -0.193, "lambda3": 100}
MIDDLE = {"m2": 0.065, "lambda1": -0.470, "lambda2": -0.253, "lambda3": 100}
HEAVY = {"m2": 0.291, "lambda1": -0.964, "lambda2": -0.430, "lambda3": 100}
STRONG = {"m2": 0.065, "lambda1": 1.0, "lambda2": -0.5, "lambda3": 100}


def levels(K, **options):
    """The two lowest (+,+) and (−,−) levels."""
    options |= {"K": K, "p_max": 6, "levels": 2, "tolerance": 1e-4}
    return np.concatenate([lctl.spectrum(P1=sign, C=sign, **options).M2 for sign in (1, -1)])


def test_dressed_levels_converge_and_exact_ones_do_not():
    M2 = {K: levels(K, scheme="dressed", **MIDDLE) for K in (10, 12, 14, 16, 36)}
    slope, limit = np.polyfit([1 / K for K in M2][:-1], list(M2.values())[:-1], 1)
    assert M2[16] == pytest.approx(M2[36], rel=0.02)
    assert limit + slope / 36 == pytest.approx(M2[36], rel=0.01)
    assert np.all(levels(24, **MIDDLE) < 0.98 * levels(16, **MIDDLE))


def test_the_estimate_minimises_the_slow_drift():
    found = lctl.estimate_counterterm(**STRONG)

    def drift(counterterm):
        M2 = [levels(K, scheme="dressed", counterterm=counterterm, **STRONG) for K in (7, 14, 28)]
        return np.linalg.norm(M2[0] - 3 * M2[1] + 2 * M2[2])

    assert found.reliable and found.is_far_from(0.115) and not found.is_far_from(found.counterterm + 0.01)
    with pytest.warns(lctl.PhysicsWarning):
        assert drift(found.counterterm) < min(drift(0.115), drift(0.26)) / 1.5


@pytest.mark.parametrize("point", [(0.01, 0.9, 0.3), (0.04, -0.4, -0.22), (0.2, -0.75, -0.35)])
def test_the_rough_rule_follows_the_estimate_where_it_was_not_fitted(point):
    m2, couplings = point[0], lctl.Couplings(*point[1:], 100)
    found = best_counterterm(lctl.vertex_tables(m2, "dressed", 0.5), couplings)
    assert found.reliable
    assert rough_counterterm(m2, couplings) == pytest.approx(found.counterterm, abs=0.03)


def test_other_schemes_have_no_counterterm_to_estimate():
    with pytest.raises(lctl.InputError, match="dressed"):
        best_counterterm(lctl.vertex_tables(0.065), lctl.Couplings())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (MIDDLE | {"counterterm": 0.3}, "too large"),
        (HEAVY | {"counterterm": 0}, "too small"),
        (STRONG, "too small"),
        (MIDDLE | {"m2": 0.8, "counterterm": 1}, "too large"),
    ],
)
def test_spectrum_warns_once_of_a_far_counterterm(options, words):
    with pytest.warns(lctl.PhysicsWarning, match=words) as caught:
        lctl.spectrum(K=5, scheme="dressed", **options)
    assert [warning.filename for warning in caught] == [__file__]


def test_no_warning_near_the_trajectory_or_from_the_trial_solves_of_a_search():
    basis = lctl.Basis(lctl.Truncation(5), lctl.Sector(1, 1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for options in (LIGHT, MIDDLE, HEAVY, STRONG | {"counterterm": 0.186}, STRONG | {"p_max": 2}):
            lctl.spectrum(K=5, scheme="dressed", **options)
        solve_trial(lctl.Hamiltonian(basis, lctl.vertex_tables(0.065, "dressed", 0.3)), 5)
    assert not caught


def test_the_command_says_when_the_estimate_fails(capsys, monkeypatch):
    # The estimate fails at these smaller K too.
    monkeypatch.setitem(FIRST, "2+1", lctl.Truncation(4, 6))
    words = "counterterm --beta 0.3 --lambda1 -1 --lambda2 -0.3 --lambda3 100 --csv"
    assert main(words.split()) == 0
    out, err = capsys.readouterr()
    assert next(csv.DictReader(io.StringIO(out)))["reliable"] == "False"
    assert "do not use this estimate" in err


def test_the_stage_warns_only_where_the_counterterm_is_far(tmp_path):
    config = {"m2": 0.065, "truncations": {"K": 4, "p_max": 4}, "couplings": [MIDDLE, STRONG], "fit": False}
    assert "counterterm" not in dry_run(tmp_path, config).scan.table_rules()
    off = ("extrapolation", "string_tension", "density_of_states", "dispersion", "distributions", "spin")
    config |= dict.fromkeys((*off, "models", "figures", "comparison"), False)
    tables = run_plan(tmp_path, config | {"scheme": "dressed"})
    assert tables["counterterm"][["lambda1", "far"]].to_numpy().tolist() == [[-0.47, False], [1, True]]
    (problem,) = tables["problems"].query("rule == 'best_counterterm'").itertuples()
    assert "lambda1 = 1," in problem.point and "far from the best" in problem.message
