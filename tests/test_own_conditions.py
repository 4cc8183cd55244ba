"""Conditions that are functions of a model, and the wrong answers that a fit once gave."""

import math
import pickle

import pandas as pd
import pytest
from tables.direct import run_plan

import lctl
from lctl.errors import InputError, PhysicsWarning
from lctl.stages.fit import Criterion, Mass, fit_couplings

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

SMALL = {"m2": 0.065, "K": 6, "p_max": 4, "string_tension": {"K": 6, "windings": [2, 3], "extra_links": 2}}
KEYS = {
    "lattice": "athenodorou_teper_2016",
    "starts": [{"lambda1": -0.45, "lambda2": -0.25}],
    "max_chi2_per_dof": 50,
}
MASSES = {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}
TRUTH = lctl.Model(m2=0.065, lambda1=-0.4, lambda2=-0.3, lambda3=250, scale=3.5)


def size(model):
    return lctl.observables.rms_size(model.spectrum(K=6, p_max=4, P1=1, C=1, levels=1))[0]


def mass(P1, C):
    return lambda model: model.spectrum(K=6, p_max=4, P1=P1, C=C, levels=1).M_over_sqrt_sigma[0]


def test_a_function_that_copies_a_mass_gives_the_same_fit():
    built_in = lctl.fit(**SMALL, **KEYS, conditions=[MASSES, {"mass": "2-+", "error": 0.1}])
    pull = built_in.pulls.query("state == '2-+'").iloc[0]
    copy = {"function": lambda model: mass(-1, 1)(model) ** 2, "target": pull.target, "error": pull.error}
    own = lctl.fit(**SMALL, **KEYS, conditions=[MASSES, copy | {"name": "copy"}])
    assert own.chi2 == pytest.approx(built_in.chi2, abs=1e-3) and own.dof == built_in.dof
    assert own.model.couplings.lambda1 == pytest.approx(built_in.model.couplings.lambda1, abs=2e-3)
    assert own.covariance.to_numpy() == pytest.approx(built_in.covariance.to_numpy(), rel=0.03)
    assert own.pulls.query("state == 'copy'").value.item() == pytest.approx(
        copy["function"](own.model), rel=1e-4
    )


def test_functions_alone_return_the_couplings_and_the_scale_from_a_search():
    functions = {"size": size, "even": mass(1, 1), "odd": mass(-1, -1), "tensor": mass(-1, 1)}
    conditions = [
        {"function": f, "name": name, "target": f(TRUTH), "error": 0.02} for name, f in functions.items()
    ]
    model = lctl.fit(**SMALL, conditions=conditions).model
    assert (model.couplings.lambda1, model.couplings.lambda2, model.scale) == pytest.approx(
        (-0.4, -0.3, 3.5), abs=2e-3
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"function": lambda model: math.nan}, "no value at any couplings tried: it returned nan"),
        ({"function": lambda model: 1 / 0}, "ZeroDivisionError"),
        ({"function": lambda model: [1, 2]}, "one real number"),
        ({"function": lambda model: model.spectrum(level=1)}, "did you mean levels"),
        ({"function": 3}, "a Python file and a name"),
        ({"target": None}, "needs a target"),
    ],
)
def test_a_bad_condition_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        lctl.fit(
            **SMALL, **KEYS, conditions=[MASSES, {"function": size, "target": 0.4, "error": 0.1} | changes]
        )


def test_a_config_names_a_function_whose_file_is_tracked_and_never_run_on_opening(tmp_path):
    source = "import lctl\nopen('ran', 'w').close()\ndef size(model):\n    return {} * model.scale\n"
    condition = {"function": "mine.py:size", "target": 3.0, "error": 0.001}
    config = {"scheme": "dressed", "m2": 0.065, "truncations": {"K": 6, "p_max": 4}, "figures": False}
    config |= {"fit": KEYS | {"conditions": [MASSES, condition]}, "string_tension": SMALL["string_tension"]}
    for factor in (1, 0.9):
        (tmp_path / "mine.py").write_text(source.format(factor))
        scale = run_plan(tmp_path / "results", config, "fit")["trajectory"].query("chosen").scale.item()
        assert scale == pytest.approx(3 / factor, abs=1e-3)
    (tmp_path / "ran").unlink()
    opened = lctl.load_fit(tmp_path / "results")
    assert "size" in set(opened.pulls.state) and "0++" in repr(pickle.loads(pickle.dumps(opened)))
    with pytest.raises(InputError, match="give it to lctl"):
        opened.estimate(lambda model: model.scale)
    again = lctl.load_fit(tmp_path / "results", functions={"size": lambda model: 0.9 * model.scale})
    assert again.estimate(lambda model: model.scale).value == pytest.approx(scale, abs=1e-3)
    assert not (tmp_path / "ran").exists()


def test_a_level_may_be_massless_where_a_condition_asks_for_it():
    heavy = [Mass("0--", 3, 30), Mass("2-+", 4, 45), Mass("2+-", 6, 65)]
    criterion = Criterion([Mass("0++", 0.01, 0), *heavy])
    keys = {
        "scheme": "dressed",
        "lambda3": 1,
        "starts": [lctl.Couplings(-0.4, -0.3)],
        "max_chi2_per_dof": 100,
    }
    best = fit_couplings(criterion, 0.065, [lctl.Truncation(6, 4)], **keys).chosen
    assert best.levels[0].M2_over_sigma == pytest.approx(0, abs=0.01) and not best.spurious

    lowest = {
        "function": lambda model: model.spectrum(P1=1, C=1, levels=1).M2[0],
        "target": 0,
        "error": 0.001,
    }
    masses = {"mass": ["0--", "2-+", "2+-"], "error": 0.1}
    fit = lctl.fit(**SMALL, **KEYS, lambda3=1, conditions=[masses, lowest])
    assert (
        fit.to_frame().M_over_sqrt_sigma[0] == pytest.approx(0, abs=0.1)
        and fit.to_frame().error.notna().all()
    )


def test_defining_a_subclass_of_a_condition_changes_no_refit():
    fit = lctl.fit(**SMALL, **KEYS, conditions=[MASSES])

    class Doubled(Mass):
        def value(self, measured, *states):
            return 2 * super().value(measured, *states)

    assert fit.estimate(lambda model: model.scale).value == pytest.approx(fit.model.scale, rel=1e-3)
    assert type(Criterion.from_dict(fit.problem.criterion.to_dict()).conditions[0]) is Mass
    with pytest.raises(InputError, match="your own class Doubled"):
        Criterion([Doubled("0++", 1, 16)]).to_dict()


@pytest.mark.parametrize(("scheme", "centre"), [("dressed", 2e5), ("dressed", 8e5), ("paper", 299.5)])
def test_a_lambda3_that_a_prior_holds_near_its_limit_is_reported_as_it_is(scheme, centre):
    prior = {"prior": "lambda3", "centre": centre, "error": 1e-4 * centre}
    fit = lctl.fit(**SMALL, **KEYS, scheme=scheme, lambda3="free", conditions=[MASSES, prior])
    assert fit.model.couplings.lambda3 == fit.pulls.query("quantity == 'prior'").value.item()
    assert fit.model.couplings.lambda3 == pytest.approx(centre, rel=1e-4)
    assert fit.minimum.errors["lambda3"] == pytest.approx(prior["error"], rel=0.01)


def test_a_table_may_come_from_python_and_a_row_left_out_is_noticed():
    levels = lctl.read_lattice_spectrum(KEYS["lattice"])
    rows = [(each.label, each.M_over_sqrt_sigma, each.error) for each in levels]
    frame = pd.DataFrame(rows, columns=["state", "M_over_sqrt_sigma", "error"])
    whole = lctl.fit(**SMALL, **KEYS | {"lattice": levels}, conditions=[MASSES])
    shorter = frame[~frame.state.str.startswith("2-+*")]
    with pytest.warns(PhysicsWarning, match=r"seems to lack the 2-\+\*"):
        gap = lctl.fit(**SMALL, **KEYS | {"lattice": shorter}, conditions=[MASSES])
    assert gap.chi2 == pytest.approx(whole.chi2) and not whole.doubts
    assert any(line.split()[:4] == ["P1", "C", "level", "state"] for line in repr(gap).splitlines())


def test_beside_the_rms_miss_stands_that_of_the_model_with_no_potential():
    fit = lctl.fit(**SMALL, **KEYS, conditions=[MASSES])
    table, bare = fit.to_frame(), lctl.Model(m2=0.065).spectrum(K=6, p_max=4).by_sector
    ratios = pd.Series(
        [bare[lctl.Sector(r.P1, r.C)].M2[r.level] ** 0.5 / r.lattice for r in table.itertuples()]
    )
    inputs, others = ratios[table.status == "fitted"], ratios[table.status == "predicted"]
    miss = math.sqrt(((inputs.sum() / (inputs**2).sum() * others - 1) ** 2).mean())
    assert fit.rms_miss_without_potential == pytest.approx(miss, rel=1e-4)
    assert f"({100 * miss:.1f} % with no potential)" in repr(fit)


TERM = """
import lctl

def vertex(steps, k, new_steps, new_k):
    return 50 / k[0] if len(steps) == len(new_steps) == 1 else 0

heavier = lctl.Term(name="heavier", vertex=vertex)
"""


def test_an_own_term_is_fitted_alike_in_python_and_in_a_run_and_opens_without_its_file(tmp_path):
    (tmp_path / "my_terms.py").write_text(TERM)
    exec(TERM, scope := {})
    truth = TRUTH.replace(terms=[scope["heavier"]], heavier=0.001).spectrum(K=6, p_max=4).by_sector
    places = {"0++": (1, 1, 0), "0++*": (1, 1, 1), "0--": (-1, -1, 0), "2-+": (-1, 1, 0), "2+-": (1, -1, 0)}
    rows = [f"{s},{(3.5 * truth[lctl.Sector(P1, C)].M2[n]) ** 0.5},0.01" for s, (P1, C, n) in places.items()]
    (tmp_path / "table.csv").write_text("\n".join(["state,M_over_sqrt_sigma,error", *rows]))
    keys = {"conditions": {"mass": list(places), "error": 0.01}, "free": ["lambda1", "lambda2", "heavier"]}
    keys |= {
        "lattice": str(tmp_path / "table.csv"),
        "starts": [{"lambda1": -0.3, "lambda2": -0.2, "heavier": 0}],
    }
    fit = lctl.fit(**SMALL, **keys, terms=[scope["heavier"]])
    assert fit.model.couplings.heavier == pytest.approx(0.001, rel=0.01) and "heavier" in repr(fit)
    found = fit.estimate(lambda model: model.couplings.heavier)
    assert found.errors["fit"] == pytest.approx(fit.minimum.errors["heavier"])

    config = {"scheme": "dressed", "m2": 0.065, "truncations": {"K": 6, "p_max": 4}, "figures": False}
    config |= {"fit": keys, "string_tension": SMALL["string_tension"], "terms": ["my_terms.py:heavier"]}
    tables = run_plan(tmp_path / "results", config | {"glueballs": True}, "glueballs")
    tables |= run_plan(tmp_path / "results", config | {"glueballs": True}, "fit")
    assert tables["trajectory"].heavier_error[0] == pytest.approx(fit.minimum.errors["heavier"])
    assert tables["glueballs"].heavier[0] == pytest.approx(fit.model.couplings.heavier)

    (tmp_path / "my_terms.py").write_text("raise SystemExit")
    opened = lctl.load_fit(tmp_path / "results")
    assert "0++" in repr(opened) and len(opened.glueballs()) == len(tables["glueballs"])
    with pytest.raises(InputError, match="terms="):
        opened.model.spectrum()
    again = lctl.load_fit(tmp_path / "results", terms=[scope["heavier"]])
    assert pytest.approx(fit.model.spectrum().M2) == again.model.spectrum().M2
