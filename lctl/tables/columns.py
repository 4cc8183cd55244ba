"""Columns that mean the same in every table."""

from typing import Any

from lctl.runs.job import Result
from lctl.store.csv_tables import Column
from lctl.terms import COUPLING_NAMES, POTENTIAL

COMMON = {
    column.name: column
    for column in (
        Column("source", "Where the couplings come from: `fit`, or the name given in the config."),
        Column("scheme", "Vertex scheme."),
        Column("counterterm", "Δ of scheme `dressed`. Empty in the other schemes.", "g²N/a", since=2),
        Column("group", "Gauge group, `SU` or `U`. It matters only at transverse momentum.", since=2),
        Column("dimensions", "`2+1` or `3+1`. In 3+1, read g²N/a² for g²N/a.", since=2),
        Column("m2", "Link mass squared.", "g²N/a"),
        *(
            Column(
                term.name,
                term.description + ", which may be `inf`" * term.may_be_infinite + ".",
                "g²N",
                term.since,
            )
            for term in POTENTIAL
        ),
        Column("scale", "g²N/(aσ), which turns M² into M²/σ. Empty if it is not given."),
        Column("K", "Harmonic resolution."),
        Column("p_max", "Largest number of links. Empty for no limit."),
        Column("winding", "Winding number n."),
        Column("P1", "Transverse parity, 1 or -1. Empty in 3+1 dimensions."),
        Column("irrep", "In 3+1 dimensions: A1, A2, B1, B2 or E.", since=2),
        Column("C", "Charge conjugation, 1 or -1."),
        Column("aP", "Transverse momentum.", "1/a"),
        Column("level", "Index in the sector, from 0 in rising order."),
        Column("M2", "Mass squared.", "g²N/a"),
        Column("M2_over_sigma", "Mass squared, `scale` × `M2`. Empty without a scale.", "σ"),
    )
}


def common(*names: str) -> tuple[Column, ...]:
    return tuple(COMMON[name] for name in names)


THEORY_COLUMNS = common("scheme", "counterterm", "group", "dimensions")
POINT_COLUMNS = (*common("source"), *THEORY_COLUMNS, *common("m2", *COUPLING_NAMES, "scale"))
LEVEL_COLUMNS = (*POINT_COLUMNS, *common("K", "p_max", "P1", "irrep", "C", "level"))


def sector_cells(P1: int | None, C: int, irrep: str | None) -> dict[str, Any]:
    """A stored array has 0 or no text for the label that does not exist."""
    return {"P1": P1 or None, "irrep": irrep or None, "C": C}


def level_cells(result: Result, P1: int, C: int, level: int, irrep: str | None = None) -> dict[str, Any]:
    """The cells of `LEVEL_COLUMNS`."""
    truncation = {name: result.settings[name] for name in ("K", "p_max")}
    return {**result.point.columns, **truncation, **sector_cells(P1, C, irrep), "level": level}
