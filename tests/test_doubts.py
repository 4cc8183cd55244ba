"""A warning carries its advice from where it is raised, and a table for a paper shows it."""

import pickle
import warnings

import pytest

import lctl
from lctl.errors import Doubt, NoResult
from lctl.stages.stage import Answer
from lctl.support.latex import latex_number

MODEL = lctl.Model(m2=0.065, lambda1=-0.448, lambda2=-0.245, lambda3=100, scale=3.66)


def quietly(question, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lctl.PhysicsWarning)
        return question(**keys)


def test_advice_survives_a_warning_an_error_and_a_pickle():
    doubt = Doubt("it is low at K = 4", "Raise K.", "it is low")
    with pytest.warns(lctl.PhysicsWarning, match=r"^it is low at K = 4\. Raise K\.$") as caught:
        warnings.warn(doubt, lctl.PhysicsWarning, stacklevel=1)
    for carrier in (doubt, caught[0].message, NoResult(doubt)):
        found = Doubt.of(pickle.loads(pickle.dumps(carrier)))
        assert (found, found.advice, found.kind) == (doubt, "Raise K.", "it is low")
    assert str(lctl.PhysicsWarning("plain")) == Doubt.of(NoResult("plain")) == "plain"


def test_an_extrapolation_marks_what_it_could_not_do():
    with pytest.warns(lctl.PhysicsWarning) as caught:
        found = MODEL.extrapolation(truncations={"K": [4, 5], "p_max": 4}, levels=1)
    assert [str(each.message) for each in caught if Doubt.of(each.message) in found.doubts] == [
        each.advised for each in found.doubts
    ]
    assert all(each.advice for each in pickle.loads(pickle.dumps(found)).doubts)
    table = found.to_frame()
    assert table.at_one_p.all() and not table.at_one_K.any() and not table.no_limit.any()
    rows = [line for line in found.to_latex().splitlines() if "&" in line][1:]
    assert len(rows) == len(table) and all(row.count("(?)") == 2 and r"\dagger" in row for row in rows)
    assert "not extrapolated in p" in found.to_latex()


def test_an_extrapolation_that_was_pickled_with_text_alone_keeps_its_doubts():
    found = quietly(MODEL.extrapolation, truncations={"K": [4, 5], "p_max": 4}, levels=1)
    doubts = found.doubts
    del vars(found)["warnings"]
    assert pickle.loads(pickle.dumps(found)).doubts == doubts


def test_a_table_for_a_paper_has_each_value_with_its_own_error():
    found = quietly(MODEL.extrapolation, truncations={"K": [5, 6, 7], "p_max": [4, 6]}, levels=1)
    rows = [line for line in found.to_latex().splitlines() if "&" in line][1:]
    for line, row in zip(rows, found.to_frame().itertuples(), strict=True):
        cells = latex_number(row.M2, row.error), latex_number(row.M2_over_sigma, row.error_over_sigma)
        assert " & ".join(cells) in line and (r"\dagger" in line) == bool(row.warning)
    assert found.to_latex().isascii()
    with pytest.raises(lctl.InputError, match="extrapolated"):
        found.to_latex("other")


def test_every_quoted_column_is_one_of_its_table():
    kinds = [kind for kind in Answer.__subclasses__() if kind.quoted]
    assert len(kinds) >= 4
    for table, quoted in (each for kind in kinds for each in kind.quoted.items()):
        assert {name for each in quoted for name in (each.column, each.error) if name} <= {
            *table.column_names
        }
