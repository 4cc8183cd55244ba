"""Numbers, names and tables as LaTeX."""

import math

import pytest

from lctl.support.latex import latex_number, latex_state, latex_table, latex_text


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (4.0912, 0.388, "4.09(39)"),
        (-0.44812, 0.0021, "-0.4481(21)"),
        (4.0912, 0.0996, "4.09(10)"),
        (12.34, 1.52, "12.3(1.5)"),
        (1712.4, 48, "1712(48)"),
        (-0.001, 0.3, "0.00(30)"),
        (213456, 12345, r"2.13(12)\times10^{5}"),
        (3, 450, r"0.0(4.5)\times10^{2}"),
        (1.234e-7, 5.6e-9, r"1.234(56)\times10^{-7}"),
        (4.0912, math.nan, "4.09(?)"),
        (100, math.nan, "100(?)"),
        (4.0912, math.inf, r"4.09(\infty)"),
        (0.065, 0, "0.065"),
        (2e-9, None, r"2\times10^{-9}"),
        (-math.inf, 1, r"-\infty"),
    ],
)
def test_a_number_has_two_digits_of_its_error(value, error, expected):
    assert latex_number(value, error) == f"${expected}$"


def test_a_missing_value_is_a_dash():
    assert latex_number(math.nan, 0.1) == "---"


def test_names_of_states_are_typeset():
    names = ["0++*", "2−+", "A1+", "my_state"]
    assert list(map(latex_state, names)) == ["$0^{++*}$", "$2^{-+}$", "$A_{1}^{+}$", r"my\_state"]


def test_text_stays_text():
    assert latex_text("5 % of a_b &\n\\x{$}") == r"5 \% of a\_b \& $\backslash$x$\{$$\$$$\}$"
    assert latex_text("M/√σ, m², λ1 ≤ ∞") == r"M/$\sqrt{\sigma}$, m$^{2}$, $\lambda_{1}$ $\leq$ $\infty$"


def test_a_table_has_a_row_for_each_cell_and_then_its_notes():
    lines = latex_table({"a": ["1", "2"], "b": ["3", "4"]}, ["note"]).splitlines()
    assert [line for line in lines if "&" in line] == [r"a & b \\", r"1 & 3 \\", r"2 & 4 \\"]
    assert lines[0] == r"\begin{tabular}{ll}" and "note" in lines[-1]
