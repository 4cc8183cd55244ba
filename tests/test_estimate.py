"""Any function of a fitted model, with its error."""

import math
import pickle
import warnings
from dataclasses import replace

import gvar
import numpy as np
import pytest
from tables.direct import run_plan

import lctl
from lctl.errors import InputError, PhysicsWarning, StoredFileError
from lctl.fitter.members import steps
from lctl.point import Point

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

MASSES = ["0++", "0++*", "2++", "0--", "0--*", "2-+", "2+-"]
LOOPS = {"K": 6, "windings": [2, 3], "extra_links": 2}
KEYS = {
    "lattice": "athenodorou_teper_2016",
    "conditions": [{"mass": MASSES, "error": 0.1}, {"speed": ["0++", "0--"], "error": 0.1}],
    "free": ["lambda1", "lambda2", "lambda3"],
    "truncations": {"K": 6, "p_max": 4},
    "starts": [{"lambda1": -0.45, "lambda2": -0.25}],
    "max_chi2_per_dof": 10,
}
LADDER = {"m2": 0.065, "truncations": [{"K": [5, 6, 7, 8], "p_max": 4}, {"K": 6, "p_max": 6}]}


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings(action="ignore"):
        return lctl.fit(m2=[0.036, 0.065], string_tension=LOOPS, **KEYS)


def scalars(model):
    return model.spectrum(P1=1, C=1, levels=3).M_over_sqrt_sigma


def from_wavefunctions(model):
    """Their M²/σ, by a way that takes a whole model."""
    found = model.spectrum(P1=1, C=1, levels=3)
    return model.scale * np.sum(found.vectors * found.hamiltonian.apply(found.vectors), axis=1)


def test_a_fitted_model_answers_at_its_own_cut_offs(fit):
    one = fit[0.065]
    fitted, model = one.to_frame().query("state == '0++'").M_over_sqrt_sigma.item(), one.model
    assert scalars(model)[0] == pytest.approx(fitted, rel=1e-5)
    for answer in (model.distributions(levels=1), model.spin(), model.replace(group="U").dispersion(aP=0.5)):
        assert answer.truncation == model.truncation == lctl.Truncation(6, 4)
    assert model.string_tension().a2_sigma == pytest.approx(one.minimum.a2_sigma, rel=1e-5)
    assert model.spectrum(winding=2, reversal=1).basis.truncation == lctl.Truncation(6, 4, 2)
    assert model.spin(K=5).truncation == lctl.Truncation(5, 4)
    assert model.spectrum(K=4, P1=1, C=1).basis.truncation == lctl.Truncation(4)
    with pytest.raises(InputError, match="spectrum needs K"):
        lctl.Model(m2=0.1).spectrum()


def test_a_form_factor_and_a_radius_get_their_errors_at_the_cut_offs_of_each_member(fit):
    seen = set()

    def size(model):
        found = model.form_factors(P1=1, C=1, levels=1, aQ=1.5)
        seen.add((found.truncation, model.truncation))
        return {"A": found.A.item(), "radius": found.to_frame("radii").radius_sqrt_sigma.item()}

    found = fit.estimate(size, **LADDER)
    assert len(seen) == 5 and all(used == own for used, own in seen)
    assert found.missing == ["model"] and all(found.errors[part].all() for part in ("K", "p_max", "fit"))
    assert found.value == pytest.approx(list(size(fit[0.065].model).values()), abs=0.1)
    # A wider glueball has a lower form factor.
    assert found.covariances["fit"][0, 1] < 0


def test_the_masses_of_glueballs_are_an_estimate(fit):
    masses = fit.glueballs(**LADDER).to_frame().query("P1 == 1 and C == 1").sort_values("level")
    found = fit.estimate(scalars, **LADDER)
    assert not found.missing and found.value == pytest.approx(masses.M_over_sqrt_sigma.to_numpy())
    for column in ("error", *(f"error_{part}" for part in found.errors)):
        assert list(found.to_frame()[column]) == pytest.approx(list(masses[column]))


def test_solving_every_member_afresh_gives_the_same_budget_but_for_the_model(fit):
    known = fit.estimate(lambda model: scalars(model) ** 2, **LADDER)
    with pytest.warns(PhysicsWarning, match="error_model is missing, so the total is only a lower bound"):
        solved = fit.estimate(from_wavefunctions, **LADDER)
    assert solved.value == pytest.approx(known.value, rel=1e-5) and solved.missing == ["model"]
    for part in set(known.errors) - {"model"}:
        assert solved.errors[part] == pytest.approx(known.errors[part], rel=0.02, abs=2e-3), part
    assert all("†" in text for text in (repr(solved), solved._repr_html_()))
    assert r"dagger" in solved.to_latex() and set(solved.to_frame().missing) == {"model"}


def test_the_covariance_propagates_to_a_ratio_and_a_square(fit):
    def everything(model):
        light, heavy, _ = scalars(model)
        return {"light": light, "heavy": heavy, "ratio": heavy / light, "twice": 2 * light, "one": 1.0}

    found = fit.estimate(everything, **LADDER)
    numbers = found.to_gvar()
    assert (numbers["twice"] - 2 * numbers["light"]).var == pytest.approx(0, abs=1e-9)
    assert (numbers["one"].mean, numbers["one"].sdev) == pytest.approx((1, 0), abs=1e-9)
    assert gvar.evalcov(list(numbers.values())) == pytest.approx(found.covariance)
    assert np.linalg.eigvalsh(found.covariance).min() > -1e-12
    light, heavy, ratio = (found.errors["model"] / found.value)[:3]
    assert light == pytest.approx(heavy) and ratio == pytest.approx(math.sqrt(2) * light, rel=1e-3)
    slopes = np.array([-found.value[1] / found.value[0] ** 2, 1 / found.value[0]])
    assert slopes @ found.covariances["fit"][:2, :2] @ slopes == pytest.approx(
        found.errors["fit"][2] ** 2, rel=1e-3
    )


def test_an_infinite_lambda3_has_a_finite_covariance_which_counts(fit):
    one = fit[0.065]
    assert one.model.couplings.lambda3 == math.inf and np.isfinite(one.covariance.to_numpy()).all()
    inflation = math.sqrt(max(1, one.chi2 / one.dof))

    def parameters(model):
        return [
            model.couplings.lambda1,
            model.couplings.lambda2,
            1 / (1 + model.couplings.lambda3),
            model.scale,
        ]

    assert list(one.covariance) == ["lambda1", "lambda2", "inverse_lambda3", "scale"]
    assert one.estimate(parameters).covariances["fit"] == pytest.approx(
        one.covariance.to_numpy() * inflation**2
    )
    listed = one.to_frame().query("P1 == 1 and C == 1").eval("2 * M_over_sqrt_sigma * error") * inflation
    assert one.estimate(from_wavefunctions).errors["fit"] == pytest.approx(listed.to_numpy(), rel=0.02)


def test_the_fits_part_is_the_scatter_of_refits_to_resampled_inputs():
    """The inputs are the model's own masses, with small errors, so that the fit is nearly linear."""
    truth = lctl.Model(m2=0.065, lambda1=-0.45, lambda2=-0.25, lambda3=100, scale=3.6)
    places = {"0++": (1, 1, 0), "0++*": (1, 1, 1), "0--": (-1, -1, 0), "2-+": (-1, 1, 0), "2+-": (1, -1, 0)}
    masses = {
        s: truth.spectrum(K=5, p_max=4, P1=P1, C=C).M_over_sqrt_sigma[n] for s, (P1, C, n) in places.items()
    }

    def fitted(noise):
        table = {
            state: (M * (1 + 0.002 * x), 0.002 * M)
            for (state, M), x in zip(masses.items(), noise, strict=True)
        }
        keys = {"fixed": {"lambda3": 100}, "starts": [truth.couplings], "max_chi2_per_dof": 100, "levels": 1}
        conditions = {"mass": list(table), "error": 1e-6}
        return lctl.fit(
            m2=0.065, K=5, p_max=4, lattice=table, conditions=conditions, string_tension=LOOPS, **keys
        )

    def quantities(model):
        found = model.spectrum(P1=1, C=1, levels=3)
        return [found.M2[2] / found.M2[0], lctl.observables.rms_size(found)[0]]

    # These draws have exactly the unit covariance, so ten serve as well as thousands.
    draws = math.sqrt(5) * np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    scatter = np.cov([quantities(fitted(noise).model) for noise in (*draws, *-draws)], rowvar=False, ddof=0)
    found = fitted(np.zeros(5)).estimate(quantities)
    units = np.outer(found.errors["fit"], found.errors["fit"])
    assert found.covariances["fit"] / units == pytest.approx(scatter / units, abs=0.05)


@pytest.mark.parametrize("K", [5, 6])
def test_a_function_with_cut_offs_of_its_own_is_not_called_extrapolated(fit, K):
    with pytest.warns(PhysicsWarning, match="cut-offs of its own"):
        found = fit.estimate(lambda model: model.replace().spectrum(K=K, p_max=4, levels=1).M2[0], **LADDER)
    assert found.value == pytest.approx(fit[0.065].model.spectrum(K=K, p_max=4).M2[0])
    assert math.isnan(found.error) and found.errors["fit"] > 0 and "not extrapolated" in repr(found)
    with pytest.raises(InputError, match="choose parts"):
        found.to_gvar()
    assert found.to_gvar(["fit"]).sdev == pytest.approx(found.errors["fit"])


def test_a_model_that_the_function_makes_itself_is_not_called_extrapolated(fit):
    def remade(model):
        return lctl.Model(m2=model.m2, couplings=model.couplings).spectrum(K=5, p_max=4, levels=1).M2[0]

    found = fit.estimate(remade, **LADDER)
    assert found.value == pytest.approx(remade(fit[0.065].model)) and "K" in found.missing


def test_one_cut_off_is_not_called_the_limit(fit):
    assert "K, p → ∞" not in repr(fit.estimate(scalars))


def test_winding_loops_are_said_to_keep_their_cut_offs(fit):
    with pytest.warns(PhysicsWarning, match="winding loops"):
        fit.estimate(lambda model: model.string_tension().a2_sigma, **LADDER)
    assert "winding" not in repr(fit.estimate(lambda model: model.couplings.lambda1, **LADDER))


def test_numbers_go_by_their_names_in_any_order_and_arrays_keep_them(fit):
    def named(model):
        found = {"M": scalars(model), "fixed": 250.0}
        return dict(reversed(found.items())) if model.truncation.K == 7 else found

    found = fit.estimate(named, **LADDER)
    assert list(found.to_frame().name) == ["M[0]", "M[1]", "M[2]", "fixed"]
    assert found.value[:3] == pytest.approx(fit.estimate(scalars, **LADDER).value, rel=0.01)
    assert (found.value[3], found.error[3]) == (250, 0)


def test_huge_errors_are_still_propagated_linearly(fit):
    one = fit[0.065]
    minimum, point = one.minimum, Point(**vars(one.model))
    wide = {row: {name: 1e6 * x for name, x in each.items()} for row, each in minimum.covariance.items()}

    def variance(minimum):
        slopes = [
            (
                4 * scalars(lctl.Model.at(near.point))
                - scalars(lctl.Model.at(far.point))
                - 3 * scalars(one.model)
            )
            / (2 * h)
            for h, near, far in steps(point, minimum)
        ]
        return np.sum(np.square(slopes), axis=0)

    assert variance(replace(minimum, covariance=wide)) == pytest.approx(1e6 * variance(minimum), rel=0.02)


def test_what_moves_with_no_mass_has_no_error_of_the_model(fit):
    found = fit.estimate(lambda model: [model.scale, scalars(model)[0]], **LADDER)
    assert list(found.to_frame().missing) == ["model", ""]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (3, "a function of a model"),
        (lambda model: None, "what the function returns"),
        (lambda model: model.spectrum(levels=1), "what the function returns"),
        (lambda model: [], "no number"),
        (lambda model: {model.truncation.K: 1.0}, "must not depend on the cut-offs"),
        (lambda model: np.ones(int(model.truncation.K)), "must not depend on the cut-offs"),
    ],
)
def test_a_function_that_gives_no_numbers_is_refused(fit, function, message):
    with pytest.raises(InputError, match=message):
        fit.estimate(function, **LADDER)


def test_a_value_that_is_missing_for_one_model_leaves_no_total(fit):
    found = fit.estimate(lambda model: model.scale if model.m2 > 0.05 else math.nan, **LADDER)
    assert found.value > 0 and math.isnan(found.error) and "trajectory" in found.missing


def test_results_print_for_a_paper_and_pickle(fit):
    masses, found = fit.glueballs(**LADDER), fit.estimate(scalars, **LADDER)
    assert all("$0^{++*}$" in each.to_latex() for each in (masses, fit[0.065]))
    assert r"$\lambda_{1}$" in fit.to_latex() and r"$0^{++}$" in masses.to_latex("leave_one_out")
    assert [each.sdev for each in masses.to_gvar()] == pytest.approx(list(masses.to_frame().error))
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_run_opens_as_a_fit_and_a_fit_is_saved_in_the_same_form(fit, tmp_path, monkeypatch):
    config = {
        "scheme": "dressed",
        "m2": [0.036, 0.065],
        "string_tension": LOOPS,
        "fit": KEYS,
        "figures": False,
    }
    config |= {"truncations": LADDER["truncations"], "glueballs": {"m2": 0.065}}
    run_plan(tmp_path / "run", config, "fit")
    assert lctl.load_fit(tmp_path / "run").to_frame().error.tolist() == pytest.approx(
        fit.to_frame().error.tolist()
    )
    table = run_plan(tmp_path / "run", config, "glueballs")["glueballs"]
    expected = fit.estimate(scalars, **LADDER)
    fit.glueballs(**LADDER)
    fit.save(tmp_path)

    monkeypatch.delattr("lctl.fitter.problem.FitProblem.new_search")
    for opened, keys in ((lctl.load_fit(tmp_path / "run"), {}), (lctl.load_fit(tmp_path), LADDER)):
        assert opened[0.065].model.truncation == lctl.Truncation(6, 4) and "with no potential" in repr(opened)
        assert list(opened.glueballs(**keys).to_frame().error) == pytest.approx(list(table.error))
        assert opened.estimate(scalars, **keys).covariance == pytest.approx(expected.covariance)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"scale": 3', '"scale": 4', "has changed"),
        ('"format_version": 3', '"format_version": 99', "format version 99"),
        ('"contents"', "", "not a saved fit"),
    ],
)
def test_a_damaged_fit_is_refused(fit, tmp_path, old, new, message):
    fit.save(path := tmp_path / "saved.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises((InputError, StoredFileError), match=message):
        lctl.load_fit(path)
