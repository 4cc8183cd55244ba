"""The text of a lattice spectrum: its header, delimiter and rows."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lctl.errors import InputError
from lctl.inputs.lattice_cells import CUBIC_ADVICE, is_spreadsheet_error, plain, shown

MASS = "M_over_sqrt_sigma"

_MASS = "m(g|gb|glueball|ass)?(over)?(sqrtsigmaf?|sigmaf?12)"
_ERROR = "(err|errors?|uncertainty)"
_RELATIVE = "(rel|relative|frac|fractional)"
_PER_CENT = "(in)?(percent|percentage|pct)"
# Matched against a heading's `words`, joined. A bare "mass" is absent: it has no unit.
_HEADINGS = {
    "J": "j|spin",
    "P1": "p1?|parity",
    "C": "c|chargeconjugation",
    "excitation": "exc|excitation",
    "state": "state|label|jp1?c",
    MASS: f"{_MASS}(pm{_ERROR})?",
    "error": f"({_MASS})?(pm)?{_ERROR}|{_ERROR}{_MASS}",
    "error (%)": f"({_MASS})?{_RELATIVE}?({_ERROR}{_RELATIVE}?{_PER_CENT}|{_PER_CENT}{_ERROR})",
    "relative error": f"({_MASS})?({_RELATIVE}{_ERROR}|{_ERROR}{_RELATIVE})|{_ERROR}over(m|mass|{_MASS})",
}
_SYMBOLS = {
    r"√|\\(text)?surd": " sqrt ",
    "σ": " sigma ",
    "β": " beta ",
    "%": " percent ",
    "‰": " permille ",
    r"±|\+/?-": " pm ",
    r"\+|↑": " plus ",
    r"-(?=\W*$)|^-|↓": " minus ",
    r"[*×·†‡§<>≤≥]": " mark ",
    r"(?:(?<=err)|(?<=error)|(?<=uncertainty)) ?/": " over ",
    r"\\(([dts]|nice)?frac|left|right|middle|bigg?[lmr]?|(display|text|script)style)": "",
    r"\\((math|text)?(cal|rm|bf|it|sf)|text|mbox|boldsymbol|boldmath|ensuremath)": "",
}
# A title, caption or comment that gives the numbers another meaning than their headings do.
_REDEFINITION = re.compile(
    r"\b(err(ors?)?|uncertaint(y|ies))\W+((are|is|given|quoted)\s+)*(in (%|per ?cent|units of 10)|relative|%)"
    r"|\b(relative|per ?cent(age)?|fractional) (err|uncertaint)"
    r"|\b(masses|values|errors)\W+((are|given|quoted)\s+)*"
    r"(in ([MG]eV|lattice units|units of (g|a\b|10|r_?0|T_?c))"
    r"|squared|(multiplied|divided|scaled) by|[×x] ?10)"
    r"|\bsquared (glueball )?masses|\bunits?\s*[:=]\s*([MG]eV|lattice|g\^?[2²]|1/a|r_?0)"
    r"|\b(are|is an?) (only )?(upper|lower) (bound|limit)|[,;\t|&] *[(\[]?%[)\]]? *([,;\t|&]|$)",
    re.IGNORECASE,
)
_DELIMITERS = ",;\t|& "
# Markdown's and LaTeX's rules, and the lines that open and close a code block or a LaTeX table.
_RULE = re.compile(r"[\s|:+=-]*|\s*```\w*\s*|\s*\\((begin|end|label)\{|centering).*")
_LATEX_RULE = re.compile(
    r"\\(hline|toprule|midrule|bottomrule|addlinespace|(cline|cmidrule(\(\w*\))?)\{.*?\})"
    r"|(\\\\|\\tabularnewline)(\[.*?\])?(?=\s*(\\[a-z]+\S*\s*)*(#.*)?$)"
)


class Row(NamedTuple):
    """`number` is the line of the file, counted from 1.

    `cells` has the known columns, and `others` the headings and cells of the rest, comments included.
    """

    number: int
    cells: dict[str, str]
    others: list[tuple[str, str]]


class _Header(NamedTuple):
    number: int
    delimiter: str
    headings: list[str]
    columns: list[str | None]

    @property
    def known(self) -> list[str]:
        return [heading for heading, column in zip(self.headings, self.columns, strict=True) if column]


class Table(NamedTuple):
    """`headings` are those of the known columns, and `prose` has the titles and comments by line."""

    rows: list[Row]
    header_place: str
    headings: list[str]
    prose: dict[int, str]


def read_table(text: str, name: str) -> Table:
    """The data rows of the file called `name`. No line below the header is dropped unless it is a comment."""
    lines = [_without_latex(line) for line in text.replace("\u200b", "").split("\n")]
    _join_index_name(lines)
    header = _find_header(lines, name)
    prose = {
        number: plain(line)
        for number, line in enumerate(lines, 1)
        if number < header.number or (number > header.number and line.lstrip(' "').startswith("#"))
    }
    for number, line in prose.items():
        if found := _REDEFINITION.search(line):
            raise InputError(
                f"{name}, row {number}: {shown(found[0])} changes what the numbers mean: "
                "give masses in units of √σ and errors under error or error (%), then remove the remark"
            )
    for number, line in enumerate(lines[: header.number - 1], 1):
        cells = _split(line, header.delimiter)
        if not _is_comment(cells) and _looks_like_data(dict(zip(header.columns, cells, strict=False))):
            raise InputError(f"{name}, row {number}: {shown(line)} is above the header: move it below")
    rows = []
    for number, cells in _records(lines, header, name):
        if any(cells) and not _is_comment(cells):
            rows.append(_row(number, cells, header, f"{name}, row {number}"))
    if not rows:
        raise InputError(f"{name} has no rows below its header in row {header.number}: add one per level")
    # A comment can head a block of rows, as "# beta = 6" does.
    block, by_number = "", {row.number: row for row in rows}
    for number, line in enumerate(lines, 1):
        if number in by_number:
            by_number[number].others.append(("block", block))
        elif re.match(r'[ "]*#.*(=|SU\()', line):
            block = line.strip()
    return Table(rows, f"row {header.number}: ", header.known, prose)


def table_of(headings: list[str], records: list[list[str]], name: str) -> Table:
    """The table of cells that are already apart. Its rows are counted from 1."""
    if not records:
        raise InputError(f"{name} is empty: give one row per level")
    header = _Header(0, ",", headings, [column_of(heading) for heading in headings])
    _check_header(header, ",".join(headings), name)
    rows = [_row(number, cells, header, f"{name}, row {number}") for number, cells in enumerate(records, 1)]
    return Table(rows, "the heading ", header.known, {})


def words(heading: str) -> list[str]:
    """In lower case, with the symbols that carry meaning spelt out."""
    text = plain(unicodedata.normalize("NFKC", heading)).casefold()
    for symbol, word in _SYMBOLS.items():
        text = re.sub(symbol, word, text)
    return re.findall(r"[^\W_]+", text)


def _without_latex(line: str) -> str:
    line = re.sub(r"^\s*(%+|(?=\\caption))", "# ", line)
    line = re.sub(r"(\\\\|\\hline)\s*%", r"\1 # ", line)
    return _LATEX_RULE.sub("", re.sub(r"\\multicolumn\{1\}\{[^{}]*\}\{(.*?)\}(?=\s*(&|\\\\|$))", r"\1", line))


def _join_index_name(lines: list[str]) -> None:
    """pandas puts the name of the index on a line of its own, below the other headings."""
    for index, line in enumerate(lines[1:], 1):
        match = re.fullmatch(r"([^\s&,;|]+)[\s&]*", line)
        if match and column_of(match[1]) in ("state", "J") and re.match(r"(\{\})? ", lines[index - 1]):
            lines[index - 1 : index + 1] = [match[1] + lines[index - 1].removeprefix("{}"), ""]


def _headings(lines: list[str], number: int, delimiter: str) -> list[str]:
    line = lines[number - 1]
    headings = _split(line.lstrip(" ").lstrip("#"), delimiter)
    if delimiter == " " and (indent := len(line) - len(line.lstrip())):
        # The index that pandas prints has no heading, and the columns after it are flush right.
        below = (row.rstrip() for row in lines[number:] if row.strip())
        if all(
            row[:indent].strip()
            and len(row) == len(line.rstrip())
            and len(_split(row, " ")) == len(headings) + 1
            for row in below
        ):
            return ["", *headings]
    return headings


def _find_header(lines: list[str], name: str) -> _Header:
    """The line and delimiter that name the most columns. NumPy writes its header as a comment."""
    candidates = []
    for number, line in enumerate(lines, 1):
        if not re.search("[A-Za-z]", line):
            continue
        commented = line.lstrip(' "').startswith("#")
        for delimiter in _DELIMITERS:
            headings = _headings(lines, number, delimiter)
            columns = [column_of(heading) for heading in headings]
            known = set(columns) - {None}
            if MASS in known and not known & {"state", "J"} and delimiter != "|" and not words(headings[0]):
                columns[0] = "state"
            rank = (not _missing(columns), not commented, len(known))
            if len(known) >= 2 or (
                known and (delimiter != " " or known & {"state", MASS}) and len(columns) > 1
            ):
                candidates.append((rank, _Header(number, delimiter, headings, columns)))
    if not candidates:
        problem = "has no header row" if "".join(lines).strip() else "is empty"
        raise InputError(f"{name} {problem}: start the table with J,P1,C,excitation,{MASS},error")
    _, header = max(candidates, key=lambda candidate: candidate[0])
    _check_header(header, lines[header.number - 1], f"{name}, row {header.number}")
    return header


def _check_header(header: _Header, line: str, where: str) -> None:
    if missing := _missing(header.columns):
        for heading in header.headings if MASS in header.columns else ():
            if re.fullmatch("(r|irrep|λ|lambda)pc|r|irrep", "".join(words(heading))):
                raise InputError(
                    f"{where}: {shown(heading)} labels a level by an irrep of the lattice's cubic group: "
                    f"in a column J^PC, {CUBIC_ADVICE}"
                )
        unknown = [
            shown(h) for h, column in zip(header.headings, header.columns, strict=True) if h and not column
        ]
        found = f", with {', '.join(unknown[:6])}," if unknown else f" {shown(line)}"
        raise InputError(f"{where}: the header{found} has no column {missing}")
    for column in _HEADINGS:
        if header.columns.count(column) > 1:
            raise InputError(f"{where}: two columns give {column}: remove or rename one")
    for index, heading in enumerate(header.headings[1:]):
        before = header.headings[index]
        is_bare = re.fullmatch(_ERROR, "".join(words(heading)))
        if is_bare and not header.columns[index] and is_other_mass(before):
            raise InputError(
                f"{where}: {shown(heading)} may be the error of {shown(before)}: "
                f"if it is that of M/√σ, name it {MASS}_error"
            )


def is_other_mass(heading: str) -> bool:
    """Such as aM, M², M/g²N or mass (MeV)."""
    return any(re.fullmatch("a?(m|mg|mass|e)2?|[mg]ev", word) for word in words(heading))


def _missing(columns: list[str | None]) -> str:
    if MASS not in columns:
        return f"{MASS}: give that name to the masses, which must be in units of √σ and not squared"
    absent = [column for column in ("J", "P1", "C") if column not in columns]
    if absent and "state" not in columns:
        return f"{', '.join(absent)}: give J, P1 and C, or a column state with labels such as 0++*"
    return ""


def column_of(heading: str) -> str | None:
    text = "".join(words(heading))
    return next((column for column, pattern in _HEADINGS.items() if re.fullmatch(pattern, text)), None)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line, mark, comment = " ".join(line.split()).partition(" # ")
        line = re.sub(r" ?(±|\+/-|\$?\\pm\$?) ?", "±", line)
        # Only after a decimal: in "0+- 9.47" the signs are P1 and C.
        line = re.sub(r"([0-9][.,][0-9]*(?:[eE][+-]?[0-9]+)?|σ|sigma) ?\+[-−] ?", r"\1±", line)
        line = re.sub(r" (?=[(\[%/])|(?<=[/<>≤≥≲≳]) ", "", line)
        if mark:
            *cells, last = _split(line, " ") or [""]
            return [*cells, f"{last} # {comment}"]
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


def _row(number: int, cells: list[str], header: _Header, where: str) -> Row:
    comments = [("comment", found[1]) for cell in cells if (found := re.search(r"\s#\s(.*)", cell))]
    cells = [re.sub(r"\s+#\s.*", "", cell) for cell in cells]
    width, after = len(header.columns), header.columns.index(MASS) + 1
    # Spaces do not show whether "4.065 ± 0.055" is one cell or two.
    if (
        header.delimiter == " "
        and len(cells) == width - 1 >= after
        and "error" in (header.columns[after] or "")
    ):
        mass = cells[after - 1]
        cells[after - 1 : after] = [mass, ""] if mass.endswith(")") else mass.split("±", 1)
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
    if [column_of(cell) for cell in cells[:width]] == header.columns:
        raise InputError(f"{where}: {row} is a second header: keep one table in a file")
    named = list(zip(header.columns, header.headings, cells + [""] * width, strict=False))
    others = [(heading, cell) for column, heading, cell in named if not column]
    return Row(number, {column: cell for column, _, cell in named[: len(cells)] if column}, others + comments)
