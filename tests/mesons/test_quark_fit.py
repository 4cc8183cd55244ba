"""The quarks' fit, against full solutions and against fits to inputs that were moved."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lctl
from lctl.fitter.conditions import Moving
from lctl.fitter.projection import ProjectedSector, block_hamiltonian
from lctl.parameters import MesonTruncation
from lctl.terms import changed, quark_couplings

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

M2 = 0.0158
START = {"quark_mass": 0.68, "kappa_S": 0.45, "quark_shift": -0.14, "hyperfine": 0.35}


@pytest.fixture(scope="module")
def links():
    return lctl.fit(
        m2=M2,
        K=5,
        p_max=4,
        dimensions="3+1",
        conditions=[
            {"mass": ["0++", "2++", "1+-"], "error": 0.1},
            {"prior": "plaquette", "centre": 0.7, "error": 0.05},
            {"prior": "lambda3", "centre": 100, "error": 20},
        ],
        free=["plaquette", "lambda3"],
        fixed={"lambda1": -0.23, "lambda2": 0.15, "lambda4": -0.23},
        starts=[{"lambda1": 0, "lambda2": 0, "plaquette": 0.7}],
        string_tension={"K": 5, "windings": [2, 3], "extra_links": 2},
        max_chi2_per_dof=100,
    )


@pytest.fixture(scope="module")
def quarks(links):
    return links.fit_quarks(K=5, p_max=2, starts=[START])


@pytest.mark.parametrize("block", [lctl.Sector(C=-1, irrep="E"), Moving(1, 0.4, 0.3)], ids=str)
def test_projected_levels_and_slopes_are_those_of_the_operator(block):
    values = START | {"kappa_A": 0.3, "tensor": 0.1, "central": -0.05, "lambda1": -0.2}
    couplings = quark_couplings(
        lctl.Couplings(lambda1=-0.2), **{n: v for n, v in values.items() if n != "lambda1"}
    )
    operator = block_hamiltonian(lctl.vertex_tables(M2, "dressed"), MesonTruncation(4, 2), block)
    projected = ProjectedSector(operator, block, 1, list(values))
    projected.enlarge(couplings, 1e-9)

    def lowest(**moved):
        return lctl.full_spectrum(operator.with_couplings(changed(couplings, **moved)))[0]

    slopes = [(lowest(**{n: v + 1e-5}) - lowest(**{n: v - 1e-5})) / 2e-5 for n, v in values.items()]
    assert projected.at(couplings)[block].M2[0] == pytest.approx([lowest(), *slopes], abs=1e-6)


def test_the_fitted_model_meets_its_conditions_when_it_is_solved_afresh(links, quarks):
    mesons, a2_sigma = quarks.model, links.minimum.a2_sigma
    pion, rho = (mesons.spectrum(C=C, levels=2) for C in (1, -1))
    assert 440 * pion.M_over_sqrt_sigma[0] == pytest.approx(139.57, rel=5e-3)
    assert 440 * rho.M_over_sqrt_sigma == pytest.approx([775.26] * 2, rel=1e-3)
    rise = mesons.spectrum(C=1, aP=0.5, levels=1).M2[0] - pion.M2[0]
    assert mesons.scale * a2_sigma * rise / 0.25 == pytest.approx(1, abs=2e-3)
    assert mesons.links.couplings == links.model.couplings
    assert mesons.scale == pytest.approx(links.model.scale, rel=1e-8)
    assert set(quarks.to_frame().query("status == 'fitted'").state) == {"0-+", "1--"}


@pytest.mark.parametrize("name", ["plaquette", "scale"])
def test_the_covariance_follows_a_fit_with_the_links_moved(links, quarks, name):
    record, step = copy.deepcopy(quarks.problem.links[M2]), 0.05
    fitted = []
    for sign in (1, -1):
        moved = links.model.replace(**{name: links.model.columns[name] + sign * step})
        loops = [
            moved.spectrum(
                K=each.K,
                p_max=each.p_max,
                winding=each.winding,
                winding_y=each.winding_y,
                reversal=1,
                levels=1,
            ).M2[0]
            for each in quarks.problem.criterion.windings
        ]
        held = record | {"couplings": vars(moved.couplings), "scale": moved.scale, "loops": loops}
        found = (
            replace(quarks.problem, links={M2: held}).minima(moved.tables, [quarks.model.couplings]).chosen
        )
        fitted.append([getattr(found.couplings, each) for each in START])
    # The search's own eigenvectors leave the slopes good to a per cent. These are more accurate.
    search = quarks.problem.new_search(links.model.tables)
    end = search.examine(search.region.point(quarks.model.couplings))
    covariance = pd.DataFrame(quarks.problem.assess(end, search.region, False).covariance)
    held = ["plaquette", "scale", "lambda3"]
    response = np.linalg.solve(covariance.loc[held, held], covariance.loc[held, list(START)])[
        held.index(name)
    ]
    assert response == pytest.approx(np.subtract(*fitted) / (2 * step), rel=0.02, abs=2e-3)


def test_the_models_error_is_the_spread_of_the_freed_fits(quarks):
    def share(mesons):
        return lctl.observables.link_probabilities(mesons.spectrum(irrep="A2", C=1, levels=1))[0][0]

    found = quarks.estimate(share)
    variants = quarks._family.variants(M2, quarks._count)
    assert {each.coupling for each in variants} == {"kappa_A", "tensor", "central"}
    shifts = [
        share(
            quarks.model.replace(**{n: getattr(each.minimum.couplings, n) for n in (*START, each.coupling)})
        )
        - share(quarks.model)
        for each in variants
    ]
    assert found.errors["model"] ** 2 == pytest.approx(
        np.square(shifts) @ [each.weight for each in variants], rel=1e-3
    )
    assert found.errors["fit"] > 0


def test_a_condition_of_ones_own_can_stand_for_the_speeds(links, quarks):
    def no_link(mesons):
        return lctl.observables.link_probabilities(mesons.spectrum(irrep="A2", C=1, levels=1))[0][0]

    conditions = [
        {"mass": ["0-+", "1--"], "error": 0.1},
        {"function": no_link, "target": no_link(quarks.model), "error": 0.01},
    ]
    known, start = vars(quarks.model.couplings), {"quark_mass": 0.6, "kappa_S": 0.3, "hyperfine": 0.2}
    fixed = {"quark_shift": known["quark_shift"]}
    fit = links.fit_quarks(K=5, p_max=2, conditions=conditions, free=list(start), fixed=fixed, starts=[start])
    assert vars(fit.model.couplings) == pytest.approx(known, abs=3e-3)


def test_it_is_saved_and_opened(quarks, tmp_path):
    quarks.save(tmp_path / "quarks.json")
    opened = lctl.load_fit(tmp_path / "quarks.json")
    assert opened.model == quarks.model
    assert pytest.approx(quarks.model.spectrum(levels=1).M2) == opened.model.spectrum(levels=1).M2
    assert opened.covariance.equals(quarks.covariance)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"free": ["lambda1"]}, "lambda1"),
        ({"fixed": {"kappa_S": 0.4}}, "both free and fixed"),
        ({"conditions": [{"speed": "0-+", "error": 0.1}]}, "use moving"),
        ({"conditions": [{"mass": "0-+", "error": 0.1}]}, "4 parameters"),
        ({"conditions": [{"mass": "3--", "error": 0.1}]}, "3--"),
        ({"starts": [{"tensor": 0.1}]}, "not free"),
        ({"K": 2, "p_max": 1}, "too small"),
    ],
)
def test_what_cannot_be_fitted_is_refused(links, keys, cause):
    with pytest.raises(lctl.InputError, match=cause):
        links.fit_quarks(**keys)
