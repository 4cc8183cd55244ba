"""Every number that the paper publishes, beside ours."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from lctl.settings.fields import Section
from lctl.stages.comparison import excerpts
from lctl.stages.comparison.measured import Run
from lctl.stages.comparison.verdicts import compare
from lctl.stages.stage import Findings, Stage
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import TextRow


class ComparisonSection(Section):
    """Comparison with every number that the paper publishes. Its tolerances cannot be configured."""

    flat_because = "the paper's numbers are those of 2+1"


COMPARISON = Table(
    "comparison",
    "Every number that hep-ph/9704408 publishes, with a verdict. See reproduction.md.",
    (
        Column("place", "Where the paper prints it."),
        Column("quantity", "What it is: a column of another table, or a name that `reason` explains."),
        Column("m2", "The row of the paper's Table 1 that it belongs to, if any.", "g²N/a"),
        Column("P1", "Transverse parity, for a level of Table 2."),
        Column("C", "Charge conjugation, for a level of Table 2."),
        Column("level", "That level's index in its sector."),
        Column("relation", "`equal`, or `below` or `above` where the paper prints a bound."),
        Column("published", "The paper's value, in its own units."),
        Column("ours", "This run's value, where it has one."),
        Column("difference", "`ours` less `published`."),
        Column("tolerance", "The largest difference that the printed digits and rounded inputs allow."),
        Column("verdict", "`agrees`, `differs` or `not comparable`."),
        Column("reason", "Why."),
    ),
)


def tabulate(
    tables: Mapping[str, pd.DataFrame], scheme: str, tolerance: float, changed: list[str]
) -> Findings:
    comparisons = compare(Run(tables, scheme, tolerance, changed))
    rows = [each.columns for each in comparisons]
    findings = Findings({COMPARISON: rows})
    texts: list[TextRow] = [{name: str(cell) for name, cell in row.items()} for row in rows]
    # A run at the paper's settings is made to answer this.
    lines = findings.leads if excerpts.compared_masses(texts) else findings.headlines
    lines += excerpts.answer(texts)
    return findings


STAGE = Stage(ComparisonSection, (COMPARISON,), rank=0, opening=excerpts.opening, excerpts=excerpts.verdicts)
