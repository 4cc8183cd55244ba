"""The values in single cells of a lattice spectrum. Each error names the column, the cell and the fix."""

from __future__ import annotations

import re
import unicodedata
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
