"""No value is clipped, no argument is ignored, and no route lacks a warning that another gives."""

import inspect
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lctl
from lctl.cli import main
from lctl.config.model import Config
from lctl.settings.messages import validated
from lctl.stages.fit.settings import FitSection

MODEL = lctl.Model(m2=0.065, lambda1=-0.448, lambda2=-0.245, lambda3=100, scale=3.66)
UNSTABLE = lctl.Model(m2=0.065, lambda1=-3, lambda2=-3, scheme="exact")
SMALL, HUGE = {"K": 4, "p_max": 4}, {"K": 30, "p_max": 10}
LOOPS = {"K": 4, "windings": [2, 3], "extra_links": 2}
LONG_LOOPS = {"K": 28, "windings": [2, 3], "extra_links": 8}
SOURCES = {"n": 1, "L": 1, "k_max": 4, "K": 8, "p_max": 3, "m2": 0.065}
START = {"lambda1": -0.4, "lambda2": -0.3}
FIT = {"m2": 0.065, "conditions": [{"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}], "starts": [START]}
QUESTIONS = [name for name, each in vars(lctl.Model).items() if hasattr(each, "settings")]

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")


@pytest.fixture(scope="module")
def fit():
    return lctl.fit(K=6, p_max=4, string_tension=LOOPS, **FIT)


def said(call):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        call()
    return "\n".join(str(each.message) for each in raised)


def hamiltonian(model):
    basis = lctl.Basis(lctl.Truncation(**SMALL), lctl.Sector(1, 1))
    return lctl.Hamiltonian(basis, model.tables, model.couplings)


@pytest.mark.parametrize("value", [math.nan, pd.NA], ids=["nan", "NA"])
@pytest.mark.parametrize("question", [*QUESTIONS, "fit"])
def test_a_missing_value_is_refused_with_its_name_and_a_reason(question, value):
    if question == "fit":
        call, given = lctl.fit, {"m2": 0.065} | SMALL
        keys = {*FitSection.model_fields, *given, "string_tension", "levels"}
        keys -= {"enabled", "lattice", "truncations"}
    else:
        call = getattr(MODEL, question)
        given, keys = (
            {"truncations": SMALL} if question == "extrapolation" else {},
            inspect.signature(call).parameters,
        )
    for key in keys:
        with pytest.raises(lctl.InputError, match=rf"{key} = nan is not allowed: it must \w+ \S"):
            call(**given | {key: value})


@pytest.mark.parametrize("command", ["hagedorn --K 4 --scale", "spectrum --K 4 --counterterm"])
def test_a_flag_of_nan_is_refused(command, capsys):
    assert main([*command.split(), "nan", "--m2", "0.1"]) == 2
    assert "= nan is not allowed: it must be a finite number" in capsys.readouterr().err


@pytest.mark.parametrize("b", [1.5, 3, 10])
def test_a_b_too_large_for_K_gives_no_temperature(b):
    with pytest.warns(lctl.PhysicsWarning, match="out of reach.*lower the largest b, or raise K"):
        found = MODEL.hagedorn(K=5, b=b)
    assert math.isnan(found.T_H) and math.isnan(found.error)


def test_a_temperature_whose_series_disagree_has_a_warning():
    with pytest.warns(lctl.PhysicsWarning, match="poorly known"):
        assert MODEL.hagedorn(K=5, b=1).T_H > 0


def test_the_curve_runs_from_the_points_to_the_limit():
    found = MODEL.hagedorn(K=5)
    curve = max(found.plot(Figure().subplots()).lines, key=lambda line: len(line.get_xdata()))
    points = found.to_frame().query("b >= 0.4")
    drawn = np.interp([0, *1 / points.b], *curve.get_data())
    assert drawn == pytest.approx([found.T_H, *points.T_at_b], rel=2e-3)


@pytest.mark.parametrize(
    "route",
    [
        lambda model: model.spectrum(**SMALL),
        lambda model: lctl.spectrum(**SMALL, aP=0.5, m2=model.m2, couplings=model.couplings),
        lambda model: lctl.solve(hamiltonian(model)),
        lambda model: lctl.full_spectrum(hamiltonian(model)),
        lambda model: lctl.potential(
            **SOURCES, lambda1=model.couplings.lambda1, lambda2=model.couplings.lambda2
        ),
        lambda model: model.potential(n=1, L=1, delta=1, k_max=2, string_tension=False),
        lambda model: model.dispersion(**SMALL, aP=0.5, string_tension=False),
        lambda model: model.distributions(**SMALL, string_tension=False),
        lambda model: model.spin(**SMALL),
        lambda model: model.extrapolation(truncations=SMALL),
        lambda model: model.density_of_states(K=5, window=[0.5, 4]),
        lambda model: model.string_tension(**LOOPS),
    ],
)
def test_every_route_warns_of_a_tachyon_and_only_of_one(route):
    assert "tachyon" in said(lambda: route(UNSTABLE))
    assert "tachyon" not in said(lambda: route(MODEL))


def test_the_command_warns_of_a_tachyon_between_sources(capsys):
    command = "potential --n 1 --L 1 --k-max 4 --K 8 --p-max 3 --m2 0.065 --lambda1 -3 --lambda2 -3"
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main(command.split()) == 0
    assert "tachyon" in capsys.readouterr().err


def test_a_negative_term_is_no_tachyon():
    assert not said(lambda: lctl.solve(-1 * hamiltonian(MODEL).term("lambda1")))


def test_a_truncation_of_other_dimensions_is_refused():
    other = lctl.Truncation(4, 4, dimensions="3+1")
    for call in (
        lambda: MODEL.spin(truncation=other),
        lambda: MODEL.extrapolation(truncations=[other]),
        lambda: lctl.fit(truncations=[other], **FIT),
        lambda: lctl.fit(K=6, p_max=4, search_truncation=other, **FIT),
    ):
        with pytest.raises(lctl.InputError, match=r"3\+1 is not allowed: the theory has dimensions 2\+1"):
            call()
    for own in (other, lctl.Truncation(4, 4)):
        assert (
            lctl.Model(m2=0.1, dimensions="3+1").distributions(truncation=own, levels=1).truncation == other
        )


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: MODEL.spectrum(K=2, levels=9), "only 4 states"),
        (lambda: lctl.solve(hamiltonian(MODEL), 20), "only 9 states in"),
        (lambda: lctl.solve(np.eye(3), 4), "only 3 states"),
        (lambda: MODEL.spin(**SMALL, levels=9), "only 6 states"),
        (lambda: MODEL.distributions(**SMALL, levels=9, string_tension=False), "only 6 states"),
        (lambda: MODEL.extrapolation(truncations=SMALL, levels=9), "only 6 states"),
        (lambda: MODEL.dispersion(K=2, p_max=2, levels=3, string_tension=False), "and levels = 3"),
        (lambda: lctl.potential(**SOURCES | {"p_max": 1}, levels=9), "only 8 states"),
        (lambda: MODEL.density_of_states(K=4, hagedorn=True), "hagedorn has no effect"),
        (lambda: MODEL.hagedorn(K=4, tolerance=1e-9), "tolerance has no effect"),
        (lambda: MODEL.dispersion(**SMALL, sectors={"P1": 1}, string_tension=LOOPS), "P1 in sectors has no"),
        (lambda: UNSTABLE.distributions(**SMALL, string_tension=LOOPS), "string_tension has no effect"),
        (lambda: MODEL.extrapolation(truncations=SMALL, hold_out_above=8), "no level could be tested"),
    ],
)
def test_what_a_question_cannot_honour_is_named(call, text):
    assert text in said(call)


def test_levels_that_nobody_asked_for_are_not_missed():
    assert not said(lambda: lctl.solve(np.eye(3)))
    assert "states" not in said(lambda: MODEL.dispersion(**SMALL, levels=4, string_tension=False))


@pytest.mark.parametrize("blocks", [math.nan, "pair", [1], {}], ids=str)
def test_what_holds_no_blocks_is_refused(blocks):
    with pytest.raises(lctl.InputError, match="blocks"):
        lctl.Hamiltonian(hamiltonian(MODEL).basis, MODEL.tables, blocks=blocks)


def test_the_spacing_can_be_switched_off():
    assert MODEL.dispersion(**SMALL, string_tension=False).a2_sigma is None


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({}, ""),
        ({"lambda3": "free", "starts": [START | {"lambda3": "inf"}]}, ""),
        ({"starts": [START | {"lambda1": -5}]}, "starts: lambda1 = -5 lies outside"),
        ({"starts": [START | {"lambda2": 50}]}, "starts: lambda2 = 50 lies outside"),
        ({"lambda3": "free", "starts": [START | {"lambda3": -3}]}, "starts: lambda3 = -3 lies outside"),
        ({"starts": [START], "scattered_starts": 5}, "scattered_starts has no effect"),
        ({"objective": "lorentz", "max_mass": 7}, "max_mass has no effect"),
        ({"weights": [{"state": "0++", "speed": 1}]}, "weights has no effect"),
        ({"sources": {"far": 6}}, "sources has no effect"),
    ],
)
def test_a_fit_names_the_keys_that_it_passes_over(keys, text):
    lines = validated(FitSection, "2+1", keys).passed_over([0.065], "dressed")
    assert [line[: len(text)] for line in lines] == [text] * bool(text)


def test_python_and_a_config_name_the_same(fit):
    idle = FIT | {"scattered_starts": 3}
    assert "scattered_starts has no" in said(lambda: lctl.fit(K=6, p_max=4, string_tension=LOOPS, **idle))
    asked = {"m2": 5, "extrapolation": {"tracking": "wavefunction"}, "sqrt_sigma_MeV": None}
    text = said(lambda: fit.estimate(lambda model: model.scale, **asked))
    assert all(each in text for each in ("m2 = 5 was not", "tracking has no", "sqrt_sigma_MeV has no"))

    far = {"m2": 5}
    stages = {"glueballs": far, "potential": far, "density_of_states": {"hagedorn": far}}
    config = Config.model_validate({"m2": idle.pop("m2"), "truncations": SMALL, "fit": idle} | stages)
    assert {line.split()[0] for line in config.notices()} == {
        "fit.scattered_starts",
        "glueballs.m2",
        "potential.m2",
        "density_of_states.hagedorn.m2",
    }


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: lctl.Basis(lctl.Truncation(**HUGE), lctl.Sector(1, 1)),
        lambda fit: MODEL.spectrum(**HUGE),
        lambda fit: MODEL.spin(**HUGE),
        lambda fit: MODEL.distributions(**HUGE),
        lambda fit: MODEL.dispersion(**HUGE),
        lambda fit: MODEL.extrapolation(truncations=[SMALL, HUGE]),
        lambda fit: MODEL.string_tension(**LONG_LOOPS),
        lambda fit: MODEL.dispersion(**SMALL, string_tension=LONG_LOOPS),
        lambda fit: MODEL.distributions(**SMALL, string_tension=LONG_LOOPS),
        lambda fit: MODEL.potential(string_tension=LONG_LOOPS),
        lambda fit: MODEL.potential(n=[0, 3], delta=0.25, k_max=2, extra_links=2),
        lambda fit: MODEL.density_of_states(K=[4, 9]),
        lambda fit: MODEL.hagedorn(K=13),
        lambda fit: lctl.fit(truncations=[SMALL, HUGE], search_truncation=SMALL, **FIT),
        lambda fit: lctl.fit(K=6, p_max=4, search_truncation=HUGE, **FIT),
        lambda fit: lctl.fit(K=6, p_max=4, string_tension=LONG_LOOPS, **FIT),
        lambda fit: fit.glueballs(truncations=[SMALL, HUGE]),
        lambda fit: fit.estimate(lambda model: model.scale, truncations=[SMALL, HUGE]),
    ],
)
def test_too_large_a_question_is_refused_before_anything_is_built(ask, fit, monkeypatch):
    def built(*_, **__):
        pytest.fail("something was computed first")

    monkeypatch.setattr("lctl.support.memory.available_memory", lambda: 10**8)
    monkeypatch.setattr("lctl.basis.momenta.MomentumTables.__init__", built)
    monkeypatch.setattr("lctl.vertices.VertexTables._table", built)
    with pytest.raises(lctl.TooLargeError):
        ask(fit)
