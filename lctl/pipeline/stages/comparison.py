"""comparison.csv: every number that the paper publishes, beside ours."""

from __future__ import annotations

from collections import Counter

from lctl.pipeline.plan import Plan
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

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

READ = (
    "spectrum",
    "structure",
    "extrapolated",
    "string_tension",
    "density_of_states",
    "trajectory",
    "fit_levels",
    "convergence_fits",
)
# The sections whose defaults are the paper's settings.
PAPER_SECTIONS = ("extrapolation", "string_tension", "density_of_states")


def add_jobs(plan: Plan) -> None:
    config = plan.config
    tables = {name: job for name, job in plan.table_jobs().items() if name in READ}
    changed = []
    for name in PAPER_SECTIONS:
        section = getattr(config, name)
        changed += [f"{name}.{key}" for key, default in type(section)() if getattr(section, key) != default]
    plan.publish(
        "comparison_table",
        write_comparison,
        tables=TABLES,
        settings={
            "tables": list(tables),
            "scheme": config.scheme,
            "tolerance": config.tolerance,
            "changed": changed,
        },
        inputs={"tables": list(dict.fromkeys(tables.values()))},
    )


def write_comparison(
    task: Task, *, tables: list[str], scheme: str, tolerance: float, changed: list[str]
) -> None:
    from lctl.comparison.run import Run
    from lctl.comparison.verdicts import VERDICTS, compare

    comparisons = compare(Run({name: task.table(name) for name in tables}, scheme, tolerance, changed))
    task.write_table(COMPARISON, (comparison.columns for comparison in comparisons))
    counts = Counter(comparison.verdict for comparison in comparisons)
    summary = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS)
    task.headline(f"{len(comparisons)} published numbers. {summary.capitalize()}")
