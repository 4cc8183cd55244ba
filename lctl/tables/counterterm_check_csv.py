"""The counterterm in use, set against the one that stops the drift in K."""

from __future__ import annotations

from lctl.runs.job import Job
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS
from lctl.tables.headlines import span

COUNTERTERM = Table(
    "counterterm",
    "In scheme `dressed`: the counterterm that best stops the drift in K at each point. See continuum.md.",
    (
        *POINT_COLUMNS,
        Column("best_counterterm", "Δ*, from the drift of a few low levels at p ≤ 6.", "g²N/a"),
        Column("spread", "The rms spread of the Δ that single levels prefer.", "g²N/a"),
        Column("sensitivity", "Change of a typical M² over a doubling of K, for each unit of Δ − Δ*."),
        Column("reliable", "Whether the levels agree on a Δ*, with no tachyon."),
        Column("far", "Whether a reliable Δ* is far enough from `counterterm` to make the levels drift."),
    ),
)
TABLES = (COUNTERTERM,)


def write_tables(job: Job) -> None:
    rows = [result.point.columns | result["cells"] for result in job.results("estimates")]
    job.write_table(COUNTERTERM, rows)
    if best := [row["best_counterterm"] for row in rows if row["reliable"]]:
        job.headline(
            f"best counterterm {span(best, 3)}, at the {len(best)} of {len(rows)} points that fix one"
        )
