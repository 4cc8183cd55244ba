"""The values in the cells of a lattice table. A refusal names the column, the cell and what is allowed."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from lctl.errors import InputError

# Far above any glueball, and far below 4065, which is what a spreadsheet can make of 4.065.
MAX_MASS = 100
# A larger relative error is more likely in per cent.
MAX_FRACTION = Decimal("0.2")

_MINUS = str.maketrans(dict.fromkeys("−‐‑‒–﹣－", "-"))
# No leading zeros: 09.02 is a date, and 065 is the tail of a number split at its decimal comma.
_NUMBER = r"[+-]?(?:(?:0|[1-9][0-9]*)(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_PLUS_MINUS = r"(?:±|\+/-|\+-|\\pm)"
_POWER = re.compile(r" ?(?:[×x*·]|\\times|\\cdot) ?10(?:\^\{?([+-]?[0-9]{1,2})\}?|([⁺⁻]?[⁰¹²³⁴-⁹]{1,2}))")
BOUND = r"[<>≤≥≲≳⩽⩾]|\\(?:[lg]eq?|[lg]t|gtrsim|lesssim)(?![a-z])"
# Why a cell is not one number with one error. The first that matches is the reason.
_REASONS = {
    BOUND: "a bound is not a measurement; remove the row",
    r"\+[0-9. ]+[}_^/,() {]*-[0-9.]|-[0-9. ]+[}_^/,() {]*\+[0-9.]": "make its asymmetric errors into one",
    rf"(?:\(|{_PLUS_MINUS}).*(?:\(|{_PLUS_MINUS})|stat|sys": "combine its errors into one",
    r"[MG]eV|fm|g\^?[2²]": "convert it to units of √σ, and write no unit",
    r"(?:[×x*·]|\\times|\\cdot) ?10": "multiply out the power of ten",
    r"[0-9)+-] ?(?:[*†‡§¶?¹²³⁰-⁹ᵃ-ᶻ^\[]|\\(?:d?dag|foot|tnote|star|ast)|[a-z]$)|^\[": (
        "it has a footnote mark or a power; see what that means for the level, then remove it"
    ),
}
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/]*[?!]|#N/[AD]|#NV|#+|Err:\d+")
_DATE = re.compile(r"\d+([-/.])\d+\1\d*( .*)?|\d+/\d+|\d+[-. ]+[^\W\d_]{3,4}\.?|[^\W\d_]{3,4}[-. ]+\d+")
_CUBIC = re.compile(r"([AT][12]|E)(?:[gu]?[+-]{0,2})(?:\**|gs|ex[0-9]+)")
CUBIC_ADVICE = (
    "give its continuum spin J, in one row per glueball (the lowest J is 0 in A1, 1 in T1, 2 in E and T2, "
    "and 3 in A2)"
)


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
    if column == "J":
        _check_not_cubic(column, cell)
    count = _whole(plain(cell))
    if count is None or count < 0:
        raise _refusal(column, cell, "write a whole number from 0 to 99")
    return count


def parse_sign(column: str, cell: str) -> int:
    text = plain(cell)
    sign = _whole(text + "1" if text in ("+", "-") else text)
    if sign is None or abs(sign) != 1:
        raise _refusal(column, cell, "write 1, -1, + or -")
    return sign


def _whole(text: str) -> int | None:
    """NumPy writes 1 as 1.000000000000000000e+00."""
    if not re.fullmatch(rf"{_NUMBER}|0[0-9]", text) or abs(value := _decimal(text)) > 99:
        return None
    return None if value % 1 else int(value)


def _bare_label(cell: str) -> str:
    text = plain(unicodedata.normalize("NFKC", cell))
    return re.sub(r"[\s^{}]", "", re.sub(r"\\star|\\ast|\\\*|[∗⋆]", "*", text))


def _check_not_cubic(column: str, cell: str) -> None:
    """An irrep of the cube holds many spins, and only the table's author can say which a level has."""
    if match := _CUBIC.fullmatch(_bare_label(cell).replace("_", "")):
        raise _refusal(column, cell, f"{match[1]} is an irrep of the cubic group; {CUBIC_ADVICE}")


def parse_state(cell: str) -> State:
    _check_not_cubic("state", cell)
    # NFKC lowers superscripts. Numbers do not get it: a footnote mark would become a digit.
    if re.search(r"[†‡§¶?¹²³⁰⁴-⁹]|\\(d?dag|foot|tnote)", cell):
        raise _refusal(
            "state", cell, "it has a footnote mark; see what that means for the level, then remove it"
        )
    text = _bare_label(cell)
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
    text, power = plain(cell), 0
    # In 4.1 ± 5 × 10^-2 the power may belong to the error or to both.
    if not re.match(rf"[^(]*{_PLUS_MINUS}", text):
        text = _with_exponent(text)
    if match := re.fullmatch(rf"(?:\((.*{_PLUS_MINUS}.*)\)|([^eE]*\)))(?:[eE]([+-]?[0-9]{{1,2}}))?", text):
        text, power = (match[1] or match[2]).strip(), int(match[3] or 0)
    error: Decimal | None
    if match := re.fullmatch(rf"({_NUMBER}) ?(?:{_PLUS_MINUS} ?({_NUMBER}) ?%|\(({_NUMBER}) ?%\))", text):
        mass = _decimal(match[1])
        error = mass * _decimal(match[2] or match[3]) / 100
    elif match := re.fullmatch(rf"({_NUMBER}) ?\(([0-9]+)\)", text):
        mass = _decimal(match[1])
        error = Decimal(match[2]).scaleb(int(mass.as_tuple().exponent))
    elif match := (
        re.fullmatch(rf"({_NUMBER}) ?\(({_NUMBER})\)", text)
        or re.fullmatch(rf"({_NUMBER}) ?{_PLUS_MINUS} ?({_NUMBER})", text)
    ):
        mass, error = _decimal(match[1]), _decimal(match[2])
    elif re.fullmatch(_NUMBER, text):
        mass, error = _decimal(text), None
    else:
        fix = _reason(text, "write a finite number: 4.065, 4.065(55) or 4.065 ± 0.055")
        raise _refusal("M_over_sqrt_sigma", cell, fix)
    mass, error = mass.scaleb(power), None if error is None else error.scaleb(power)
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


def parse_error(column: str, cell: str, mass: float) -> float:
    """In units of √σ. The column `relative error` holds fractions of the mass, and `error (%)` per cent."""
    text = _with_exponent(plain(cell))
    match = re.fullmatch(rf"{_PLUS_MINUS}? ?({_NUMBER}) ?(%?)", text)
    if not match or (error := _decimal(match[1])) < 0:
        raise _refusal(column, cell, _reason(text, "write a finite number, 0 or more"))
    if match[2] or column == "error (%)":
        error *= Decimal(repr(mass)) / 100
    elif column == "relative error":
        if error > MAX_FRACTION:
            raise _refusal(column, cell, "it may be a fraction or per cent; give per cent under error (%)")
        error *= Decimal(repr(mass))
    return abs(float(error))


def _with_exponent(text: str) -> str:
    return _POWER.sub(lambda m: "e" + unicodedata.normalize("NFKC", m[1] or m[2]).translate(_MINUS), text)


def _reason(text: str, otherwise: str) -> str:
    return next((reason for pattern, reason in _REASONS.items() if re.search(pattern, text)), otherwise)


def plain(cell: str) -> str:
    """Without LaTeX's and Markdown's styling, or the ="…" and ' that keep a spreadsheet from converting."""
    text = re.sub(r"\\[,;:! ]|(?<=\S)~|\\q?quad|\\phantom\{[^{}]*\}", " ", cell.translate(_MINUS))
    text = re.sub(r"\\(?:text(?:bf|it|rm)?|math(?:bf|rm)|num|bm)\{((?:[^{}]|\{[^{}]*\})*)\}", r"\1", text)
    text = " ".join(re.sub(r"[$`]|\\[()]|\\(?=%)", "", text).split())
    text = re.sub(r"^\*\*(.+)\*\*$", r"\1", text)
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
