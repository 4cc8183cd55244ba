"""Finds the header, the delimiter and the rows in the text of a lattice spectrum."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lctl.errors import InputError
from lctl.inputs.lattice_cells import is_spreadsheet_error, shown

MASS = "M_over_sqrt_sigma"

_MASS = "m(g|ass)?(over)?(sqrtsigma|sigma12)"
_ERROR = "(err|errors?|uncertainty)"
# Matched against a heading's lower-case letters and digits. A bare "mass" is absent: it has no unit.
_HEADINGS = {
    "J": "j|spin",
    "P1": "p1?|parity",
    "C": "c|chargeconjugation",
    "excitation": "exc|excitation",
    "state": "state|label|jp1?c",
    MASS: _MASS,
    "error": f"({_MASS})?{_ERROR}|{_ERROR}{_MASS}",
    "N": "nc?",
}
_DELIMITERS = ",;\t|& "
# Markdown's and LaTeX's rules, and the lines that open and close a code block or a LaTeX table.
_RULE = re.compile(r"[\s|:+=-]*|\s*```\w*\s*|\s*\\(begin|end)\{.*")
_LATEX_ROW_END = re.compile(r"\\(hline|toprule|midrule|bottomrule)|\\\\(?=\s*(\\[a-z]+\s*)*$)")


class Row(NamedTuple):
    """The cells of the known columns. `number` is the line of the file, counted from 1."""

    number: int
    cells: dict[str, str]


class _Header(NamedTuple):
    number: int
    delimiter: str
    columns: list[str | None]


def table_rows(text: str, name: str) -> list[Row]:
    """The data rows of the file called `name`. No line below the header is dropped unless it is a comment."""
    lines = [_LATEX_ROW_END.sub("", line) for line in text.replace("\u200b", "").split("\n")]
    header = _find_header(lines, name)
    for number, line in enumerate(lines[: header.number - 1], 1):
        cells = _split(line, header.delimiter)
        if not _is_comment(cells) and _looks_like_data(dict(zip(header.columns, cells, strict=False))):
            raise InputError(f"{name}, row {number}: {shown(line)} is above the header: move it below")
    rows = []
    for number, cells in _records(lines, header, name):
        if any(cells) and not _is_comment(cells):
            rows.append(Row(number, _by_column(cells, header, f"{name}, row {number}")))
    if not rows:
        raise InputError(f"{name} has no rows below its header in row {header.number}: add one per level")
    return rows


def _find_header(lines: list[str], name: str) -> _Header:
    """The line and delimiter that name the most columns. NumPy writes its header as a comment."""
    candidates = []
    for number, line in enumerate(lines, 1):
        if not re.search("[A-Za-z]", line):
            continue
        commented = line.lstrip(' "').startswith("#")
        for delimiter in _DELIMITERS:
            columns = [_column(cell) for cell in _split(line.lstrip(" ").lstrip("#"), delimiter)]
            known = set(columns) - {None, "N"}
            rank = (not _missing(columns), not commented, len(known))
            if len(known) >= 2 or (known and delimiter != " " and len(columns) > 1):
                candidates.append((rank, _Header(number, delimiter, columns)))
    if not candidates:
        problem = "has no header row" if "".join(lines).strip() else "is empty"
        raise InputError(f"{name} {problem}: start the table with J,P1,C,excitation,{MASS},error")
    _, header = max(candidates, key=lambda candidate: candidate[0])
    where = f"{name}, row {header.number}"
    if missing := _missing(header.columns):
        raise InputError(f"{where}: the header {shown(lines[header.number - 1])} has no column {missing}")
    for column in _HEADINGS:
        if column != "N" and header.columns.count(column) > 1:
            raise InputError(f"{where}: two columns give {column}: remove or rename one")
    return header


def _missing(columns: list[str | None]) -> str:
    if MASS not in columns:
        return f"{MASS}: give that name to the masses, which must be in units of √σ and not squared"
    absent = [column for column in ("J", "P1", "C") if column not in columns]
    if absent and "state" not in columns:
        return f"{', '.join(absent)}: give J, P1 and C, or a column state with labels such as 0++*"
    return ""


def _column(heading: str) -> str | None:
    text = unicodedata.normalize("NFKC", heading).casefold().replace("√", "sqrt").replace("σ", "sigma")
    text = re.sub(r"\\(mathcal|mathrm|cal|rm|text|frac)|[\W_]", "", text)
    return next((column for column, pattern in _HEADINGS.items() if re.fullmatch(pattern, text)), None)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s*(±|\+/-|\\pm)\s*", "±", " ".join(line.split()))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _records(lines: list[str], header: _Header, name: str) -> Iterator[tuple[int, list[str]]]:
    # Comments go first, so that a stray quote in one cannot swallow the rows after it.
    body = [
        "" if _RULE.fullmatch(line) or _is_unquoted_comment(line, header.delimiter) else line
        for line in lines[header.number :]
    ]
    number = header.number + 1
    if header.delimiter == " ":
        yield from enumerate((_split(line, " ") for line in body), number)
        return
    padding = re.compile(rf'" +(?={re.escape(header.delimiter)}|$)')
    reader = csv.reader(
        (padding.sub('"', line) + "\n" for line in body),
        delimiter=header.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = header.number + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: {shown(lines[number - 1])} has an unmatched quote: close or remove it"
        ) from None


def _is_unquoted_comment(line: str, delimiter: str) -> bool:
    return line.lstrip().startswith("#") and _is_comment(_split(line, delimiter))


def _is_comment(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled or not filled[0].startswith("#"):
        return False
    # A row that starts with #NAME? or #### is damaged data, and must not vanish.
    damaged = filled[0] != "#" and is_spreadsheet_error(filled[0])
    return not (damaged and any(re.match(r"[0-9]+[.,][0-9]", cell) for cell in filled[1:]))


def _looks_like_data(cells: dict[str | None, str]) -> bool:
    return all(
        re.match(r"\$?[0-9]", cells.get(column, "")) for column in (MASS, "J" if "J" in cells else "state")
    )


def _by_column(cells: list[str], header: _Header, where: str) -> dict[str, str]:
    cells = [re.sub(r"\s+#\s.*", "", cell) for cell in cells]
    width = len(header.columns)
    surplus = cells[width:]
    row = shown(header.delimiter.join(cells))
    # Decimal commas in a comma-separated row shift its cells, even if only empty ones fall off the end.
    if any(surplus) or (header.delimiter == "," and len(surplus) > 1):
        fix = "write decimals with a point" if header.delimiter == "," else "give every column a heading"
        raise InputError(f"{where}: {row} has {len(cells)} cells under {width} headings: {fix}")
    if len(cells) < width and (header.delimiter == " " or any(header.columns[len(cells) :])):
        raise InputError(
            f"{where}: {row} fills {len(cells)} of {width} columns: "
            f"complete it, separated by {header.delimiter!r}, or start it with # if it is a note"
        )
    if [_column(cell) for cell in cells[:width]] == header.columns:
        raise InputError(f"{where}: {row} is a second header: keep one table in a file")
    return {column: cell for column, cell in zip(header.columns, cells, strict=False) if column}
