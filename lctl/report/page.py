"""One page with a run's main result, verdicts, figures, tables, config and provenance."""

from __future__ import annotations

import csv
import json
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import yaml

from lctl.plots.drawing import Drawing
from lctl.report.markup import block, folded, image, table, text
from lctl.runs.job import Job
from lctl.runs.summary import SUMMARY, declared_tables
from lctl.stages import all_drawings, all_stages
from lctl.stages.stage import Findings
from lctl.store.csv_tables import Table
from lctl.store.results import PROVENANCE
from lctl.tables.columns import TextRow, with_own_columns
from lctl.terms import own_names

FRONT_PAGE = "store/front_page.rst"
ROWS_SHOWN = 300


def write_front_page(job: Job) -> Findings:
    made = {file for result in job.results("published") for file in result.header["checksums"]}
    return Findings(files={FRONT_PAGE: as_description(front_page(job.folder, made)).encode()})


def as_description(page: str) -> str:
    """The page as Snakemake's `report:` takes it, which is a Jinja template of reStructuredText."""
    return "{% raw %}\n.. raw:: html\n\n" + textwrap.indent(page, "   ") + "\n{% endraw %}\n"


def front_page(folder: Path, made: Collection[str]) -> str:
    """HTML for the files that a run has `made` in its folder."""
    style = files("lctl.report").joinpath("page.css").read_text(encoding="utf-8")
    drawings = [drawing for drawing in all_drawings().values() if drawing.files[0] in made]
    opening, excerpts = _excerpts(folder, made)
    main = next((drawing for drawing in drawings if drawing.excerpt and not opening), None)
    parts = [f'<style>{style}</style><div id="lctl">', "<h1>Glueballs on the transverse lattice</h1>"]
    parts += [_opening(folder, main)] if main else opening
    if SUMMARY in made:
        parts += ["<h2>Summary and caveats</h2>", block((folder / SUMMARY).read_text(encoding="utf-8"))]
    parts += excerpts
    if others := [_figure(folder, drawing) for drawing in drawings if drawing is not main]:
        parts += ["<h2>Figures</h2>", *others]
    parts.append("<h2>Tables</h2><p>Each is in the side bar too, as CSV with all its digits.</p>")
    parts += [_table(folder, declared) for _, declared in declared_tables() if declared.file in made]
    if PROVENANCE in made:
        parts += _provenance(folder)
    return "\n".join([*parts, "<h2>Rules</h2></div>"])


def _excerpts(folder: Path, made: Collection[str]) -> tuple[list[str], list[str]]:
    """The stages' own sections: those that open the page, and those that follow the summary."""
    found: tuple[list[str], list[str]] = [], []
    for stage in all_stages().values():
        for parts, select in zip(found, (stage.opening, stage.excerpts), strict=True):
            if select and (first := stage.tables[0]).file in made:
                for heading, words, rows in select(list(_rows(folder / first.file))):
                    parts += [
                        f"<h2>{text(heading)}</h2><p>{text(words)}</p>",
                        _excerpt(rows, _meanings(first)),
                    ]
    return found


def _rows(path: Path) -> Iterator[TextRow]:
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
    declared = with_own_columns(declared, own_names(shown[0]) if shown else ())
    cut = f" These are the first {ROWS_SHOWN} rows." if count > ROWS_SHOWN else ""
    contents = f"<p>{text(declared.description + cut)}</p>" + table(
        declared.column_names, shown, _meanings(declared)
    )
    return folded(f"{declared.name}.csv ({count:,} {'row' if count == 1 else 'rows'})", contents)


def _excerpt(rows: Sequence[TextRow], meanings: Mapping[str, str]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return table(columns, [{**dict.fromkeys(columns, ""), **row} for row in rows], meanings) if rows else ""


def _figure(folder: Path, drawing: Drawing) -> str:
    pdf, png, caption, _ = drawing.files
    words = (folder / caption).read_text(encoding="utf-8").strip()
    picture = image((folder / png).read_bytes(), drawing.name)
    return f"<figure>{picture}\n<figcaption><b>{pdf}</b>\n{text(words)}</figcaption></figure>"


def _opening(folder: Path, drawing: Drawing) -> str:
    """The main figure, beside a short table of the rows that it shows."""
    assert drawing.excerpt
    rows, note = drawing.excerpt(list(_rows(folder / drawing.files[-1])))
    beside = f"<div><p>{text(note)}</p>{_excerpt(rows, {})}</div>"
    return f'<div class="opening">{beside}{_figure(folder, drawing)}</div>'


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
