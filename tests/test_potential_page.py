"""docs/potential.md lists the terms as they are declared. Run this file as a script to rewrite that table."""

import re
from pathlib import Path

from lctl.terms import POTENTIAL

PAGE = Path(__file__).parents[1] / "docs/potential.md"
FACTORS = {0: "[see there](sources.md#the-coupling-τ)", 1: "1/(aN)", 2: "1/(aN²)", 3: "1/(aN³)"}


def row(term):
    if term.vertex:
        return f"| `{term.name}` | {term.symbol} | [a vertex](#the-partner-of-λ3) | {term.meaning} |\n"
    traces = next(iter(term.walks)).count("|") + 1 if term.walks else 0
    # As N → ∞, each further pair of fields costs one 1/N, and so does a second trace.
    power = traces and term.links // 2 + traces - 2
    return f"| `{term.name}` | {term.symbol} | {FACTORS[power]} | {term.meaning} |\n"


def current_page():
    table = "| Coupling | Symbol | Factor | Operator |\n| --- | --- | --- | --- |\n"
    table += "".join(map(row, POTENTIAL))
    page, count = re.subn(r"(?m)(^\|.*\n)+", lambda _: table, PAGE.read_text(encoding="utf-8"))
    assert count == 1
    return page


def test_every_term_is_listed():
    assert PAGE.read_text(encoding="utf-8") == current_page(), __doc__


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
