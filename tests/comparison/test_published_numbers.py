import csv
from decimal import Decimal
from importlib.resources import files

import pandas as pd
import pytest
from reference.tolerances import input_tolerance

from lctl.inputs.published import OBSTACLES, published_numbers
from lctl.stages.comparison.formulas import FORMULAS
from lctl.stages.comparison.measured import MEASURED


def shipped(name):
    return files("lctl.data") / f"{name}.csv"


@pytest.mark.parametrize("table", [1, 2, 3])
def test_every_entry_of_a_table_is_listed(table):
    listed = {
        (n.quantity, n.m2, n.P1, n.C, n.level): n.published
        for n in published_numbers()
        if n.place == f"Table {table}"
    }
    for row in pd.read_csv(shipped(f"paper_table{table}"), comment="#").to_dict("records"):
        labels = (row.pop("m2", 0.065), row.pop("P1", None), row.pop("C", None), row.pop("level", None))
        row.pop("J", None)
        for quantity, value in row.items():
            assert listed[quantity, *labels] == value


def test_table_entries_are_allowed_half_a_unit_of_their_last_digit():
    lines = [line for line in shipped("paper_numbers").read_text("utf-8").splitlines() if line[0] != "#"]
    rows = [row for row in csv.DictReader(lines) if row["place"][:-1] == "Table " and row["quantity"] != "m2"]
    assert len(rows) == 10 * 5 + 19 * 7 + 10 * 2
    for row in rows:
        last_digit = Decimal(row["published"]).as_tuple().exponent
        assert Decimal(row["digit_tolerance"]) == Decimal(5).scaleb(last_digit - 1)


def test_stored_tolerances_follow_the_rule():
    # All but the rate c need the solver, so one row of Table 3 stands for them.
    numbers = [n for n in published_numbers() if n.quantity == "c" or (n.place, n.m2) == ("Table 3", 0)]
    assert [n.input_tolerance for n in numbers] == [input_tolerance(n) for n in numbers]


def test_every_number_has_a_way_to_our_value_or_a_reason_why_not():
    for number in published_numbers():
        assert number.obstacle in ("", *OBSTACLES)
        assert (number.quantity in FORMULAS | MEASURED) != (number.obstacle in ("quoted", "undefined"))
