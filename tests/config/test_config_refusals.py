"""Each mistake gets one line, with the key, the value and what is allowed."""

from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from lctl.config.load import load_config
from lctl.config.model import Config
from lctl.errors import InputError
from lctl.inputs.lattice import spectrum_and_doubts
from lctl.settings.messages import describe

ROOT = Path(__file__).parents[2]
LAMBDAS = "lambda1: 0, lambda2: 0, lambda3: 1"
THOUSAND = "{from: 0, to: 1, count: 1000}"


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("m2", "[0.1, -0.2]", "line 1: m2 = -0.2 is not allowed: it must be from 0 to"),
        ("m2", "{from: -1, to: 1, step: 1}", "m2 = -1 is not allowed"),
        ("m2", ".nan", "m2 = .nan is not allowed: it must be a finite number"),
        ("m2", "inf", "m2 = inf is not allowed"),
        ("m2", "1e999", "m2 = 1e999 is not allowed"),
        ("m2", "1/0", "m2 = 1/0 is not allowed"),
        ("m2", "1:30", "m2 = 1:30 is not allowed"),
        ("m2", "10²", "m2 = 10² is not allowed"),
        ("m2", "0,065", "m2 = 0,065 is not allowed: write decimals with a point"),
        ("m2", "[0,065]", "0,065 is ambiguous"),
        ("m2", "[0.036, 0,1]", "0,1 is ambiguous"),
        ("m2", "[]", "m2 = [] is not allowed: it leaves the grid empty"),
        ("m2", "", "m2 = (empty) is not allowed"),
        ("m2", None, "the grid is empty: give m2 or beta"),
        ("m2", "{from: 1, to: 0, step: 0.1}", "leaves the grid empty"),
        ("m2", "{from: 0, to: 1, step: 0}", "leaves the grid empty"),
        ("m2", "{from: 0, to: 1, stpe: 1}", "a range is {from: 0, to: 1, step: 0.25}"),
        ("m2", "{from: 0, to: 1, step: 1e-200}", "at most 100,000 values"),
        ("m2", "[0.1, 0.2", "line 1: 'm2: [0.1, 0.2' is not YAML"),
        ("m2", "[" * 30 + "]" * 30, "nested more than 20 deep"),
        ("m2", "&loop [*loop]", "expands past"),
        ("beta", "0.1", "m2 and beta are both given"),
        ("beta", "0.5", "beta = 0.5 is not allowed: it must be at least 0 and below 0.5"),
        ("truncations", None, "has no truncations"),
        ("truncations", "[]", "leaves the grid empty"),
        ("truncations", "[{K: 21/2, p_max: 6}]", "line 2: truncations: K = 10.5 cannot go with winding 0"),
        ("truncations", "[{K: 10.3, p_max: 6}]", "truncations.K = 10.3 is not allowed"),
        ("truncations", "[{K: 1e9, p_max: 6}]", "half-integer from 1/2 to 128"),
        ("truncations", "[{K: 10,5, p_max: 6}]", "write decimals with a point"),
        ("truncations", "[{K: 100, p_max: 12}]", "states in a sector, past the limit of 2,000,000,000"),
        ("truncations", "[{K: 100, p_max: null}]", "states in a sector, past the limit of 2,000,000,000"),
        ("string_tension", "{K: 17, windings: [30, 31], extra_links: 4}", "34 links, and the limit is 32"),
        ("truncations", "[{K: 10, p_max: 1}]", "p_max = 1 is not allowed"),
        ("truncations", "[{K: 10}]", "truncations has no p_max"),
        ("truncations", "[{k: 10, p_max: 6}]", "unknown key k in truncations: did you mean K?"),
        ("truncations", "[{K: 10, pmax: 6}]", "did you mean p_max?"),
        ("truncations", "[{K:10, p_max: 6}]", "put a space after the colon"),
        ("truncations", "[[10, 6]]", "truncations = [10, 6] is not allowed: it must be a mapping"),
        ("sectors", "[{P1: 0}]", "sectors.P1 = 0 is not allowed: it must be 1 or -1"),
        (
            "scheme",
            "papre",
            "scheme = papre is not allowed: it must be 'exact', 'paper', 'dlcq' or 'dressed'",
        ),
        ("levels", "2.5", "levels = 2.5 is not allowed: it must be a whole number"),
        ("levels", "1e9", "it must be at most 200"),
        ("tolerance", "0", "it must be at least 1e-12"),
        ("levles", "3", "line 3: unknown key levles: did you mean levels?"),
        ("β", "0.1", "did you mean beta?"),
        ("zzz", "1", "the keys are "),
        ("fit", "maybe", "fit = maybe is not allowed: it must be true, false"),
        ("fit", "false", "the grid is empty: no couplings are given at m2 = 0.065"),
        ("fit", "{enabeld: true}", "unknown key enabeld in fit: did you mean enabled?"),
        ("models", "{scheme: exact}", "belongs at the top level"),
        ("spin", "{truncations: 3}", "did you mean truncation?"),
        ("lambda1", "0.1", "it belongs under couplings"),
        ("couplings", "{lambda1: inf, lambda2: 0, lambda3: 1}", "couplings.lambda1 = inf is not allowed"),
        ("couplings", "{lambda1: 0, lambda2: 0, lambda3: -inf}", "couplings.lambda3 = -inf is not allowed"),
        ("couplings", "{lambda1: 0, lambda2: 0}", "couplings has no lambda3"),
        ("couplings", f"{{{LAMBDAS}, scale: 0}}", "couplings.scale = 0 is not allowed: it must be above 0"),
        ("couplings", f"{{{LAMBDAS}, source: fit}}", "marks fitted couplings"),
        ("couplings", f"{{{LAMBDAS}, source: =1+1}}", "couplings.source = =1+1 is not allowed"),
        ("couplings", f"{{{LAMBDAS}, lambda1: 2}}", "the key 'lambda1' is repeated"),
        ("couplings", f"{{lambda1: {THOUSAND}, lambda2: {THOUSAND}, lambda3: 1}}", "1,000,001 points"),
        ("output", ".", "a folder of its own"),
        ("output", "a{b}", "output = a{b} is not allowed"),
        ("output", '"a\\nb"', "one line of text"),
        ("output", '"C:\\scans"', "single quotes"),
        ("output", f"{__file__}/below", "is not one"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusal(refusal, key, text, expected):
    assert expected in refusal(**{key: text})


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("m2: 0.1\n", "line 3: the key 'm2' is repeated from line 1"),
        ("fit:\n\tenabled: true\n", "replace its tabs"),
        ("---\nlevels: 3\n", "a second document"),
        (f"couplings:\n- {{{LAMBDAS}}}\n- lambda1: 0\n  lambda2: x\n", "line 6: couplings.lambda2 = x"),
        ("scheme: paper\ncouplings: {lambda1: 0, lambda2: 0, lambda3: inf}", "set 'scheme: exact'"),
    ],
)
def test_refusal_of_added_lines(refusal, extra, expected):
    assert expected in refusal(extra)


def test_a_legacy_code_page_is_refused_outside_comments(tmp_path):
    (tmp_path / "scan.yaml").write_text("m2: 0\noutput: résultats\n", encoding="cp1252")
    with pytest.raises(InputError, match="line 2: byte 0xE9 is not UTF-8"):
        load_config(tmp_path / "scan.yaml")


def test_empty_file(refusal):
    assert "is empty" in refusal("# nothing\n", m2=None, truncations=None)


def test_a_bad_override_is_not_blamed_on_the_file(refusal):
    assert refusal(overrides=["m2=-1"]).startswith("--config: m2 = -1 is not allowed")


def test_aliases_cannot_expand_without_bound(refusal):
    layers = "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(12))
    assert "expands past" in refusal("a0: &a0 1\n" + layers)


def test_many_ranges_are_counted_before_they_are_expanded(refusal):
    row = "- {lambda1: {from: 0, to: 1, count: 90000}, lambda2: 0, lambda3: 1}\n"
    assert "ranges hold 90,000,000 values" in refusal("couplings:\n" + row * 1000)


SHIPPED = (ROOT / "config.yaml").read_text(encoding="utf-8")


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(SHIPPED)), st.integers(0, 9), st.text("[]{}:,-#&*!'\" \n\t0.e∞", max_size=3))
def test_a_slip_of_the_hand_never_gives_a_traceback(tmp_path_factory, start, removed, typed):
    path = tmp_path_factory.getbasetemp() / "slip.yaml"
    path.write_text(SHIPPED[:start] + typed + SHIPPED[start + removed :], encoding="utf-8")
    try:
        assert load_config(path).m2
    except InputError as refused:
        assert len(str(refused).splitlines()) == 1


@pytest.mark.parametrize("value", [None, "", "x", "-1", "1e30", [], [None], [["1"]], {"x": "1"}], ids=str)
def test_every_setting_of_every_stage_takes_or_names_a_wrong_value(value, monkeypatch):
    # Over a hundred configs would each read the same lattice table.
    monkeypatch.setattr("lctl.stages.fit.settings.spectrum_and_doubts", cache(spectrum_and_doubts))
    smallest = {"m2": "0.1", "truncations": {"K": "4", "p_max": "4"}}
    for section, settings_ in Config.model_validate(smallest).model_dump().items():
        for key in settings_ if isinstance(settings_, dict) else ():
            written = smallest | {section: {key: value}}
            try:
                Config.model_validate(written)
            except ValidationError as failure:
                assert section in describe(failure, written)[1]
            else:
                assert value not in ("x", [["1"]], {"x": "1"}), f"{section}.{key} took {value}"


@pytest.mark.parametrize(
    ("text", "tag"),
    [
        ("!!binary MC4x", "!!binary"),
        ("!!python/object/apply:numpy.linspace [0, 1, 5]", "numpy.linspace"),
        ("!!python/object/apply:builtins.slice [4, 10, 2]", "builtins.slice"),
        ("!!python/object/apply:builtins.range [0, 1000000000000]", "builtins.range"),
        ("!!python/object/apply:numpy._core.multiarray.scalar [1]", "multiarray.scalar"),
        ("!!python/complex 1+2j", "!!python/complex"),
        ("!!omap [[1, 2]]", "!!omap"),
        ("!range [4, 10, 2]", "!range"),
        ("!MeV 0.1", "!MeV"),
    ],
)
def test_a_tag_that_is_not_understood_is_named(refusal, text, tag):
    assert f"{tag}' is not allowed" in refusal(m2=text)


def test_a_dotted_key_in_a_file_is_shown_its_form(refusal):
    assert "write fit: {lambda3: ...}" in refusal("fit.lambda3: 100")
    assert "write lambda3: 100" in refusal(overrides=["fit={lambda3=100}"])
