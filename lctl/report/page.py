"""One page with a run's verdicts, figures, tables, config and provenance."""

from __future__ import annotations

import csv
import json
import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from importlib.resources import files
from pathlib import Path

import yaml

from lctl.plots.figure_files import FIGURES
from lctl.plots.selection import signs
from lctl.report.markup import block, folded, image, table, text
from lctl.runs.closing import SUMMARY
from lctl.store.csv_tables import Table
from lctl.store.results import PROVENANCE
from lctl.tables import declared_tables
from lctl.tables.headlines import NO_LIMIT

ROWS_SHOWN = 300
MAIN_FIGURES = ("glueballs", "spectrum")
DIFFERING_COLUMNS = ("place", "quantity", "m2", "P1", "C", "level", "published", "ours", "reason")


def as_description(page: str) -> str:
    """The page as Snakemake's `report:` takes it, which is a Jinja template of reStructuredText."""
    return "{% raw %}\n.. raw:: html\n\n" + textwrap.indent(page, "   ") + "\n{% endraw %}\n"


def front_page(folder: Path, captions: Mapping[Path, str]) -> str:
    """HTML for the files in `captions`, which gives the caption of each as plain text."""
    style = files("lctl.report").joinpath("page.css").read_text(encoding="utf-8")
    tables = [declared for _, declared in declared_tables() if folder / declared.file in captions]
    parts = [f'<style>{style}</style><div id="lctl">', "<h1>Glueballs on the transverse lattice</h1>"]
    main = next((name for name in MAIN_FIGURES if folder / "figures" / f"{name}.png" in captions), None)
    if main:
        parts.append(_opening(folder, captions, main))
    if folder / SUMMARY in captions:
        parts.append("<h2>Summary and caveats</h2>")
        parts.append(block((folder / SUMMARY).read_text(encoding="utf-8")))
    for declared in tables:
        if declared.name == "comparison":
            parts += _verdicts(folder, declared)
    parts += _figures(folder, captions, main)
    parts.append("<h2>Tables</h2><p>Each is in the side bar too, as CSV with all its digits.</p>")
    parts += [_table(folder, declared) for declared in tables]
    if folder / PROVENANCE in captions:
        parts += _provenance(folder)
    return "\n".join([*parts, "<h2>Rules</h2></div>"])


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with open(path, encoding="utf-8", newline="") as lines:
        for row in csv.DictReader(lines):
            # The apostrophe only keeps spreadsheets from reading text as a formula.
            yield {name: cell.removeprefix("'") for name, cell in row.items()}


def _meanings(declared: Table) -> dict[str, str]:
    return {c.name: c.meaning + (f" In units of {c.unit}." if c.unit else "") for c in declared.columns}


def _table(folder: Path, declared: Table) -> str:
    shown, count = [], 0
    for count, row in enumerate(_rows(folder / declared.file), start=1):
        if count <= ROWS_SHOWN:
            shown.append(row)
    cut = f" These are the first {ROWS_SHOWN} rows." if count > ROWS_SHOWN else ""
    contents = f"<p>{text(declared.description + cut)}</p>" + table(
        declared.column_names, shown, _meanings(declared)
    )
    return folded(f"{declared.name}.csv ({count:,} {'row' if count == 1 else 'rows'})", contents)


def _verdicts(folder: Path, declared: Table) -> list[str]:
    rows = list(_rows(folder / declared.file))
    counts = Counter((row["place"], row["verdict"]) for row in rows)
    verdicts = ("agrees", "differs", "not comparable")
    by_place = [
        {"place": place} | {verdict: str(counts[place, verdict] or "") for verdict in verdicts}
        for place in dict.fromkeys(row["place"] for row in rows)
    ]
    differing = [row for row in rows if row["verdict"] == "differs"]
    return [
        "<h2>Comparison with hep-ph/9704408</h2>",
        table(["place", *verdicts], by_place, {}),
        "<h3>The numbers that differ</h3>",
        table(DIFFERING_COLUMNS, differing, _meanings(declared)),
    ]


def _figure(folder: Path, captions: Mapping[Path, str], name: str) -> str:
    path = folder / "figures" / f"{name}.png"
    return (
        f"<figure>{image(path.read_bytes(), name)}\n"
        f"<figcaption><b>figures/{name}.pdf</b>\n{text(captions[path])}</figcaption></figure>"
    )


def _figures(folder: Path, captions: Mapping[Path, str], main: str | None) -> list[str]:
    names = [name for name in FIGURES if name != main and folder / "figures" / f"{name}.png" in captions]
    return ["<h2>Figures</h2>", *(_figure(folder, captions, name) for name in names)] if names else []


def _opening(folder: Path, captions: Mapping[Path, str], name: str) -> str:
    """The main figure, beside a short table of the rows that it shows."""
    shown = _rows(folder / "figures" / f"{name}.csv")
    rows, note = _glueball_rows(shown) if name == "glueballs" else _level_rows(shown)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = table(columns, [dict.fromkeys(columns, "") | row for row in rows], {})
    return (
        f'<div class="opening"><div><p>{text(note)}</p>{cells}</div>{_figure(folder, captions, name)}</div>'
    )


def _with_error(value: str, error: str) -> str:
    """To the second figure of the error."""
    if not error or not 0 < float(error) < math.inf:
        return value and f"{float(value):.3g} ± {error or '?'}"
    decimals = max(0, 1 - math.floor(math.log10(float(error))))
    return f"{float(value):.{decimals}f} ± {float(error):.{decimals}f}"


def _state(row: Mapping[str, str]) -> str:
    if irrep := row.get("irrep"):
        return (
            f"{row['state']} ({irrep})" if row["state"] else f"{irrep}, C = {row['C']}, level {row['level']}"
        )
    return row["state"] or "({},{}) level {}".format(*signs(float(row["P1"]), float(row["C"])), row["level"])


def _glueball_rows(rows: Iterable[Mapping[str, str]]) -> tuple[list[dict[str, str]], str]:
    short = [
        {
            "state": _state(row),
            "M/√σ": _with_error(row["M_over_sqrt_sigma"], row["error"]) + " †" * bool(row["warning"]),
            "lattice": _with_error(row["lattice"], row["lattice_error"]),
            "status": row["status"],
        }
        for row in rows
    ]
    return short, "From tables/glueballs.csv. † has a warning there."


def _level_rows(shown: Iterable[Mapping[str, str]]) -> tuple[list[dict[str, str]], str]:
    rows = list(shown)
    scaled = all(row["M2_over_sigma"] for row in rows)
    value, error = ("M2_over_sigma", "error_over_sigma") if scaled else ("M2", "error")
    states: dict[str, dict[str, str]] = {}
    for row in sorted(rows, key=lambda row: float(row[value])):
        states.setdefault(_state(row), {"state": _state(row)})
    for row in rows:
        column = (
            row["couplings_from"] + " (doubtful)" * (row["doubtful"] == "true") if row["m2"] else "lattice"
        )
        states[_state(row)][column] = _with_error(row[value], row[error]) + " †" * (
            NO_LIMIT in row["warning"]
        )
    unit = "M²/σ" if scaled else "M² in units of g²N/a"
    drifting = any(NO_LIMIT in row["warning"] for row in rows)
    note = f"{unit}, at the couplings that the figure names." + f" † {NO_LIMIT}." * drifting
    return list(states.values()), note


def _provenance(folder: Path) -> list[str]:
    provenance = json.loads((folder / PROVENANCE).read_bytes())
    config, checksums = provenance.pop("config"), provenance.pop("checksums")
    provenance["made_with"] = [each | {"results": len(each["results"])} for each in provenance["made_with"]]
    return [
        "<h2>Config</h2><p>As resolved, with every default filled in.</p>",
        block(
            yaml.safe_dump(config, allow_unicode=True, sort_keys=False, default_flow_style=None, width=100)
        ),
        "<h2>Provenance</h2>",
        block(yaml.safe_dump(provenance, sort_keys=False)),
        folded(
            "SHA-256 of each file", block("\n".join(f"{value}  {file}" for file, value in checksums.items()))
        ),
    ]
