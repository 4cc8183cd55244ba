"""Verdicts on made-up tables that hold the published values, so that each guard is tested alone."""

from dataclasses import replace

import pandas as pd
import pytest

from lctl.inputs.published import PAPER_TRUNCATIONS, published_numbers, table2_masses
from lctl.stages.comparison.measured import Run
from lctl.stages.comparison.verdicts import compare, judge

POINT = {"source": "mine", "m2": 0.065, "lambda1": -0.202, "lambda2": -0.55, "lambda3": 250, "scale": 3.47}
NUMBERS = {number.quantity: number for number in reversed(published_numbers())}


def tables():
    ground = {**POINT, "P1": 1, "C": 1, "level": 0, "M2_over_sigma": 16.3}
    return {
        "extrapolated": pd.DataFrame([ground]),
        "spectrum": pd.DataFrame([{**ground, "K": t.K, "p_max": t.p_max} for t in PAPER_TRUNCATIONS]),
        "string_tension": pd.DataFrame([{**POINT, "a2_sigma": 1.92, "b_over_sigma": -3.5, "ratio": 0.95}]),
    }


def ground_state(tables, scheme="paper", tolerance=1e-6, changed=()):
    (found,) = compare(Run(tables, scheme, tolerance, changed), table2_masses()[:1])
    return found


def test_the_paper_s_settings_get_a_verdict_either_way():
    run = tables()
    assert ground_state(run).verdict == "agrees"
    run["extrapolated"]["M2_over_sigma"] = 17.0
    assert (ground_state(run).verdict, ground_state(run).ours) == ("differs", 17.0)


@pytest.mark.parametrize(
    "change",
    [
        {"m2": 0.066},
        {"lambda1": -0.2},
        {"lambda2": -0.551},
        {"lambda3": 100},
        {"scale": 3.5},
        {"scale": None},
        {"source": "fit"},
        {"level": 1},
        {"M2_over_sigma": float("nan")},
    ],
)
def test_another_point_gets_no_verdict(change):
    found = ground_state({name: table.assign(**change) for name, table in tables().items()})
    assert (found.verdict, found.ours) == ("not comparable", None)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"scheme": "exact"}, "exact"),
        ({"tolerance": 1e-2}, "tolerance"),
        ({"changed": ["extrapolation.power"]}, "extrapolation.power"),
    ],
)
def test_other_settings_get_no_verdict(settings, named):
    found = ground_state(tables(), **settings)
    assert found.verdict == "not comparable"
    assert named in found.reason


def test_settings_that_cannot_move_a_number_leave_its_verdict():
    changed = ["extrapolation.hold_out_above", "string_tension.K"]
    assert ground_state(tables(), changed=changed).verdict == "agrees"


def test_a_missing_or_extra_truncation_gets_no_verdict():
    run = tables()
    for spectrum in (run["spectrum"][1:], pd.concat([run["spectrum"], run["spectrum"][:1].assign(K=20)])):
        assert "seven truncations" in ground_state(run | {"spectrum": spectrum}).reason


def test_an_unrounded_m2_is_the_same_row():
    assert (
        ground_state({name: table.assign(m2=0.0649839) for name, table in tables().items()}).verdict
        == "agrees"
    )


def test_fitted_couplings_are_shown_but_never_judged():
    trajectory = pd.DataFrame([{**POINT, "source": "fit", "objective": "lattice", "chosen": True}])
    number = next(n for n in published_numbers() if (n.quantity, n.m2) == ("lambda1", 0.065))
    (found,) = compare(Run({"trajectory": trajectory}, "paper", 1e-6), [number])
    assert (found.ours, found.verdict) == (-0.202, "not comparable")
    assert "1997" in found.reason


def test_a_run_with_no_tables_still_judges_the_closed_forms():
    found = compare(Run({}, "exact", 1e-6))
    assert len(found) == len(published_numbers())
    assert all(each.reason for each in found)
    assert {each.number.quantity for each in found if each.verdict == "differs"} == {
        "fold_gamma",
        "winding_mass_factor",
        "saddle_sign",
        "hagedorn_constant",
        "hagedorn_temperature_odd_modes",
        "peak_sharpness",
        "two_link_lambda3_weight",
    }
    assert {each.verdict for each in found if each.number.quantity in ("c", "m2")} == {"agrees"}


def test_tolerances_and_bounds_cut_where_they_say():
    number = replace(NUMBERS["c"], published=1.0, digit_tolerance=0.05, input_tolerance=0.2)
    assert [judge(number, ours)[0] for ours in (0.74, 0.76, 1.24, 1.26)] == [
        "differs",
        "agrees",
        "agrees",
        "differs",
    ]
    bound = NUMBERS["eight_link_content"]
    assert [judge(bound, ours)[0] for ours in (0.01, 0.16)] == ["agrees", "differs"]
    assert [judge(replace(bound, relation="above"), ours)[0] for ours in (0.01, 0.16)] == [
        "differs",
        "agrees",
    ]
