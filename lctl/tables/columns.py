"""Columns that mean the same in every table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.store.csv_tables import Column, Table
from lctl.terms import ANTIQUARK_MASS, COUPLING_NAMES, POTENTIAL, QUARK_COUPLINGS

Row = dict[str, Any]
# As it is read from a CSV file.
TextRow = Mapping[str, str]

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

# Those that no table declares: the figures add them to the rows of a point.
_OTHER_COLUMNS = (
    "M M2_unextrapolated T bar conditions couplings_from delta doubtful format_version lattice_name ln_t "
    "ln_t_fit other_minimum string"
)
_COUPLING_COLUMNS = {
    "{}": "The strength of your own term {}.",
    "{}_error": "The error of {}.",
    "term_{}": "The term that {} multiplies: the derivative of M² by it.",
}


def common(*names: str) -> tuple[Column, ...]:
    return tuple(COMMON[name] for name in names)


THEORY_COLUMNS = common("scheme", "counterterm", "group", "dimensions")
POINT_COLUMNS = (*common("source"), *THEORY_COLUMNS, *common("m2", *COUPLING_NAMES, "scale"))
LEVEL_COLUMNS = (*POINT_COLUMNS, *common("K", "p_max", "P1", "irrep", "C", "level"))


QUARK_COLUMNS = (
    *(Column(name, f"{text[0].upper()}{text[1:]}.", since=3) for name, text in QUARK_COUPLINGS.items()),
    Column(ANTIQUARK_MASS, "The mass of the antiquark. Empty if it is the quark's.", since=3),
)
MESON_PREFIX = "meson_"


def for_mesons(table: Table, *added: Column, description: str = "") -> Table:
    """A table of glueballs with the quarks' couplings, and with these columns, new or redefined."""
    columns = {column.name: column for column in (*table.columns, *QUARK_COLUMNS, *added)}
    description = description or f"As {table.name}.csv, for mesons. `C` is empty for unequal masses."
    return Table(MESON_PREFIX + table.name, description, tuple(columns.values()))


def with_own_columns(table: Table, own: Sequence[str]) -> Table:
    """With the columns that a built-in coupling has for each of these too, and `terms` to list them."""
    known, added = table.column_names, []
    for pattern in _COUPLING_COLUMNS:
        if pattern.format(COUPLING_NAMES[-1]) in known:
            like = table.columns[known.index(pattern.format(COUPLING_NAMES[-1]))]
            meaning = _COUPLING_COLUMNS[pattern]
            added += [replace(like, name=pattern.format(name), meaning=meaning.format(name)) for name in own]
    if own and (added or "scheme" in known):
        added.append(Column("terms", "Your own terms. provenance.json says where each is from.", since=3))
    return replace(table, columns=(*table.columns, *added))


def check_own_names(own: Sequence[str], tables: Iterable[Table]) -> None:
    for table in tables if own else ():
        for name in (name for name in own if name in (*table.column_names, *_OTHER_COLUMNS.split())):
            raise InputError(f"a term cannot be named {name}, which is a column of lctl's tables or figures")


def sector_cells(P1: int | None, C: int | None, irrep: str | None) -> dict[str, Any]:
    """A stored array has 0 or no text for the label that does not exist."""
    return {"P1": P1 or None, "irrep": irrep or None, "C": C or None}


def level_cells(truncation: Truncation, P1: int, C: int, level: int, irrep: str | None = None) -> Row:
    """The cells that `LEVEL_COLUMNS` adds to those of the point."""
    return {"K": truncation.K, "p_max": truncation.p_max, **sector_cells(P1, C, irrep), "level": level}


def state_name(row: TextRow) -> str:
    if irrep := row.get("irrep"):
        return (
            f"{row['state']} ({irrep})" if row["state"] else f"{irrep}, C = {row['C']}, level {row['level']}"
        )
    return row["state"] or "({},{}) level {}".format(*signs(float(row["P1"]), float(row["C"])), row["level"])


def signs(P1: float, C: float) -> str:
    return "".join("+" if (label or 0) > 0 else "-" for label in (P1, C))


def plus_minus(value: str, error: str) -> str:
    """To the second figure of the error."""
    if not error or not 0 < float(error) < math.inf:
        return value and f"{float(value):.3g} ± {error or '?'}"
    decimals = max(0, 1 - math.floor(math.log10(float(error))))
    return f"{float(value):.{decimals}f} ± {float(error):.{decimals}f}"
