"""From the links' fit to the pion's form factor, at cut-offs too small to mean anything."""

import math

import pytest
from workflow.project import Project

import lctl
from lctl.config.model import Config
from lctl.stages.glueballs.tables import GLUEBALLS
from lctl.terms import QUARK_COUPLINGS

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

SCAN = {
    "dimensions": "3+1",
    "scheme": "exact",
    "m2": 0.065,
    "truncations": {"K": 4, "p_max": 4},
    "sectors": {"irrep": "A1", "C": 1},
    "couplings": [],
    "string_tension": {"enabled": False, "K": 4, "windings": [2, 3], "extra_links": 2},
    "fit": {
        "conditions": [
            {"mass": ["0++", "2++"], "error": 0.1},
            {"prior": "plaquette", "centre": 0.7, "error": 0.05},
        ],
        "free": ["plaquette"],
        "fixed": {"lambda1": -0.23, "lambda2": 0.15, "lambda4": -0.23},
        "starts": {"lambda1": 0, "lambda2": 0, "plaquette": 0.7},
        "max_chi2_per_dof": 100,
    },
    "quark_fit": {
        "truncation": {"K": 6, "p_max": 1},
        "starts": {"quark_mass": 0.6, "kappa_S": 0.5, "quark_shift": -0.1, "hyperfine": 0.35},
    },
    "mesons": {"truncations": {"K": [6, 7], "p_max": 1}, "levels": 1, "Q": [0, 1], "x": [0.01, 0.5]},
    "figures": True,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("mesons") / "scan", **SCAN)
    project.run()
    return project


def test_the_masses_have_the_glueballs_columns_and_only_the_pi_and_rho_as_inputs(run):
    masses = run.tables()["mesons"]
    assert list(masses.columns) == [*GLUEBALLS.column_names, *QUARK_COUPLINGS]
    inputs = masses[masses.status == "fitted"]
    assert sorted(zip(inputs.state, inputs.irrep, strict=True)) == [
        ("0-+", "A2"),
        ("1--", "A1"),
        ("1--", "E"),
    ]
    assert inputs.M_MeV.tolist() == pytest.approx([139.6, 775.3, 775.3], rel=0.01)
    summary = (run.results / "summary.txt").read_text()
    assert "miss experiment by" in summary and "x = 0.01 is too near 0 or 1" in summary
    opening = (run.results / "report.html").read_text().partition("Summary and caveats</h2>")[0]
    assert all(f"<b>{name}.</b>" in opening for name in ("mesons", "pion_amplitude", "pion_form_factors"))


def test_python_repeats_the_tables(run):
    tables, links = run.tables(), lctl.load_fit(run.results)
    quarks = lctl.load_fit(run.results / "quark_fit.json")
    columns = ["M_over_sqrt_sigma", "error_fit", "error_model"]
    assert quarks.mesons().to_frame()[columns].to_numpy() == pytest.approx(
        tables["mesons"][columns].to_numpy(), nan_ok=True
    )

    def pion(mesons):
        asked = {"irrep": "A2", "C": 1, "levels": 1}
        inside = mesons.distributions(**asked)
        return [inside.xi2[0], mesons.form_factors(aQ=math.sqrt(inside.a2_sigma), **asked).F[0, 0]]

    found = quarks.estimate(pion).to_frame()
    rows = (
        tables["meson_properties"].query("meson == 'pi' and quantity == 'xi2'"),
        tables["pion_form_factors"].query("current == 'F' and not transition and Q_over_sqrt_sigma == 1"),
    )
    for column in ("value", "error_fit", "error_model"):
        assert found[column].tolist() == pytest.approx([row[column].item() for row in rows], rel=1e-3)

    for text in (str(quarks), quarks.to_latex(), str(quarks.mesons())):
        assert "experiment" in text and "lattice" not in text and "b1" in text
    with pytest.raises(lctl.InputError, match="fit of quarks"):
        quarks.glueballs()
    with pytest.raises(lctl.InputError, match="fit_quarks"):
        links.mesons()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"dimensions": "2+1", "sectors": "all", "fit": True}, "two transverse axes"),
        ({"scheme": "paper"}, "scheme"),
        ({"fit": False, "couplings": {"lambda1": 0, "lambda2": 0, "lambda3": 1}}, "needs the links' fit"),
        ({"quark_fit": False}, "needs the fit of the quarks"),
    ],
)
def test_a_config_that_cannot_give_mesons_is_refused(change, reason):
    with pytest.raises(ValueError, match=reason):
        Config.model_validate(SCAN | change)
