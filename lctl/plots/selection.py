"""Which rows of a scan a figure shows, and what it calls them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from lctl.inputs.lattice_level import LatticeLevel
from lctl.plots.style import DOUBTFUL, plain, symbol
from lctl.tables.columns import signs
from lctl.terms import COUPLING_NAMES, FIRST_COUPLINGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


PARAMETERS = ["m2", *COUPLING_NAMES]
POINT = ["source", *PARAMETERS, "scale"]
SECTOR = ["P1", "C", "irrep"]
STATE = ["P1", "C", "level", "irrep"]
MOST_EXAMPLES = 4
LATTICE_AUTHORS = {
    "teper_1998": "Teper (1998)",
    "athenodorou_teper_2016": "Athenodorou and Teper (2016)",
    "athenodorou_teper_2021": "Athenodorou and Teper (2021)",
}


@dataclass(frozen=True)
class Results:
    """Tables by name, the m² for figures of a single point, and the lattice spectrum.

    `lattice` is what the fit takes, perhaps averaged and filled in. Only `measured` is ever drawn.
    `fit_truncations` are the K and p_max of the fit.
    """

    tables: Mapping[str, pd.DataFrame]
    m2: float
    lattice: Sequence[LatticeLevel] = ()
    lattice_name: str = ""
    measured: Sequence[LatticeLevel] = ()
    fit_truncations: Sequence[Sequence[float | None]] = ()
    spare_levels: int = 0


def parameters(table: pd.DataFrame) -> list[str]:
    """m² and the couplings that the table has. Its column `terms` lists the user's own."""
    own = next(iter(table["terms"].dropna()), "").split() if "terms" in table else []
    return [name for name in (*PARAMETERS, *own) if name in table]


def point_columns(table: pd.DataFrame) -> list[str]:
    """Those that tell one coupling point of this table from another."""
    return [name for name in ("source", *parameters(table), "scale", "terms") if name in table]


def by_point(table: pd.DataFrame) -> list[pd.DataFrame]:
    return groups(table, point_columns(table))


def with_points(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """These columns, after those of the coupling point."""
    return table[[*point_columns(table), *columns]]


def groups(table: pd.DataFrame, columns: list[str]) -> list[pd.DataFrame]:
    """The rows for each value of `columns`, empty cells included, in the table's order."""
    return [rows for _, rows in table.groupby(columns, dropna=False, sort=False)] if columns else [table]


def example_points(table: pd.DataFrame, m2: float) -> pd.DataFrame:
    """The rows of one coupling point for each source: the nearest to `m2`, and of a grid the middle one."""
    chosen = []
    for rows in groups(table, ["source"])[:MOST_EXAMPLES]:
        distance = (rows.m2 - m2).abs()
        points = by_point(rows[distance == distance.min()])
        chosen.append(points[len(points) // 2])
    return pd.concat(chosen) if chosen else table


def largest_truncation(table: pd.DataFrame) -> pd.DataFrame:
    """The rows at the largest K, and there at the most links."""
    rows = table[table.K.max() == table.K]
    links = rows.p_max.astype(float).fillna(float("inf"))
    return rows[links == links.max()]


def scan_axis(table: pd.DataFrame) -> str:
    """The first of m² and the couplings that varies."""
    return next((name for name in parameters(table) if table[name].nunique() > 1), "m2")


def curves(table: pd.DataFrame, axis: str) -> list[tuple[str, pd.DataFrame]]:
    """Labelled curves along `axis`: one for each source, or for each line of its grid."""
    found = []
    for rows in groups(table, ["source"]):
        single_valued = len(by_point(rows)) == rows[axis].nunique()
        fixed = (
            []
            if single_valued
            else [name for name in parameters(rows) if name != axis and rows[name].nunique() > 1]
        )
        for line in groups(rows, fixed):
            label = ", ".join([source_label(line), *(setting(line, name) for name in fixed)])
            found.append((label, line.sort_values(axis, kind="stable")))
    return found


def with_branches(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Adds `branch`: that of the fit's chosen minimum, and empty at given couplings."""
    branches = {}
    if "trajectory" in results.tables:
        chosen = results.tables["trajectory"].query("chosen == True")
        branches = dict(zip(chosen.m2, chosen.branch, strict=True))
    return table.assign(branch=table.m2.map(branches).where(table.source == "fit"))


def stretches(curve: pd.DataFrame) -> list[pd.DataFrame]:
    """The curve, cut wherever it jumps to another branch: a line across the jump would mean nothing."""
    branch = curve.branch.fillna(-1)
    return [rows for _, rows in curve.groupby(branch.ne(branch.shift()).cumsum().to_numpy())]


def in_use(rows: pd.DataFrame) -> list[str]:
    """m², the paper's couplings, and any others that are not zero throughout."""
    always = ["m2", *FIRST_COUPLINGS]
    return always + [name for name in parameters(rows) if name not in always and rows[name].fillna(0).any()]


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def setting(rows: pd.DataFrame, name: str) -> str:
    value = three_digits(rows[name].iloc[0]).replace("inf", r"\infty")
    return f"${symbol(name)} = {value}$"


def point_label(rows: pd.DataFrame) -> str:
    return f"{source_label(rows, 30)}, {setting(rows, 'm2')}{doubt(rows)}"


def point_title(rows: pd.DataFrame, among: int) -> str:
    """A title only tells a point from others, or warns of it. The caption has the settings."""
    return point_label(rows) if among > 1 or doubt(rows) else ""


def source_label(rows: pd.DataFrame, longest: int = 40) -> str:
    return plain(rows.get("couplings_from", rows.source).iloc[0], longest)


def lattice_label(name: str) -> str:
    """A shipped spectrum by its authors, and a user's own by its file."""
    return f"Euclidean lattice: {LATTICE_AUTHORS.get(name) or plain(name)}"


def _doubtful(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.doubtful.eq(True)] if "doubtful" in rows else rows[:0]


def doubt(rows: pd.DataFrame) -> str:
    return " (doubtful)" if len(_doubtful(rows)) else ""


def mark_doubtful(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    """Crosses out the doubtful fit points among `rows`."""
    if len(rows := _doubtful(rows)):
        axes.plot(rows[x], rows[y], **DOUBTFUL, label="doubtful fit point")


def truncation_label(rows: pd.DataFrame) -> str:
    K, p_max = rows.K.iloc[0], rows.p_max.iloc[0]
    return f"$K = {K:g}$" + ("" if pd.isna(p_max) else rf", $p \leq {p_max:g}$")


def sector_label(rows: pd.DataFrame) -> str:
    parity, C = list(signs(rows.P1.iloc[0], rows.C.iloc[0]))
    irrep = rows.irrep.iloc[0] if "irrep" in rows else None
    if isinstance(irrep, str) and pd.isna(rows.C.iloc[0]):
        return f"${irrep_symbol(irrep)}$"
    return f"$({irrep_symbol(irrep) if isinstance(irrep, str) else '{' + parity + '}'},{{{C}}})$"


def irrep_symbol(irrep: str) -> str:
    return "_".join(irrep)


def in_four_dimensions(rows: pd.DataFrame) -> bool:
    return "irrep" in rows and bool(rows.irrep.notna().any())


def mass_column(rows: pd.DataFrame) -> str:
    """M²/σ if every row has a scale, and otherwise M² in units of g²N/a."""
    return "M2_over_sigma" if rows.scale.notna().all() else "M2"
