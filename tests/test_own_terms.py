"""Terms of the user's own, as a user meets them: in a model, when refused, and in what is stored."""

import dataclasses
import inspect
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import lctl
from lctl import InputError, Model, Term
from lctl.observables import curvature, term_expectations
from lctl.parameters import Theory
from lctl.support.user_code import Reference
from lctl.terms import beyond_the_paper, changed

HEAVIER = Term(name="heavier", vertex=lambda s, k, t, q: 1 / k[0] if len(s) == len(t) == 1 else 0)
MODEL = Model(m2=0.065, lambda1=-0.2, lambda3=100, scale=3.5, terms=[HEAVIER], heavier=0.02)
SMALL = {"K": 5, "p_max": 4, "levels": 2}
FILE = """\
import lctl
open("ran", "a").write("once ")
def vertex(steps, k, new_steps, new_k):
    return 1 / k[0] if len(steps) == len(new_steps) == 1 else 0
heavier = lctl.Term("heavier", vertex)
"""


def pair(element):
    return lambda s, k, t, q: element(s, k, t, q) if len(s) == 2 else 0


def test_a_mass_term_is_a_mass_in_plain_dlcq():
    ours, plain = MODEL.replace(scheme="dlcq"), MODEL.replace(scheme="dlcq", terms=[], m2=0.085)
    for where in (SMALL, SMALL | {"aP": 0.4}, {"K": 3.5, "winding": 1, "one_link": True}):
        np.testing.assert_allclose(ours.spectrum(**where).M2, plain.spectrum(**where).M2, rtol=1e-9)
    sources = {"n": 1, "L": 1, "k_max": 4, "K": 6, "p_max": 3, "scheme": "dlcq"}
    V = lctl.potential(**sources, m2=0.065, terms=[HEAVIER], heavier=0.02).V
    np.testing.assert_allclose(V, lctl.potential(**sources, m2=0.085).V, rtol=1e-9)


def test_a_model_shows_and_keeps_its_terms():
    assert "heavier = 0.02" in repr(MODEL) and "heavier = 0.02" in repr(MODEL.spectrum(**SMALL))
    assert MODEL.replace(heavier=0.1).couplings.heavier == 0.1 and MODEL.replace(m2=1).terms == (HEAVIER,)
    assert MODEL.replace(couplings={"heavier": 1}).couplings == changed(lctl.Couplings(), heavier=1)
    assert beyond_the_paper(MODEL.couplings) == beyond_the_paper(MODEL.columns) == ["heavier"]
    table = MODEL.replace(scale=None).distributions(**SMALL).to_frame()
    parts = table.term_gauge - 0.2 * table.term_lambda1 + 100 * table.term_lambda3 + 0.02 * table.term_heavier
    np.testing.assert_allclose(parts, table.M2, rtol=1e-6)
    with pytest.warns(lctl.PhysicsWarning, match="leaves out heavier"):
        lctl.analytic.two_link_M2(0.1, MODEL.couplings)


def test_own_strengths_are_fields_of_the_couplings():
    assert dataclasses.asdict(MODEL.couplings)["heavier"] == 0.02
    assert dataclasses.replace(MODEL.couplings, lambda1=1).heavier == 0.02
    assert changed(lctl.Couplings(1), heavier=0) == lctl.Couplings(1) != changed(lctl.Couplings(1), heavier=1)
    for make in (lctl.Couplings, lambda **named: Model(m2=0.1, **named)):
        with pytest.raises(InputError, match="heavier is not a known argument"):
            make(heavier=1)
    with pytest.raises(InputError, match="heavier = nan is not allowed"):
        MODEL.replace(heavier=math.nan)


@pytest.mark.parametrize(
    ("vertex", "options", "message"),
    [
        (
            pair(lambda s, k, t, q: k[0] * k[1]),
            {},
            r"not Hermitian: vertex\(\(1, 1\), \(1.5, 1.5\), .* = 2.25",
        ),
        (pair(lambda s, k, t, q: s == t == (1, 1)), {}, r"breaks P1.* but vertex\(\(-1, -1\)"),
        (pair(lambda s, k, t, q: k[0] + q[0]), {}, "breaks C"),
        (lambda s, k, t, q: q[0] * (len(t) == 3), {}, "breaks C"),
        (
            lambda s, k, t, q: abs(s[0]) == len(t) == 1,
            {"dimensions": "3+1"},
            "breaks the exchange of x and y",
        ),
        (pair(lambda s, k, t, q: sum(s) != sum(t)), {}, "conservation of the net step"),
        (pair(lambda s, k, t, q: (s == t) + 0.3 * (sum(s) != sum(t))), {}, "conservation of the net step"),
        (lambda *_: math.nan, {}, r"vertex\(\(1,\), \(0.5,\), \(1,\), \(0.5,\)\) = nan"),
        (lambda *_: np.float64("inf"), {}, "= inf, which is no finite real number"),
        (lambda *_: 1j, {}, "= 1j, which"),
        (lambda *_: None, {}, "= None, which"),
        (lambda *_: "1", {}, "= '1', which"),
        (lambda s, k, t, q: k[1], {}, "raised IndexError"),
        (lambda s, k: 1, {}, "raised TypeError"),
        (lambda s, k, t, q, tables: tables.U(k, q), {}, "this table takes 2 of the momenta"),
        (lambda s, k, t, q: len(s) == 3, {}, "can never act"),
        (pair(lambda s, k, t, q: abs(s[0]) != abs(s[1]) and s == t), {}, r"can never act in 2\+1"),
        (lambda *_: 1, {"whole_loop": True}, "only 1 → 1 and 2 → 2 can be kept to a loop of two links"),
        (
            pair(lambda s, k, t, q: (s == t == s[::-1]) * (k[0] - k[1]) * (q[0] - q[1])),
            {"whole_loop": True},
            "can never act",
        ),
        (3, {}, "it must be a function"),
    ],
)
def test_an_unfit_vertex_is_refused_by_the_model(vertex, options, message):
    with pytest.raises(InputError, match=message):
        term = Term("mine", vertex, options.get("whole_loop", False))
        Model(m2=0.1, scheme="dlcq", terms=[term], dimensions=options.get("dimensions", "2+1"))


def test_a_fault_at_large_momenta_is_found_when_it_is_tabulated():
    term = Term("mine", pair(lambda s, k, t, q: k[0] * k[1] * (sum(k) > 6)))
    with pytest.raises(InputError, match="not Hermitian"):
        lctl.spectrum(K=8, p_max=2, m2=0.1, terms=[term], mine=1)


def test_a_vertex_that_has_changed_is_refused():
    power = [1]
    term = Term("mine", lambda s, k, t, q: k[0] ** -power[0] * (len(t) == 1))
    power[0] = 2
    with pytest.raises(InputError, match="make the Term again"):
        Model(m2=0.1, terms=[term])


def test_names_that_are_taken_are_refused():
    functions = (Model, lctl.spectrum, lctl.potential, lctl.estimate_counterterm)
    arguments = {name for function in functions for name in inspect.signature(function).parameters}
    for name in (*arguments, "gauge", "M2", "level", "mine_error", "=1+1", "lambda", "", 3):
        with pytest.raises(InputError, match="name"):
            Model(m2=0.1, terms=[Term(name, HEAVIER.vertex)])
    with pytest.raises(InputError, match="named heavier already"):
        Model(m2=0.1, terms=[HEAVIER, HEAVIER])
    with pytest.raises(InputError, match=r"a list of lctl\.Term"):
        Model(m2=0.1, terms=[HEAVIER.vertex])


def test_a_record_takes_back_only_its_own_term():
    record = json.loads(json.dumps(MODEL.theory.record))
    assert record["terms"][0]["origin"] == "test_own_terms.py:<lambda>"
    assert Theory.from_record(record, [HEAVIER]).terms[0] is HEAVIER
    without = MODEL.replace(terms=Theory.from_record(record).terms)
    assert without == MODEL
    with pytest.raises(InputError, match="pass it as terms="):
        without.spectrum(**SMALL)
    with pytest.raises(InputError, match="other elements"):
        Theory.from_record(record, [Term("heavier", lambda s, k, t, q: 2 / k[0] * (len(t) == 1))])


def test_saved_wavefunctions_need_no_code(tmp_path):
    found = MODEL.spectrum(**SMALL, P1=1, C=1)
    lctl.save_wavefunctions(tmp_path / "levels.npz", found)
    (loaded,) = lctl.load_wavefunctions(tmp_path / "levels.npz").values()
    assert loaded.hamiltonian.tables.terms[0].is_placeholder and loaded.hamiltonian.couplings.heavier == 0.02
    np.testing.assert_array_equal(term_expectations(loaded)["heavier"], term_expectations(found)["heavier"])
    np.testing.assert_allclose(curvature(loaded).values, curvature(found).values)


def test_unpickling_runs_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(FILE)
    model = MODEL.replace(terms=[Reference.of("mine.py:heavier").load()])
    stored = pickle.dumps((model, model.spectrum(**SMALL)))
    assert pytest.approx(MODEL.spectrum(**SMALL).M2) == pickle.loads(stored)[0].spectrum(**SMALL).M2
    code = "import pickle, sys; m, found = pickle.load(sys.stdin.buffer); print(m, found); m.spectrum(K=3)"
    done = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True, check=False)
    assert done.stdout.count(b"heavier = 0.02") == 2 and b"pass it as terms=" in done.stderr
    assert (tmp_path / "ran").read_text() == "once "


def test_a_reference_runs_its_file_once_and_only_as_it_was(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(FILE)
    term, vertex = Reference.of("mine.py:heavier"), Reference.of("mine.py:vertex")
    assert not (tmp_path / "ran").exists()
    assert Reference.from_record(term.record).load().vertex is vertex.load()
    (tmp_path / "mine.py").write_text(FILE + "# edited")
    with pytest.raises(InputError, match="has changed"):
        term.load()


@pytest.mark.parametrize(
    ("text", "contents", "message"),
    [
        ("mine.py", "", "such as my_terms"),
        ("<b>.py:x", "", "one line without"),
        ("other.py:x", "", "cannot be read"),
        ("mine.py:x", "y = 1", "defines no x"),
        ("mine.py:x", "\nx = (", "line 2"),
        ("mine.py:x", "\n\nx = 1 / 0", "line 3: ZeroDivisionError"),
        ("mine.py:x", "raise SystemExit", "SystemExit"),
        ("mine.py:x", "def x():\n    from shared import y", "imports shared from beside it"),
    ],
)
def test_a_bad_reference_is_refused(tmp_path, monkeypatch, text, contents, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(contents)
    (tmp_path / "shared.py").touch()
    with pytest.raises(InputError, match=message):
        Reference.of(text).load()
