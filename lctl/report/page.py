"""One page with a run's verdicts, figures, tables, config and provenance."""

from __future__ import annotations

import csv
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path

import yaml

from lctl.pipeline.planning import STAGES, stage_module
from lctl.pipeline.stages.figures import FIGURES
from lctl.pipeline.stages.summary import SUMMARY
from lctl.report.markup import block, folded, image, table, text
from lctl.store.results import PROVENANCE
from lctl.store.tables import Table

ROWS_SHOWN = 300
DIFFERING_COLUMNS = ("place", "quantity", "m2", "P1", "C", "level", "published", "ours", "reason")


def front_page(folder: Path, captions: Mapping[Path, str]) -> str:
    """HTML for the files in `captions`, which gives the caption of each as HTML.

    Only those files are read: a report of one stage's target shows that stage alone.
    """
    style = files("lctl.report").joinpath("page.css").read_text(encoding="utf-8")
    tables = [
        declared
        for stage in STAGES
        for declared in stage_module(stage).TABLES
        if folder / declared.file in captions
    ]
    parts = [f'<style>{style}</style><div id="lctl">', "<h1>Glueballs on the transverse lattice</h1>"]
    if folder / SUMMARY in captions:
        parts.append(block((folder / SUMMARY).read_text(encoding="utf-8")))
    for declared in tables:
        if declared.name == "comparison":
            parts += _verdicts(folder, declared)
    parts += _figures(folder, captions)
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


def _figures(folder: Path, captions: Mapping[Path, str]) -> list[str]:
    figures = [
        f"<figure>{image(path.read_bytes(), name)}\n"
        f"<figcaption><b>figures/{name}.pdf</b>\n{captions[path]}</figcaption></figure>"
        for name in FIGURES
        if (path := folder / "figures" / f"{name}.png") in captions
    ]
    return ["<h2>Figures</h2>", *figures] if figures else []


def _provenance(folder: Path) -> list[str]:
    provenance = json.loads((folder / PROVENANCE).read_bytes())
    config, checksums = provenance.pop("config"), provenance.pop("checksums")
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
