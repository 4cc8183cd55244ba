"""A Model's answers, against the tables that the workflow writes for the same settings."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from tables.direct import run_plan

import lctl
from lctl.errors import InputError, PhysicsWarning
from lctl.stages import all_stages

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

COUPLINGS = {"lambda1": -0.3, "lambda2": -0.2, "lambda3": 20, "scale": 3.6}
SMALL = {"K": 4, "p_max": 4}
LOOPS = {"K": 4, "windings": [2, 3], "extra_links": 2}
GRID = {"truncations": {"K": [3, 4, 5], "p_max": [2, 4]}, "levels": 2}
SETTINGS = {
    "extrapolation": {"power": 0.5, "hold_out_above": 4},
    "string_tension": LOOPS,
    "density_of_states": {"K": [3, 4], "window": [0.5, 3.5]},
    "dispersion": {"truncation": SMALL, "aP": [0.5], "levels": 3},
    "distributions": {"truncation": SMALL, "levels": 2},
    "form_factors": {"truncation": SMALL, "aQ": [0, 1.5]},
    "spin": {"truncation": SMALL, "levels": 2},
    "potential": {"n": [0, 1], "L": [2, 3], "delta": [0.4, 0.5], "k_max": 1, "extra_links": 0},
}
SHARED = {"extrapolation": GRID} | {
    name: {"string_tension": LOOPS} for name in ("dispersion", "distributions", "form_factors", "potential")
}
CASES = [("2+1", name) for name in SETTINGS] + [
    ("3+1", name) for name in SETTINGS if name not in ("spin", "potential")
]
MODEL = lctl.Model(m2=0.065, **COUPLINGS)


@pytest.fixture(scope="module")
def workflow(tmp_path_factory):
    off = dict.fromkeys(("fit", "models", "comparison", "figures", "counterterm_check"), False)
    config = {"scheme": "dressed", "m2": 0.065, "couplings": COUPLINGS} | GRID | SETTINGS | off
    return {
        each: run_plan(tmp_path_factory.mktemp("scan"), config | {"dimensions": each})
        for each in ("2+1", "3+1")
    }


def answer(dimensions, name):
    return getattr(MODEL.replace(dimensions=dimensions), name)(**SETTINGS[name], **SHARED.get(name, {}))


@pytest.mark.parametrize(("dimensions", "name"), CASES)
def test_both_routes_give_the_same_tables_and_a_result_prints_pickles_and_plots(workflow, dimensions, name):
    found = answer(dimensions, name)
    assert set(found.tables) <= set(all_stages()[name].tables)
    for table in found.tables:
        ours, written = found.to_frame(table.name).replace("", np.nan), workflow[dimensions][table.name]
        assert len(ours) == len(written) > 0
        for column in ours:
            if written[column].dtype.kind in "fi":
                np.testing.assert_allclose(ours[column].astype(float), written[column], rtol=1e-9, atol=1e-11)
            else:
                assert ours[column].fillna("").tolist() == written[column].fillna("").tolist(), column
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).to_frame(), found.to_frame())
    assert "m2 = 0.065" in str(found) and "<table>" in found._repr_html_() and len(str(found)) < 4000
    axes = Figure().subplots()
    assert found.plot(axes) is axes and axes.has_data() and axes.get_xlabel() and axes.get_ylabel()


@pytest.mark.parametrize("dimensions", ["2+1", "3+1"])
def test_the_spectrum_is_that_of_the_workflow(workflow, dimensions):
    written = workflow[dimensions]["spectrum"].query("K == 5 and p_max == 4").M2_over_sigma.nsmallest(2)
    found = MODEL.replace(dimensions=dimensions).spectrum(K=5, p_max=4, levels=2)
    assert found.M_over_sqrt_sigma**2 == pytest.approx(written.tolist())


def test_the_counterterm_is_that_of_the_released_function(monkeypatch):
    monkeypatch.setitem(lctl.stages.counterterm_check.FIRST, "2+1", lctl.Truncation(3, 4))
    found = MODEL.estimate_counterterm()
    assert found == lctl.estimate_counterterm(m2=0.065, couplings=MODEL.couplings)
    assert found.to_frame().best_counterterm[0] == found.counterterm


def test_a_model_carries_its_theory_and_cannot_be_changed():
    assert (MODEL.scheme, MODEL.counterterm, MODEL.group, MODEL.dimensions) == ("dressed", 0.115, "SU", "2+1")
    assert (
        MODEL
        == pickle.loads(pickle.dumps(MODEL))
        == lctl.Model(m2=0.065, couplings=MODEL.couplings, scale=3.6)
    )
    assert (
        MODEL.replace(dimensions="3+1").counterterm == 0.25
        and MODEL.replace(scheme="exact").counterterm is None
    )
    assert MODEL.replace(counterterm=0.2).replace(m2=0.1).counterterm == 0.2
    assert MODEL.replace(couplings=lctl.Couplings(0.1)).couplings == lctl.Couplings(0.1)
    with pytest.raises(AttributeError):
        MODEL.m2 = 1
    with pytest.raises(AttributeError):
        MODEL.lambda1 = 1


def test_cut_offs_and_arrays_are_taken_as_a_config_takes_them():
    found = MODEL.replace(scale=None).dispersion(
        K=np.int64(4), p_max=None, aP=np.array([0.5, 0.25]), levels=1
    )
    assert found.truncation == lctl.Truncation(4) and found.a2_sigma is None
    assert found.to_frame().aP.tolist() == [0, 0.25, 0.5] * 2 and found.to_frame().c2.isna().all()


def test_what_the_workflow_warns_of_is_a_warning_here():
    with pytest.warns(PhysicsWarning, match="the string tension is not positive"):
        assert MODEL.replace(lambda2=-2.6).string_tension(**LOOPS).a2_sigma < 0
    with pytest.warns(PhysicsWarning, match="no Hagedorn fit"):
        assert math.isnan(MODEL.density_of_states(K=3).T_c)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lctl.Model(m2=0.1, scale=-1), "scale = -1"),
        (lambda: lctl.Model(m2=0.1, lamda1=1), "did you mean lambda1"),
        (lambda: lctl.Model(m2=0.1, plaquette=1), "plaquette needs dimensions 3+1"),
        (lambda: lctl.Model(m2=0.1, scheme="paper", lambda3=math.inf), "lambda3 = inf"),
        (lambda: lctl.Model(m2=0.1).string_tension(**LOOPS).a2_sigma, "a2_sigma needs the scale"),
        (lambda: MODEL.spectrum(K=4, lambda1=0), "lambda1 belongs to the model"),
        (lambda: MODEL.string_tension(windings=[2]), "at least two windings"),
        (lambda: MODEL.string_tension(winding=2), "did you mean windings"),
        (lambda: MODEL.string_tension(enabled=False), "enabled is not a known"),
        (lambda: MODEL.potential(m2=0.1), "m2 is not a known"),
        (lambda: MODEL.density_of_states(K=12), "K = 12 is not allowed"),
        (lambda: MODEL.dispersion(K=4, truncation=SMALL), "both given"),
        (lambda: MODEL.dispersion(K=4, aP=True), "aP = True"),
        (lambda: MODEL.spin(truncation=lctl.Truncation(4, 4, winding=2)), "glueballs have winding 0"),
        (lambda: MODEL.extrapolation(), "has no truncations"),
        (lambda: MODEL.replace(dimensions="3+1").spin(), "spin needs dimensions 2+1"),
        (lambda: MODEL.replace(dimensions="3+1").potential(), "potential needs dimensions 2+1"),
        (lambda: MODEL.spin(**SMALL).to_frame("other"), "choose from spin"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError) as refusal:
        call()
    assert message in str(refusal.value)
