"""What a config means."""

import json
import math
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pydantic import TypeAdapter

from lctl.config.load import load_config
from lctl.config.model import Config
from lctl.parameters import Couplings, Sector, Truncation, beta_from_m2
from lctl.settings.fields import Resolution

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1e-3", (0.001,)),
        ("[1E-3, 0.001, '.001', 1/1000]", (0.001,)),
        ("[1, 1.0, +1., 010]", (1.0, 10.0)),
        ("[0.2,0.1,0]", (0.0, 0.1, 0.2)),
        ("[0.1, 0.10000000000000002]", (0.1, 0.10000000000000002)),
        ("{from: 0, to: 0.4, step: 0.1}", (0.0, 0.1, 0.2, 0.3, 0.4)),
        ("{from: 0.4, to: 0, count: 5}", (0.0, 0.1, 0.2, 0.3, 0.4)),
        ("{from: 0, to: 1, step: 0.4}", (0.0, 0.4, 0.8)),
        ("[0.3, {from: 0.1, to: 0.3, step: 0.2}]", (0.1, 0.3)),
        ("\xa00.5", (0.5,)),
    ],
)
def test_axis(load, text, values):
    assert load(m2=text).m2 == values


def test_minus_zero_is_zero(load):
    assert str(load(m2="-0.0").m2) == "(0.0,)"


@pytest.mark.parametrize("text", ["10.5", "21/2", "21 / 2", "10½", 10.5])
def test_half_integer_K(text):
    assert TypeAdapter(Resolution).validate_python(text) == 10.5


@pytest.mark.parametrize("text", ["inf", ".inf", "Infinity", "∞"])
def test_infinite_lambda3_and_typeset_minus(load, text):
    (point,) = load(couplings=f"{{lambda1: −0.2, lambda2: –5e−1, lambda3: {text}}}").coupling_points()
    assert point.couplings == Couplings(-0.2, -0.5, math.inf)


def test_beta_stands_for_m2_also_in_a_row(load):
    config = load(m2=None, beta="[0, 0.1]", couplings="{beta: 0.1, lambda1: 0, lambda2: 0, lambda3: 1}")
    assert [beta_from_m2(m2) for m2 in config.m2] == pytest.approx([0, 0.1])
    assert [point.m2 for point in config.coupling_points()] == [config.m2[1]]


def test_truncations_with_the_same_states_count_once(load):
    config = load(truncations="[{K: 8/2, p_max: [5, 4, null]}, {K: [4.0, 3], p_max: 8}]")
    assert config.truncations == (Truncation(3, 8), Truncation(4, 4), Truncation(4, 8))


def test_partial_sector_labels(load):
    assert load(sectors="[{C: -1}, {P1: +1, C: -1}]").sectors == (Sector(1, -1), Sector(-1, -1))


def test_grid_of_couplings_and_skipped_rows(load):
    config = load(
        "couplings:\n"
        "  - &row {lambda1: [0, 1], lambda2: {from: 0, to: 1, count: 3}, lambda3: 5}\n"
        "  - {<<: *row, lambda1: 1}\n"
        "  - {<<: *row, m2: 0.3, source: other}\n",
        m2="[0.1, 0.2]",
    )
    found = [(p.source, p.m2, p.couplings.lambda1, p.couplings.lambda2) for p in config.coupling_points()]
    assert found == [("given", m2, a, b) for m2 in (0.1, 0.2) for a in (0, 1) for b in (0, 0.5, 1)]
    assert config.notices() == ["couplings at m2 = 0.3 are skipped: that m2 is not scanned"]


def test_sections(load):
    config = load(
        fit="no", surfaces="{}", spin="{enabled: Off}", output="no", chi2_map="false", models="TRUE"
    )
    assert [config.fit.enabled, config.surfaces.enabled, config.spin.enabled] == [False, True, False]
    assert config.output == "no"
    assert not load().surfaces.enabled


def test_order_and_spelling_leave_the_resolved_config_alone(load):
    a, b = "{lambda1: 1, lambda2: 0, lambda3: 1}", "{lambda3: 1e0, lambda2: 0, lambda1: -1}"
    first = load(m2="[1, 2]", couplings=f"[{a}, {b}]", output="out")
    second = load("# note\n", m2="[2.0, 1]", couplings=f"[{b}, {a}, {b}]", output="./out/", scheme="Exact")
    assert first.model_dump_json() == second.model_dump_json()


def test_overrides_replace_lists_and_merge_into_sections(load):
    config = load(
        overrides=["beta=[0, 0.25]", "levels=010", "output=a: b #c", "spin={enabled: no}"],
        spin="{enabled: yes}",
    )
    assert config.m2 == pytest.approx((0, 0.5))
    assert (config.levels, config.output, config.spin.enabled) == (10, "a: b #c", False)
    assert load(overrides={"m2": [1, 1e-3], "save_wavefunctions": True}).m2 == (0.001, 1)


def test_resolved_config_survives_strict_json(load):
    config = load(m2=None, beta="0.1", couplings="{lambda1: 1/3, lambda2: 1e-7, lambda3: inf}")
    text = json.dumps(config.model_dump(mode="json"), allow_nan=False)
    assert Config.model_validate(json.loads(text)) == config
    assert load(text, m2=None, truncations=None) == config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1253"])
def test_saved_on_windows(tmp_path, encoding):
    text = (ROOT / "config.yaml").read_text(encoding="utf-8")
    (tmp_path / "saved.yaml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_config(tmp_path / "saved.yaml") == load_config(ROOT / "config.yaml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.name)
def test_other_shipped_configs_have_their_own_folder(path):
    assert load_config(path).output.startswith("results-")


def test_shipped_couplings_are_table_1():
    config = load_config(ROOT / "config.yaml")
    published = pd.read_csv(ROOT / "lctl/data/paper_table1.csv", comment="#")
    given = np.array(
        [[p.m2, p.couplings.lambda1, p.couplings.lambda2, p.scale] for p in config.coupling_points()]
    )
    assert given == pytest.approx(published[["m2", "lambda1", "lambda2", "scale"]].to_numpy(), rel=1e-12)
    assert len(config.truncations) == 7
    assert not config.notices()


@pytest.mark.parametrize(
    ("value", "values"),
    [
        (range(4, 10, 2), (4, 6, 8)),
        (np.float64(0.065), (0.065,)),
        (np.float32(0.065), (0.065,)),
        (np.int64(3), (3,)),
        (np.array(0.25), (0.25,)),
        (np.linspace(0, 1, 3), (0, 0.5, 1)),
        (np.arange(6, dtype=">i2")[::2], (0, 2, 4)),
        (list(np.array([0.1, 0.2])), (0.1, 0.2)),
        ((0.1, 0.2), (0.1, 0.2)),
        ({0.1, 0.2}, (0.1, 0.2)),
        (OrderedDict({"from": 0, "to": 1, "count": 3}), (0, 0.5, 1)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("flow", [False, None])
def test_what_yaml_dump_writes(load, value, values, flow):
    assert load(yaml.dump({"m2": value}, default_flow_style=flow), m2=None).m2 == values


def test_dumped_paths_flags_and_text(load):
    config = load(yaml.dump({"output": Path("a/b"), "spin": np.False_, "scheme": np.str_("dlcq")}))
    assert config == load(output="a/b", spin="false", scheme="dlcq")


@pytest.mark.parametrize("text", ["fit.lambda3=50", "fit:lambda3=50", "fit: lambda3=50", "fit={lambda3: 50}"])
def test_an_override_reaches_into_a_section(load, text):
    config = load(overrides=[text, "fit.lattice=athenodorou_teper_2016"])
    assert (config.fit.lambda3, config.fit.lattice) == (50, "athenodorou_teper_2016")


def test_a_config_that_names_no_scheme_is_told_which_it_has():
    written = {"m2": 0.1, "truncations": {"K": 4, "p_max": 4}}
    (line,) = Config.model_validate(written).reminders()
    assert "scheme exact" in line and "lctl.Model" in line
    assert not Config.model_validate(written | {"scheme": "exact"}).reminders()


def test_a_dotted_key_does_not_replace_a_list(load, refusal):
    assert "truncations is a list" in refusal(overrides=["truncations.K=6"])
    rows = "{conditions: [{mass: 0++, error: 0.1}]}"
    assert "fit.conditions is a list" in refusal(overrides=["fit.conditions.error=1"], fit=rows)
    wanted = load(truncations="{K: 6, p_max: 4}")
    assert load(overrides=["truncations={K: 6, p_max: 4}"]) == wanted
    assert load(overrides=["truncations.K=6"], truncations="{K: 4, p_max: 4}") == wanted
