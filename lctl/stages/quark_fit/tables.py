"""quark_trajectory.csv and quark_pulls.csv."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lctl.stages.fit.jobs import family_of
from lctl.stages.fit.saved import QUARK_FIT, SavedFit, fit_file
from lctl.stages.fit.tables import PULLS, TRAJECTORY, trajectory_findings
from lctl.stages.stage import Findings, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import QUARK_COLUMNS, Row
from lctl.terms import COUPLING_NAMES, QUARK_COUPLINGS

_LINKS_ONLY = (
    *(f"{name}_error" for name in COUPLING_NAMES),
    *("objective", "lambda3_low", "two_link_2pp", "truncations"),
)


def _shared(table: Table) -> tuple[Column, ...]:
    return tuple(column for column in table.columns if column.name not in _LINKS_ONLY)


QUARK_TRAJECTORY = Table(
    "quark_trajectory",
    "A row for each local minimum of the quarks' χ² at each m². The links are held at their own fit.",
    (
        *_shared(TRAJECTORY),
        *(column for column in QUARK_COLUMNS if column.name in QUARK_COUPLINGS),
        *(
            Column(f"{name}_error", f"Standard error of a free `{name}`, with that from the links.", since=3)
            for name in QUARK_COUPLINGS
        ),
    ),
)
QUARK_PULLS = Table("quark_pulls", "A row for each term of the quarks' χ² at each minimum.", _shared(PULLS))
TABLES = (QUARK_TRAJECTORY, QUARK_PULLS)


def tabulate(
    followed: Stored,
    described: Sequence[Stored],
    masses: Sequence[float],
    lattice: list[Any],
    lattice_name: str,
    defaults: Row,
) -> Findings:
    family = family_of(followed, lattice=lattice)
    findings = trajectory_findings(family, described, masses, "quark_fit", "Fit of the quarks")
    findings.tables = {
        table: [
            {name: row[name] for name in row if name not in _LINKS_ONLY} for row in findings.tables[shared]
        ]
        for table, shared in zip(TABLES, (TRAJECTORY, PULLS), strict=True)
    }
    findings.files[QUARK_FIT] = fit_file(SavedFit(family, tuple(masses), lattice_name, defaults))
    return findings
