"""One page with a run's main result, verdicts, figures, tables, config and provenance."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping
from importlib import resources
from itertools import islice
from pathlib import PurePath

import yaml

from lctl.report.markup import PICTURES, download, element, folded, image, table
from lctl.runs.folder import REPORT, SUMMARY
from lctl.runs.job import Job
from lctl.runs.summary import declared_tables, published_files
from lctl.stages import all_drawings, all_stages
from lctl.stages.stage import Excerpt, Findings, Stage
from lctl.store.csv_tables import Table
from lctl.store.results import PROVENANCE
from lctl.tables.columns import TextRow

# The contents of each file, by its path in the results folder.
Files = Mapping[str, bytes]

ROWS_SHOWN = 100
HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>lctl report</title><style>{style}</style></head>
<body><h1>{hadrons} on the transverse lattice</h1>"""


def write_report(job: Job) -> Findings:
    return Findings(files={REPORT: page(dict(published_files(job))).encode(errors="replace")})


def page(files: Files) -> str:
    opening, shown = _opening(files)
    pictures = {_beside(file, ".png"): file for file in files if PurePath(file).suffix in PICTURES}
    # Of a figure in several formats, the PNG is shown.
    pictures |= {file: file for file in pictures if file in files}
    tables = [file for file in files if file.endswith(".csv") and _beside(file, ".png") not in pictures]
    others = [file for file in files if file not in tables and _beside(file, ".png") not in pictures]
    sections = {
        "Summary and caveats": [element("pre", _text(files[SUMMARY]))]
        + [part for stage in all_stages().values() for part in _excerpts(files, stage, stage.excerpts)],
        "Figures": [_figure(files, file) for file in pictures.values() if file not in shown],
        "Tables": [_table(file, files[file]) for file in tables],
        "Other files": [f"<p>{download(file, files[file])}</p>" for file in others],
        **_provenance(files[PROVENANCE]),
    }
    sections = {title: parts for title, parts in sections.items() if parts}
    links = " ".join(f'<a href="#{title.split()[0]}">{title}</a>' for title in sections)
    style = resources.files("lctl.report").joinpath("page.css").read_text(encoding="utf-8")
    hadrons = "Mesons" if all_stages()["mesons"].tables[0].file in files else "Glueballs"
    lines = [HEAD.format(style=style, hadrons=hadrons), f"<nav>{links}</nav>", *opening]
    for title, parts in sections.items():
        lines += [f'<h2 id="{title.split()[0]}">{title}</h2>', *parts]
    return "\n".join([*lines, "</body></html>\n"])


def _opening(files: Files) -> tuple[list[str], list[str]]:
    """What the first stage by rank has to open on, and its pictures. Of equal ranks, the later stage wins."""
    latest_first = reversed(all_stages().values())
    for stage in sorted(latest_first, key=lambda stage: stage.rank):
        parts, shown = _excerpts(files, stage, stage.opening), []
        for drawing in (all_drawings()[name] for name in stage.opening_figures):
            _, png, _, plotted = drawing.files
            if png in files:
                rows, note = drawing.excerpt(list(_rows(files[plotted]))) if drawing.excerpt else ([], "")
                beside = f"<div>{element('p', note)}{table(rows, {})}</div>" if rows else ""
                parts.append(f'<div class="opening">{beside}{_figure(files, png)}</div>')
                shown.append(png)
        if parts:
            return parts, shown
    return [], []


def _excerpts(
    files: Files, stage: Stage, select: Callable[[list[TextRow]], list[Excerpt]] | None
) -> list[str]:
    if not select or (first := stage.tables[0]).file not in files:
        return []
    return [
        element("h2", heading) + element("p", words) + table(rows, _meanings(first))
        for heading, words, rows in select(list(_rows(files[first.file])))
    ]


def _figure(files: Files, picture: str) -> str:
    """Files of the same name hold its caption, its other formats and the rows that it plots."""
    caption = _beside(picture, ".txt")
    own = [file for file in files if _beside(file, ".txt") == caption and file not in (picture, caption)]
    words = element("b", f"{PurePath(picture).stem}.") + element("span", f" {_text(files.get(caption, b''))}")
    links = " ".join(download(file, files[file]) for file in own)
    return f"<figure>{image(picture, files[picture])}\n<figcaption>{words}<br>{links}</figcaption></figure>"


def _table(file: str, contents: bytes) -> str:
    declared = next((each for _, each in declared_tables() if each.file == file), Table(file, "", ()))
    rows = _rows(contents)
    shown = list(islice(rows, ROWS_SHOWN))
    count = len(shown) + sum(1 for _ in rows)
    cut = f" These are the first {ROWS_SHOWN} rows." * (count > ROWS_SHOWN)
    return folded(
        f"{file.removeprefix('tables/')} ({count:,} {'row' if count == 1 else 'rows'})",
        element("p", declared.description + cut)
        + f"<p>The whole table, with all its digits: {download(file, contents)}</p>"
        + table(shown, _meanings(declared)),
    )


def _provenance(contents: bytes) -> dict[str, list[str]]:
    provenance = json.loads(contents)
    config, checksums = provenance.pop("config"), provenance.pop("checksums")
    provenance["made_with"] = [each | {"results": len(each["results"])} for each in provenance["made_with"]]
    settings = yaml.safe_dump(config, allow_unicode=True, sort_keys=False, default_flow_style=None, width=100)
    sums = "\n".join(f"{value}  {file}" for file, value in checksums.items())
    return {
        "Config": ["<p>As resolved, with every default filled in.</p>", element("pre", settings)],
        "Provenance": [
            element("pre", yaml.safe_dump(provenance, sort_keys=False)),
            folded("SHA-256 of each file", element("pre", sums)),
        ],
    }


def _rows(contents: bytes) -> Iterator[TextRow]:
    """A user's stage may have written any CSV."""
    csv.field_size_limit(2**31 - 1)
    lines = csv.reader(io.StringIO(_text(contents), newline=""))
    names = next(lines, [])
    for cells in lines:
        # The apostrophe only keeps spreadsheets from reading text as a formula.
        yield {name: cell.removeprefix("'") for name, cell in zip(names, cells, strict=False)}


def _meanings(declared: Table) -> dict[str, str]:
    return {c.name: c.meaning + (f" In units of {c.unit}." if c.unit else "") for c in declared.columns}


def _beside(file: str, suffix: str) -> str:
    return PurePath(file).with_suffix(suffix).as_posix()


def _text(contents: bytes) -> str:
    return contents.decode(errors="replace")
