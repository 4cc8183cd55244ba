"""comparison.csv: every number that the paper publishes, beside ours."""

from __future__ import annotations

from collections import Counter

from lctl.runs.job import Job
from lctl.store.csv_tables import Column, Table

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
TABLES = (COMPARISON,)


def write_tables(job: Job, *, scheme: str, tolerance: float, changed: list[str]) -> None:
    from lctl.stages.comparison.measured import Run
    from lctl.stages.comparison.verdicts import VERDICTS, compare

    comparisons = compare(Run(job.tables(), scheme, tolerance, changed))
    job.write_table(COMPARISON, (comparison.columns for comparison in comparisons))
    counts = Counter(comparison.verdict for comparison in comparisons)
    summary = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS)
    job.headline(f"{len(comparisons)} published numbers. {summary.capitalize()}")
