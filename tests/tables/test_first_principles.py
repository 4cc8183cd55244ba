"""A fit to Lorentz invariance alone, with the shipped conditions at small cut-offs."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from tables.direct import run_plan

import lctl
from lctl.fitter.conditions import SourceTension
from lctl.inputs.lattice import lattice_path
from lctl.stages.string_tension import fit_winding_modes, winding_truncation
from lctl.terms import COUPLING_NAMES

SHIPPED = yaml.safe_load(
    (Path(__file__).parents[2] / "configs/first_principles.yaml").read_text(encoding="utf-8")
)
SMALL = {"K": 5, "p_max": 6}


def config(lattice):
    # The intercept is not shipped, and is here so that it too meets a full solution.
    conditions = [*SHIPPED["fit"]["conditions"], {"intercept": True, "error": 1}]
    start = SHIPPED["fit"]["starts"][0]
    fit = {"truncations": SMALL, "conditions": conditions, "starts": [start], "max_chi2_per_dof": 100}
    return {
        "scheme": "dressed",
        "m2": 0.3,
        "truncations": SMALL,
        "string_tension": {"K": 5, "windings": [2, 3, 4]},
        "fit": SHIPPED["fit"] | fit | {"lattice": str(lattice)},
        "figures": False,
    }


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return run_plan(tmp_path_factory.mktemp("fit"), config("athenodorou_teper_2016"), "fit")


def test_no_lattice_number_enters(tables, tmp_path):
    other = tmp_path / "lattice.csv"
    other.write_text(lattice_path("teper_1998").read_text().replace("4.065", "2.5"))
    changed = run_plan(tmp_path / "results", config(other), "fit")
    assert all(changed[name].equals(tables[name]) for name in ("trajectory", "fit_levels", "fit_pulls"))


def test_the_conditions_are_those_of_full_solutions(tables):
    (point,) = tables["trajectory"].query("chosen").to_dict("records")
    theory = {name: point[name] for name in ("m2", "scheme", "counterterm", *COUPLING_NAMES)}
    loops = [lctl.spectrum(**vars(winding_truncation(n, 5)), levels=1, **theory).M2[0] for n in (2, 3, 4)]
    line = fit_winding_modes([2, 3, 4], point["scale"] * np.array(loops))
    value = tables["fit_pulls"].query("chosen").set_index("state").value
    assert (
        value["winding"] == pytest.approx(line.intercept, abs=2e-3) and value["sextic1"] == point["sextic1"]
    )
    near, far = (lctl.potential(**at._asdict(), **theory).V[0] for at in SourceTension("sources", 1).sources)
    assert value["sources"] == pytest.approx(point["scale"] * (far - near) / 2, abs=2e-3)
    rest, moving = (
        lctl.spectrum(K=point["K"], p_max=point["p_max"], C=1, aP=aP, **theory).M2[:4] for aP in (0, 0.5)
    )
    speeds = list(point["scale"] * line.slope * (moving - rest) / 0.25)
    assert [value[f"C = +1, level {level}, aP = 0.5"] for level in range(4)] == pytest.approx(
        speeds, abs=5e-3
    )
    assert list(tables["fit_levels"].query("chosen and C == 1").sort_values("M2").c2[:4]) == pytest.approx(
        speeds, abs=5e-3
    )
