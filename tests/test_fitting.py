"""`lctl.fit`, against the workflow with the same keys."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from tables.direct import run_plan

import lctl
from lctl.errors import InputError, NoResult, PhysicsWarning
from lctl.stages.fit import fit_couplings

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

SMALL = {"K": 6, "p_max": 4}
LOOPS = {"K": 6, "extra_links": 2}
JOINT = {
    "lattice": "athenodorou_teper_2016",
    "conditions": [
        {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1},
        {"speed": ["0++", "0--"], "error": 0.1},
    ],
    "fixed": {"lambda3": "inf"},
    "starts": [{"lambda1": -0.45, "lambda2": -0.25}],
    "max_chi2_per_dof": 100,
}
PRESET = {"starts": [{"lambda1": -0.5, "lambda2": -0.6}], "max_chi2_per_dof": 100}
FOUR = {
    "conditions": [
        {"mass": ["0++", "2++", "1+-"], "error": 0.1},
        {"intercept": True, "error": 1},
        {"prior": "plaquette", "centre": 0.5, "error": 0.1},
        {"prior": "lambda1", "error": 0.02},
    ],
    "free": ["lambda1", "plaquette"],
    "fixed": {"lambda3": 20},
    "starts": [{"lambda1": -0.1, "lambda2": 0, "plaquette": 0.5}],
    "max_chi2_per_dof": 1000,
}
IN_FOUR = {"dimensions": "3+1", "string_tension": {"K": 4, "windings": [2, 3], "extra_links": 2}}


def both_routes(folder, keys, stage="fit", glueballs=False, cutoffs=SMALL, **shared):
    shared = {"string_tension": LOOPS} | shared
    config = {
        "scheme": "dressed",
        "truncations": cutoffs,
        "fit": keys,
        "glueballs": glueballs,
        "figures": False,
    }
    return lctl.fit(**shared, **cutoffs, **keys), run_plan(folder / "results", config | shared, stage)


@pytest.fixture(scope="module")
def fit():
    return lctl.fit(m2=0.065, **SMALL, **JOINT, string_tension=LOOPS, threads=1)


@pytest.mark.parametrize(
    ("keys", "shared"),
    [
        (JOINT, {"m2": 0.065}),
        (PRESET, {"m2": [0.065, 0.104], "scheme": "exact"}),
        (FOUR, {"m2": 0.065, "cutoffs": {"K": 5, "p_max": 4}, **IN_FOUR}),
    ],
    ids=["conditions", "preset along a list", "3+1"],
)
def test_the_workflow_gives_the_same_numbers(tmp_path, keys, shared):
    fit, tables = both_routes(tmp_path, keys, **shared)
    chosen = tables["trajectory"].query("chosen").set_index("m2")
    assert list(fit.models) == list(chosen.index) == list(np.atleast_1d(shared["m2"]))
    for m2, row in chosen.iterrows():
        here, model = fit[m2], fit.models[m2]
        found = (model.couplings.lambda1, model.scale, here.chi2, here.minimum.a2_sigma)
        assert found == pytest.approx((row.lambda1, row.scale, row.chi2, row.a2_sigma), rel=1e-9)
        assert here.covariance.scale["scale"] == pytest.approx(row.scale_error**2)
        pulls, levels = (tables[name].query(f"chosen and m2 == {m2}") for name in ("fit_pulls", "fit_levels"))
        assert list(here.pulls.pull) == pytest.approx(list(pulls.pull))
        fitted = here.to_frame().query("status == 'fitted'")
        assert list(fitted.M_over_sqrt_sigma**2) == pytest.approx(
            sorted(levels.M2_over_sigma[levels.state.isin(fitted.state)])
        )
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert fit.plot(Figure().subplots()).has_data()


def test_the_workflow_gives_the_same_error_budget(tmp_path):
    ladder = {"truncations": {"K": [5, 6], "p_max": 4}, "levels": 2}
    fit, tables = both_routes(tmp_path, JOINT, "glueballs", ladder, m2=[0.036, 0.065])
    with pytest.warns(PhysicsWarning, match="have no error"):
        found = fit.glueballs(**ladder)
    ours, theirs = found.to_frame(), tables["glueballs"]
    for column in (
        "M_over_sqrt_sigma",
        "error_counterterm",
        "error_fit",
        "error_trajectory",
        "error_model",
        "error_minima",
        "spin_parity",
        "c2",
        "lattice",
    ):
        assert list(ours[column]) == pytest.approx(list(theirs[column]), nan_ok=True)
    assert list(found.to_frame("leave_one_out").miss) == pytest.approx(list(tables["leave_one_out"].miss))
    assert "0++" in repr(pickle.loads(pickle.dumps(found))) and found.plot(Figure().subplots()).has_data()


def test_the_table_has_the_models_own_levels(fit):
    table = fit.to_frame()
    assert list(table.columns[:5]) == ["state", "M_over_sqrt_sigma", "error", "status", "lattice"]
    assert set(table.query("status == 'fitted'").state) == {"0++", "0++*", "2++", "0--"}
    assert table.query("state == '2-+'")[["status", "lattice"]].values.tolist() == [["predicted", 6.93]]
    for (P1, C), rows in table.groupby(["P1", "C"]):
        solved = fit.model.spectrum(**SMALL, P1=P1, C=C, levels=len(rows))
        assert list(rows.M_over_sqrt_sigma) == pytest.approx(
            list(np.sqrt(fit.model.scale * solved.M2)), rel=1e-5
        )
    assert (fit.model.source, fit.model.scheme, fit.model.couplings.lambda3) == ("fit", "dressed", math.inf)
    assert "at the fit's cut-offs. Errors are from the fitted parameters alone" in repr(fit)


def test_what_it_prints_leads_with_the_predictions(fit):
    predicted = fit.to_frame().query("status == 'predicted'").dropna(subset="lattice")
    miss = math.sqrt(((predicted.M_over_sqrt_sigma / predicted.lattice - 1) ** 2).mean())
    assert fit.rms_miss == pytest.approx(miss)
    lead = repr(fit).splitlines()[1]
    assert f"{100 * miss:.1f} % rms" in lead and f"χ² = {fit.chi2:.1f}" in lead
    assert sum(" input " in line for line in repr(fit).splitlines()) == 4


def test_the_error_of_a_prediction_follows_from_the_covariance(fit):
    def mass(**changes):
        model = fit.model.replace(**changes)
        return math.sqrt(model.scale * model.spectrum(**SMALL, P1=-1, C=1, levels=1).M2[0])

    slopes = [(mass(**{name: fit.model.columns[name] + 1e-4}) - mass()) / 1e-4 for name in fit.covariance]
    error = fit.to_frame().query("state == '2-+'").error.item()
    assert error == pytest.approx(math.sqrt(slopes @ fit.covariance.to_numpy() @ slopes), rel=0.01)


def test_the_error_of_a_mass_is_a_fraction(fit):
    pull = fit.pulls.query("quantity == 'M2_over_sigma'").iloc[0]
    assert pull.error == pytest.approx(0.1 * pull.target, rel=0.01)


def test_without_a_good_minimum_there_is_a_warning_and_no_model():
    with pytest.warns(PhysicsWarning, match=r"is above 0\.001"):
        fit = lctl.fit(m2=0.065, **SMALL, **JOINT | {"max_chi2_per_dof": 0.001}, string_tension=LOOPS)
    assert fit.minima and not fit.models and fit.to_frame().empty and "NOT valid" in repr(fit)
    with pytest.raises(NoResult, match=r"no model at m2 = 0\.065: no good minimum"):
        _ = fit.model


def test_a_minimum_that_does_not_confine_is_not_good_on_any_route(tmp_path):
    # Inside Eq. (50), but the winding modes already fall with their length.
    keys = {
        "conditions": {"mass": ["0++", "0--"], "error": 0.1},
        "free": "lambda1",
        "fixed": {"lambda2": -1.9},
        "starts": [{"lambda1": 1, "lambda2": 0}],
        "max_chi2_per_dof": 1000,
    }
    fit, tables = both_routes(tmp_path, keys, m2=0.065, scheme="exact")
    criterion = fit.problem.criterion
    direct = fit_couplings(criterion, 0.065, fit.problem.truncations, free=["lambda1"], fixed=keys["fixed"])
    assert not fit.models and not direct.chosen and not tables["trajectory"].good.any()
    notes = [fit.minima[0].note, direct.minima[0].note, tables["trajectory"].note[0]]
    assert all("is not positive" in note for note in notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"condition": []}, "did you mean conditions"),
        ({"m2": -1}, "m2 = -1 is not allowed"),
        ({"K": None, "p_max": None}, "needs its cut-offs"),
        ({"truncations": SMALL}, "keep one"),
        ({"conditions": [{"mass": ["0++*", "0--", "0--*"], "error": 0.1}]}, r"the lighter 0\+\+ is not"),
        ({"lambda3": 10}, "under fixed too"),
        ({"scheme": "paper"}, "false tachyon"),
        ({"dimensions": "3+1"}, "athenodorou_teper_2016"),
        ({"string_tension": {"windings": [2]}}, "at least two windings"),
        ({"levels": 0}, "levels = 0"),
        ({"threads": 0}, "threads = 0"),
    ],
)
def test_bad_input_is_refused_in_one_line(changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        lctl.fit(**{"m2": 0.065, **SMALL, **JOINT, **changes})
    assert "\n" not in str(refusal.value)
