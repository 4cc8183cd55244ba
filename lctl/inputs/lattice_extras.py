"""The columns of a lattice table that lctl has no use for, but that can change what its rows mean."""

from __future__ import annotations

import math
import re

from lctl.errors import InputError
from lctl.inputs.lattice_cells import BOUND, parse_error, plain, shown
from lctl.inputs.lattice_table import Row, is_other_mass, words

# Errors are printed to a digit or two, so two forms of one agree no better than this.
ROUNDING = 0.15

_ERROR = r"(err|errors?|uncertainty|unc)?"
_PART = re.compile(rf"\b{_ERROR}(stat|statistical|syst?|systematics?){_ERROR}\b")
_SIDES = "(plus|minus|up|down|upper|lower|hi|lo|high|low)"
_SIDE = re.compile(rf"^{_SIDES}$|(err|error|uncertainty|unc) ?{_SIDES}\b|\b{_SIDES} ?(err|unc)")
_SECOND_ERROR = re.compile(r"(err|error|uncertainty) ?[12]")
_SIMULATION = re.compile(
    r"beta( \w+)?|coupling|g ?2( ?n)?|a( fm| sqrt sigma)?|(lattice )?spacing( a)?( fm)?"
    r"|1 n2?|n ?(c|f|col|colou?rs?)|(number of )?colou?rs|(gauge )?group|su nc?|theory"
    r"|l ?[stxyz]?|n ?[st]|volume|(lattice )?size|temperature"
)
_BLOCK = re.compile(r"(beta|β|\bNc?|\bL)\W*=|SU\(")
_UNIT = re.compile(
    r"\b(units?( of)?|factor|multiplier|exponent|power|normali[sz]ation)$|^(mass |reference )?scale$"
)
# Headings that say what a row's numbers are, each with the cells that confirm the usual meaning.
_QUALIFIERS = {
    r"(is |mass )?squared?|(is |in )?(percent|percentage|pct|relative)": "n|f",
    r"quantity|observable": r"m(g|ass)?((over)?(sqrtsigma|sigma12))?|glueball(mass)?",
    r"(error|err|uncertainty) (type|kind|format|mode)": r"abs(olute)?|total|stat(istical)?|standard|1sigma"
    r"|symmetric|jackknife|bootstrap",
    r"cl|confidence( level)?|n ?sigma": r"1|1sigma|0?68\d*(percent)?",
    r"rep|repr|representation": r"f|fund(amental)?|([abt][12]|e)(plus|minus|pm|mark|[gu])*",
    r"winding|momentum|exclude|excluded|skip": "n|f",
}
_NOTE = re.compile(r"notes?|comments?|remarks?|description|quality")
_ROW_NUMBER = re.compile(r"|unnamed 0|index|id|row|no|level|rank")
_NOTHING = ("", "-", "0", "0.0", "no", "false", "none", "nan")


def check_row(row: Row, mass: float, error: float) -> None:
    """Refuses a row whose other cells make it a bound, rescale it or add to its error."""
    parts = {}
    for heading, cell in row.others:
        name, text, given = " ".join(words(heading)), plain(cell).lower(), f"{heading} = {shown(cell)}"
        if text in _NOTHING or heading == "block":
            continue
        if re.search(r"\bbound\b|(^|upper |lower |is )limit$", name) or re.fullmatch(
            rf"{BOUND}|.*\b(upper|lower)[ _-](bound|limit).*|bound|limit", text
        ):
            raise InputError(f"{given} marks a bound, which is not a measurement: remove the row")
        if _UNIT.search(name) and "".join(words(cell)) not in ("sqrtsigma", "sigma12", "1", "absolute"):
            raise InputError(f"{given} rescales the row: give it in units of √σ, and remove that column")
        for pattern, harmless in _QUALIFIERS.items():
            if re.fullmatch(pattern, name) and not re.fullmatch(harmless, "".join(words(cell))):
                raise InputError(
                    f"{given} changes what the row means: give a glueball's mass at rest and one standard "
                    "error, in units of the fundamental √σ, and remove that column"
                )
        if re.fullmatch(r"(errors? )?(in )?(%|per ?cent|relative|squared|[mg]ev)|[†‡]", text):
            raise InputError(
                f"{given} qualifies the row: give a plain mass and error in units of √σ, without it"
            )
        if not heading and re.fullmatch(r"[+±-]?[0-9]*[.,][0-9]+", text):
            raise InputError(f"{shown(cell)} has no heading, and may be a second error: name its column")
        if _SIDE.search(name) and not _is_close(cell, mass, error):
            raise InputError(
                f"{given} is one side of an asymmetric error: give one error, and remove that column"
            )
        if _PART.search(name) or _SECOND_ERROR.fullmatch(name):
            parts[given] = parse_error("error (%)" if "percent" in name else heading, cell, mass)
    totals = (math.hypot(*parts.values()), sum(parts.values()))
    is_total = any(math.isclose(total, error, rel_tol=ROUNDING) for total in totals)
    # A lone systematic error is to be added, even if it happens to be as large as the other.
    if parts and not (is_total and (len(parts) > 1 or "stat" in next(iter(parts)).lower())):
        raise InputError(
            f"{' and '.join(parts)} is part of an error: combine the errors into one column, error"
        )


def _is_close(cell: str, mass: float, error: float) -> bool:
    try:
        return math.isclose(parse_error("error", cell.lstrip("-"), mass), error)
    except InputError:
        return False


def check_one_simulation(rows: list[Row]) -> None:
    for row in rows[1:]:
        for heading, cell, first in _differences(row, rows[0]):
            if heading == "N" and "excitation" not in row.cells and "0" in (cell, first):
                continue  # No group has N = 0: it counts levels.
            is_block = heading == "block" and all(map(_BLOCK.search, (cell, first)))
            if is_block or heading == "N" or _SIMULATION.fullmatch(" ".join(words(heading))):
                raise InputError(
                    f"row {row.number}: {heading} = {shown(cell)}, but {shown(first)} in row "
                    f"{rows[0].number}: keep one number of colours, coupling and volume, "
                    "or remove that column if the mixture is meant"
                )


def check_same_tower(row: Row, first: Row) -> None:
    """Two rows of one state, without marks, are two levels only if nothing else tells them apart."""
    for heading, cell, other in _differences(row, first):
        name = " ".join(words(heading))
        is_remark = _NOTE.fullmatch(name) and not re.search("[0-9]", cell + other)
        is_count = _ROW_NUMBER.fullmatch(name) and re.fullmatch(r"[0-9]+([.,]0*)?", cell)
        is_measured = (
            is_other_mass(heading)
            or re.search("err|uncertainty|chi ?2|χ2|overlap", name)
            or _PART.search(name)
        )
        if not (is_remark or is_count or is_measured):
            raise InputError(
                f"row {row.number}: the state of row {first.number} comes again with {heading} = "
                f"{shown(cell)}: keep one row, or mark excited levels with stars or a column named excitation"
            )


def _differences(row: Row, first: Row) -> list[tuple[str, str, str]]:
    own, other = dict(row.others), dict(first.others)
    pairs = [(heading, own.get(heading, ""), other.get(heading, "")) for heading in own | other]
    return [(heading, a, b) for heading, a, b in pairs if _value(a) != _value(b)]


def _value(cell: str) -> float | str:
    return float(cell) if re.fullmatch(r"[0-9]+\.?[0-9]*", cell) else cell
