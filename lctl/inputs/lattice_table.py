"""The text of a lattice spectrum: its header, delimiter and rows, and the values in single cells.

Each error in a cell names the column, the cell and what is allowed.
"""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from lctl.errors import InputError

# Far above any glueball, and far below 4065, which is what a spreadsheet can make of 4.065.
MAX_MASS = 100

_MINUS = str.maketrans(dict.fromkeys("−‐‑‒–﹣－", "-"))
# No leading zeros: 09.02 is a date, and 065 is the tail of a number split at its decimal comma.
_NUMBER = r"[+-]?(?:(?:0|[1-9][0-9]*)(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_PLUS_MINUS = r"(?:±|\+/-|\+-|\\pm)"
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/]*[?!]|#N/[AD]|#NV|#+|Err:\d+")
_DATE = re.compile(r"\d+([-/.])\d+\1\d*( .*)?|\d+/\d+|\d+[-. ]+[^\W\d_]{3,4}\.?|[^\W\d_]{3,4}[-. ]+\d+")


class State(NamedTuple):
    """What a label such as `2-+*` says. `excitation` is None where it has no star or other mark."""

    J: int
    P1: int
    C: int
    excitation: int | None


def is_spreadsheet_error(cell: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def shown(cell: str) -> str:
    """The cell as a message quotes it: short, and on one line."""
    return repr(cell if len(cell) <= 40 else cell[:39] + "…")


def parse_count(column: str, cell: str) -> int:
    match = re.fullmatch(r"\+?([0-9]{1,2})(?:[.,]0*)?", _plain(cell))
    if not match:
        raise _refusal(column, cell, "write a whole number from 0 to 99")
    return int(match[1])


def parse_sign(column: str, cell: str) -> int:
    match = re.fullmatch(r"([+-])|([+-]?)1(?:[.,]0*)?", _plain(cell))
    if not match:
        raise _refusal(column, cell, "write 1, -1, + or -")
    return -1 if "-" in match.groups() else 1


def parse_state(cell: str) -> State:
    # NFKC lowers superscripts. Numbers do not get it: a footnote mark would become a digit.
    text = _plain(unicodedata.normalize("NFKC", cell))
    text = re.sub(r"[\s^{}]", "", re.sub(r"\\star|\\ast|[∗⋆]", "*", text))
    if re.match(r"[0-9]+(±|\\pm)", text):
        raise _refusal("state", cell, "give each member of a parity doublet its own row")
    match = re.fullmatch(r"([0-9]{1,2})(\**)([+-])([+-])(\**|gs|ex[0-9]{1,2})", text)
    if not match or (match[2] and match[5]):
        raise _refusal("state", cell, "write J, the signs of P1 and C, and a star per excitation, as in 0++*")
    J, before, P1, C, after = match.groups()
    mark = before or after
    excitation = int(mark[2:] or 0) if mark[:2] in ("gs", "ex") else len(mark) or None
    return State(int(J), int(P1 + "1"), int(C + "1"), excitation)


def parse_mass(cell: str) -> tuple[float, float | None]:
    """M/√σ, and its error if the cell has one."""
    text = _plain(cell)
    error: Decimal | None
    if match := re.fullmatch(rf"({_NUMBER}) ?\(([0-9]+)\)", text):
        mass = _decimal(match[1])
        error = Decimal(match[2]).scaleb(int(mass.as_tuple().exponent))
    elif match := (
        re.fullmatch(rf"({_NUMBER}) ?\(({_NUMBER})\)", text)
        or re.fullmatch(rf"({_NUMBER}) ?{_PLUS_MINUS} ?({_NUMBER})", text)
    ):
        mass, error = _decimal(match[1]), _decimal(match[2])
    elif re.fullmatch(_NUMBER, text):
        mass, error = _decimal(text), None
    elif len(re.findall(rf"\(|{_PLUS_MINUS}", text)) > 1:
        raise _refusal("M_over_sqrt_sigma", cell, "combine its errors into one")
    else:
        raise _refusal("M_over_sqrt_sigma", cell, "write a finite number: 4.065, 4.065(55) or 4.065 ± 0.055")
    if float(mass) <= 0:
        raise _refusal("M_over_sqrt_sigma", cell, "a mass must be positive")
    if mass >= MAX_MASS:
        raise _refusal(
            "M_over_sqrt_sigma",
            cell,
            f"M/√σ must be below {MAX_MASS}; check the unit, and that no spreadsheet lost the decimal point",
        )
    if error is not None and error < 0:
        raise _refusal("M_over_sqrt_sigma", cell, "an error must be 0 or more")
    return float(mass), None if error is None else abs(float(error))


def parse_error(cell: str) -> float:
    match = re.fullmatch(rf"{_PLUS_MINUS}? ?({_NUMBER})", _plain(cell))
    if not match or _decimal(match[1]) < 0:
        raise _refusal("error", cell, "write a finite number, 0 or more, in units of √σ")
    return abs(float(_decimal(match[1])))


def _plain(cell: str) -> str:
    """Without LaTeX's dollars, or the ="…" and apostrophe that keep a spreadsheet from converting a cell."""
    text = " ".join(cell.translate(_MINUS).replace("$", "").split())
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", text)


def _decimal(text: str) -> Decimal:
    # Every value here is far below 1000, so a comma is never a thousands separator.
    return Decimal(text.replace(",", "."))


def _refusal(column: str, cell: str, fix: str) -> InputError:
    if not cell:
        return InputError(f"{column} is empty: {fix}")
    if is_spreadsheet_error(cell) or cell.startswith("=") or _DATE.fullmatch(cell):
        fix = "it looks like a spreadsheet's date, formula or error; format the column as text and retype it"
    return InputError(f"{column} = {shown(cell)} is not allowed: {fix}")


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
