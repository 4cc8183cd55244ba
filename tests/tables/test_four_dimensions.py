"""Every stage in 3+1 dimensions, against the library."""

import numpy as np
import pytest
from tables.direct import run_plan

import lctl
from lctl.config.model import Config

FOUR = {"dimensions": "3+1", "scheme": "exact", "m2": 0.065}
GIVEN = {"lambda1": -0.2, "lambda2": 0.1, "lambda3": 20, "lambda4": -0.2, "plaquette": 0.7}
SMALL = {"K": 4, "p_max": 4}
CONFIG = FOUR | {
    "truncations": [{"K": [4, 5], "p_max": 4}],
    "levels": 2,
    "couplings": [GIVEN | {"scale": 3.5}],
    "fit": {
        "conditions": [
            {"mass": ["0++", "2++", "1+-"], "error": 0.1},
            {"doublet": "2++", "error": 0.1},
            {"equal_tensions": True, "error": 0.1},
            {"moving": 0, "C": 1, "direction": ["axis", "diagonal"], "error": 0.2},
            # Such short loops would otherwise take the couplings to the edge of stability.
            {"prior": "plaquette", "error": 0.1},
            {"prior": "lambda1", "error": 0.02},
        ],
        "free": ["lambda1", "plaquette"],
        "fixed": {"lambda3": 20},
        "truncations": SMALL,
        "starts": [{"lambda1": -0.1, "lambda2": 0, "plaquette": 0.5}],
        "max_chi2_per_dof": 1000,
    },
    "glueballs": {"sqrt_sigma_MeV": 485},
    "string_tension": {"K": 4, "windings": [2, 3], "extra_links": 2},
    "density_of_states": {"K": [3, 4], "window": [0.5, 4]},
    "dispersion": {"truncation": SMALL, "aP": 0.5, "levels": 3},
    "distributions": {"truncation": SMALL, "levels": 1},
}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return run_plan(tmp_path_factory.mktemp("four") / "results", CONFIG)


def given(table):
    return table[table.source == "given"]


def test_the_grid_has_each_irrep(tables):
    rows = given(tables["spectrum"]).query("K == 5")
    assert len(rows.groupby(["irrep", "C"])) == 10 and rows.P1.isna().all()
    expected = lctl.spectrum(K=5, p_max=4, irrep="B2", C=-1, levels=2, **FOUR, **GIVEN)
    assert list(rows.query("irrep == 'B2' and C == -1").M2) == pytest.approx(list(expected.M2))


def test_the_diagonal_tension_is_that_of_its_two_loops(tables):
    one, two = (
        lctl.spectrum(K=4, p_max=2 * n + 2, winding=n, winding_y=n, **FOUR, **GIVEN).M2[0] for n in (1, 2)
    )
    assert given(tables["string_tension"]).diagonal_slope.item() == pytest.approx((two - one) / 6)


def test_dispersion_runs_along_the_diagonal_too(tables):
    rows = given(tables["dispersion"]).query("C == -1 and aP_y > 0")
    expected = lctl.spectrum(**SMALL, C=-1, aP=0.5**1.5, aP_y=0.5**1.5, levels=3, **FOUR, **GIVEN)
    assert list(rows.E) == pytest.approx(list(expected.M2))
    assert list(rows.irrep[:2]) == ["E", "E"]


def test_the_density_of_states_counts_a_doublet_twice(tables):
    states = lctl.count_states(lctl.Truncation(4, dimensions="3+1"))
    assert given(tables["density_of_states"]).states.item() == states


def test_the_fitted_conditions_are_those_of_full_solutions(tables):
    (point,) = tables["trajectory"].query("chosen").to_dict("records")
    problem = FOUR | SMALL | {name: point[name] for name in GIVEN} | {"C": 1, "levels": 3}
    members = tables["fit_levels"].query("chosen and state == '2++'")
    M2 = {row.irrep: lctl.spectrum(**problem, irrep=row.irrep).M2[row.level] for row in members.itertuples()}
    pulls = tables["fit_pulls"].query("chosen").set_index("state").value
    assert pulls["2++"] == pytest.approx(point["scale"] * (sum(M2.values()) + M2["E"]) / 5, rel=1e-3)
    assert pulls["2++ B2"] == pytest.approx(2 * (M2["A1"] - M2["B2"]) / (M2["A1"] + M2["B2"]), abs=1e-3)
    rise = lctl.spectrum(**problem, aP=0.5**1.5, aP_y=0.5**1.5).M2[0] - lctl.spectrum(**problem).M2[0]
    c2 = point["scale"] * point["a2_sigma"] * rise / 0.25
    assert pulls["C = +1, level 0, aP = 0.5, diagonal"] == pytest.approx(c2, abs=0.01)


def test_glueballs_have_a_scale_in_MeV_and_the_lattice_beside_them(tables):
    rows = tables["glueballs"]
    assert np.allclose(rows.M_MeV, 485 * rows.M_over_sqrt_sigma)
    assert set(rows.query("state == '2++'").irrep) == {"A1", "B1", "B2", "E"}
    assert rows.query("state == '0-+'")[["irrep", "status", "lattice"]].values.tolist() == [
        ["A2", "predicted", 4.711]
    ]


def test_the_other_stages_are_skipped_with_the_reason(tables):
    assert not {"spin", "comparison"} & set(tables)
    assert (
        tables["problems"].message.str.contains("spin is skipped in 3+1 dimensions: the", regex=False).any()
    )


def test_with_no_masses_the_tensor_does_not_take_the_scalars_level():
    fit = CONFIG["fit"] | {"conditions": CONFIG["fit"]["conditions"][1:]}
    assert Config.model_validate(CONFIG | {"fit": fit}).fit.criterion().unfitted == ["0++"]


def test_the_plaquettes_sign_leaves_the_glueballs_as_they_are():
    plus, minus = (lctl.spectrum(K=5, p_max=6, **FOUR, **GIVEN | {"plaquette": b}).M2 for b in (0.7, -0.7))
    assert plus == pytest.approx(minus)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sectors": {"P1": 1}}, "P1 needs dimensions 2"),
        ({"couplings": [GIVEN | {"sextic1": 1}]}, "sextic1 needs dimensions 2"),
        ({"couplings": [GIVEN | {"lambda3": "inf"}]}, "inf needs dimensions 2"),
        ({"scheme": "paper"}, "scheme paper repeats the paper"),
        ({"fit": True}, "list fit.conditions"),
        ({"fit": CONFIG["fit"] | {"lattice": "teper_1998"}}, "teper_1998"),
        ({"fit": {"conditions": [{"speed": "0++", "error": 1}]}}, "use moving"),
        ({"dimensions": "2+1", "glueballs": False, "fit": False}, "lambda4 needs dimensions 3"),
        ({"dimensions": "2+1", "fit": False}, "sqrt_sigma_MeV needs dimensions 3"),
    ],
)
def test_a_setting_of_the_other_dimension_is_refused(changes, reason):
    with pytest.raises(ValueError, match=reason):
        Config.model_validate(CONFIG | changes)
