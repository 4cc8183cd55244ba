"""Results for a paper. What these functions return is for text mode, and needs no package."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

MISSING = "---"
_NAMED = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta", "η": "eta",
    "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi",
    "ρ": "rho", "σ": "sigma", "τ": "tau", "υ": "upsilon", "φ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma",
    "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega", "∞": "infty", "±": "pm", "∓": "mp", "×": "times", "·": "cdot",
    "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∼": "sim", "~": "sim", "∝": "propto", "→": "to",
    "↔": "leftrightarrow", "⟨": "langle", "⟩": "rangle", "†": "dagger", "‡": "ddagger", "…": "ldots",
    "∂": "partial", "∫": "int", "√": "surd", "⊕": "oplus", "\\": "backslash",
}  # fmt: skip
_MATH = {
    **{symbol: rf"\{name}" for symbol, name in _NAMED.items()},
    **{symbol: symbol for symbol in "<>|"},
    **{symbol: rf"\{symbol}" for symbol in "{}$"},
    **{"−": "-", "′": "'", "½": r"\frac12", "¼": r"\frac14"},
}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉"
_LEVELLED = str.maketrans(_RAISED + _LOWERED, "0123456789+-n0123456789")
# Each of these would start a command, or be taken as part of the row before.
_TEXT = {**{symbol: rf"\{symbol}" for symbol in "&%#_"}, "^": r"\^{}", "[": "{[}", "*": "{*}", '"': "''"}
_PIECE = re.compile(
    rf"√(?P<root>[^\W{_RAISED}])|(?P<greek>[α-ω])(?P<index>[0-9]+)"
    rf"|(?P<raised>[{_RAISED}]+)|(?P<lowered>[{_LOWERED}]+)|."
)


def latex_number(value: float, error: float | None = None) -> str:
    """$4.09(39)$, with two digits of the error. An error of NaN is unknown: $4.09(?)$.

    A number that has no error, None or 0, keeps six digits. A missing value is a dash.
    """
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    if error and math.isfinite(error):
        digits, power = _rounded(value, abs(error))
    else:
        digits, _, exponent = format(value + 0, "#.3g" if error else ".6g").partition("e")
        mark = "" if not error else "(?)" if math.isnan(error) else r"(\infty)"
        digits, power = digits.removesuffix(".") + mark, int(exponent or 0)
    return f"${digits}" + rf"\times10^{{{power}}}" * bool(power) + "$"


def _rounded(value: float, error: float) -> tuple[str, int]:
    """The digits with their error, and the power of ten that multiplies both."""
    last = int(f"{error:.1e}".partition("e")[2]) - 1
    size = math.floor(math.log10(max(abs(round(value, -last)), 10.0 ** (last + 1))))
    power = size if last > 0 or size < -3 else 0
    decimals = power - last
    value, error = (round(each, -last) / 10.0**power + 0 for each in (value, error))
    # 12.3(1.5) keeps its point, so that nobody reads it as ± 15.
    shown = f"{error:.1f}" if decimals == 1 else f"{error * 10**decimals:.0f}"
    return f"{value:.{decimals}f}({shown})", power


def latex_state(name: str) -> str:
    """0++* as $0^{++*}$, and A1+ as $A_{1}^{+}$. Any other name is text."""
    parts = re.fullmatch(r"(?:([0-9]+)|([A-Z])([0-9]?))([-+−]{0,2}\**)", name)
    if not parts:
        return latex_text(name)
    spin, irrep, index, signs = parts.groups()
    return (
        f"${spin or irrep}"
        + f"_{{{index}}}" * bool(index)
        + f"^{{{signs.replace('−', '-')}}}" * bool(signs)
        + "$"
    )


def latex_text(text: str) -> str:
    """Text that stays text, on one line, with its Greek letters and symbols typeset."""
    return _PIECE.sub(_typeset, " ".join(text.split()))


def _typeset(piece: re.Match[str]) -> str:
    text = piece[0]
    if root := piece["root"]:
        return rf"$\sqrt{{{_MATH.get(root, _TEXT.get(root, root))}}}$"
    if greek := piece["greek"]:
        return f"${_MATH.get(greek, greek)}_{{{piece['index']}}}$"
    if piece["raised"] or piece["lowered"]:
        return f"${'^' if piece['raised'] else '_'}{{{text.translate(_LEVELLED)}}}$"
    return f"${_MATH[text]}$" if text in _MATH else _TEXT.get(text, text)


def latex_table(columns: Mapping[str, Sequence[str]], notes: Sequence[str] = ()) -> str:
    """A tabular, with a paragraph below it for each note. Headings, cells and notes are LaTeX already."""
    heading, *rows = (" & ".join(row) + r" \\" for row in (columns, *zip(*columns.values(), strict=True)))
    lines = [rf"\begin{{tabular}}{{{'l' * len(columns)}}}", r"\hline", heading, r"\hline", *rows, r"\hline"]
    below = [rf"\par\smallskip{{\footnotesize {note}\par}}" for note in notes]
    return "\n".join([*lines, r"\end{tabular}", *below]) + "\n"


def latex_sign(sign: int) -> str:
    return "$+$" if sign > 0 else "$-$"


class Quoted(NamedTuple):
    """A column for a paper, with its `heading` in LaTeX, and the name of the column that has its error."""

    column: str
    heading: str
    error: str | None = None
    typeset: Callable[[Any], str] | None = None

    def cell(self, row: Mapping[str, Any]) -> str:
        if (value := row.get(self.column)) is None:
            return MISSING
        if self.typeset:
            return self.typeset(value)
        if isinstance(value, str | bool):
            return latex_text(str(value))
        error = row.get(self.error) if self.error else 0
        return latex_number(value, math.nan if error is None else error)


def latex_results(
    rows: Sequence[Mapping[str, Any]], quoted: Sequence[Quoted], setting: str, doubts: Sequence[str]
) -> str:
    """The columns that are not empty, with `setting`, which is LaTeX, and the `doubts` below them.

    A dagger marks the rows that have a `warning`. In a table with no such column, doubts mark every row.
    """
    columns = {
        each.heading: cells for each in quoted if set(cells := list(map(each.cell, rows))) != {MISSING}
    }
    notes = [setting, *(latex_text(f"† {doubt}.") for doubt in doubts)]
    if doubts:
        columns[""] = [latex_text("†") * bool(row.get("warning", True)) for row in rows]
    return latex_table(columns, notes)
