"""The stage of the static sources, and their conditions in a fit, against `lctl.potential`."""

import math

import numpy as np
import pytest
from tables.direct import run_plan

import lctl
from lctl.basis.open_words import OpenTruncation
from lctl.config.model import Config
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.solver.potential import WORTH_A_START
from lctl.stages.potential import PotentialSection, Sources, StaticPotential, levels_at, limit

THEORY = {"m2": 0.065, "scheme": "dlcq"}
GIVEN = {"lambda1": -0.2, "lambda2": -0.2, "lambda3": 100, "tau": 0.5}
CONFIG = THEORY | {
    "truncations": {"K": 6, "p_max": 4},
    "couplings": [GIVEN | {"scale": 3.5}],
    "potential": {"n": [0, 1], "L": [1, 2], "delta": [0.5, 0.8], "k_max": [2, 4], "levels": 2},
    "string_tension": {"K": 6, "windings": [2, 3], "extra_links": 2},
    "fit": False,
}


def V(n, L, *cutoffs, **couplings):
    return lctl.potential(**Sources.at(n, L, *cutoffs)._asdict(), **THEORY, **couplings).V[0]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return run_plan(tmp_path_factory.mktemp("sources") / "results", CONFIG, "potential")


def test_each_cut_off_is_the_librarys(tables):
    for row in tables["potential_levels"].query("L == 2 and level == 1").itertuples():
        sources = {name: getattr(row, name) for name in Sources._fields}
        assert lctl.potential(**sources, **THEORY, **GIVEN, levels=2).V[1] == pytest.approx(row.V)


def test_a_large_solve_meets_the_tolerance_from_its_start():
    model, cutoffs = lctl.Model(**THEORY, **GIVEN), (6.12, 17, 4)
    found = levels_at(model, 2, [0, 5], *cutoffs, levels=3, tolerance=1e-6, threads=1)["V"]
    for L, own in zip([0, 5], found, strict=True):
        H = SourceHamiltonian(OpenTruncation(2, *cutoffs[1:]), L, cutoffs[0], model.tables, model.couplings)
        assert H.size > WORTH_A_START
        assert own == pytest.approx(lctl.solve(H, 3, 1e-8).values, rel=1e-6)


def test_the_limit_is_near_a_much_finer_solve(tables):
    (row,) = tables["potential"].query("n == 0 and L == 2 and level == 0").itertuples()
    assert abs(row.V - V(0, 2, 0.1, 6, 2, **GIVEN)) < 2 * row.error < 0.3 * row.V
    assert (row.r_sqrt_sigma, row.V_over_sqrt_sigma) == pytest.approx((2 / 3.5**0.5, row.V * 3.5**0.5))


def test_the_tensions_are_slopes_in_units_of_sigma(tables):
    (row,) = tables["potential_tensions"].itertuples()
    lowest = tables["potential"].query("level == 0").set_index(["n", "L"])
    assert row.dV_dL == pytest.approx(lowest.V[0, 2] - lowest.V[0, 1])
    a = math.sqrt(3.5 * lowest.r_sqrt_sigma[1, 1] ** 2 - 1)
    assert row.ratio == pytest.approx(row.dV_dL / ((lowest.V[1, 1] - lowest.V[0, 1]) / a))


@pytest.mark.parametrize(("power", "is_round"), [(2, True), (0.8, False)])
def test_the_shape_is_judged_apart_from_the_scale(power, is_round):
    """V is the distance in one norm or another, with a spacing of 1.9, plus a constant if there is a link."""
    settings = PotentialSection.model_validate({"n": [0, 1, 2], "L": [0, 2, 4]})
    levels = {
        at: [0.5 * ((1.9 * at.n) ** power + at.L**power) ** (1 / power) + 0.3 * bool(at.n)]
        for at in settings.solves()
    }
    for scale in (2, 3.6):
        found = StaticPotential(
            lctl.Model(m2=0.065, scale=scale), levels, settings.model_dump(), 0.95**2 * scale
        )
        (row,) = found.to_frame("potential_tensions").itertuples()
        assert (row.spacing, row.scale_from_sources, row.offset_in_line) == pytest.approx((1.9, 2, 0))
        assert (row.shape_deviation < 1e-9 and row.offset == pytest.approx(0.3)) == is_round
        assert any("not round" in each for each in found.doubts) != is_round
        assert any("scale disagrees" in each for each in found.doubts) == (scale != 2)


def test_the_limit_is_exact_for_its_own_form_and_knows_what_it_lacks():
    delta, k_max = np.repeat([0.2, 0.3, 0.4], 2), np.tile([2, 4], 3)
    assert limit(delta, k_max, 1 + delta - 3 / k_max**2, 0.01).value == pytest.approx(1.01)
    assert math.isnan(limit(delta[::2], k_max[::2], delta[::2], 0).error)


def test_fitted_conditions_are_those_of_full_solutions(tmp_path):
    fit = {
        "conditions": [
            {"mass": ["0++", "0--"], "error": 0.1},
            {"equal_tensions": True, "error": 0.1},
            {"round": 1, "error": 0.2},
        ],
        "free": ["lambda1", "tau"],
        "starts": [{"lambda1": -0.1, "lambda2": 0, "tau": 1}],
        "sources": {"near": 1, "far": 3, "delta": 0.5},
        "max_chi2_per_dof": 1000,
    }
    tables = run_plan(tmp_path / "results", CONFIG | {"fit": fit}, "fit")
    (point,) = tables["trajectory"].query("chosen").itertuples()
    near, far, aside = (
        V(*at, 0.5, 4, 2, lambda1=point.lambda1, tau=point.tau) for at in [(0, 1), (0, 3), (1, 1)]
    )
    values, tension = tables["fit_pulls"].query("chosen").set_index("quantity").value, (far - near) / 2
    assert values["longitudinal_tension"] == pytest.approx(point.scale * tension, rel=1e-3)
    round_one = near - tension + math.sqrt(point.a2_sigma / point.scale + tension**2)
    assert values["roundness"] == pytest.approx(2 * (aside - round_one) / (aside + round_one), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"potential": {"delta": 0.01}}, r"K is \(k_max \+ 2n\) / delta"),
        ({"fit": {"free": ["lambda1", "tau"]}}, "tau is free, but acts only on static sources"),
        ({"fit": {"sources": {"far": 20}}}, "far must lie between"),
        ({"dimensions": "3+1"}, "tau needs dimensions 2"),
    ],
)
def test_refusals(changes, reason):
    with pytest.raises(ValueError, match=reason):
        Config.model_validate(CONFIG | changes)
