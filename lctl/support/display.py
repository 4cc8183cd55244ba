"""Results as short tables, in a terminal and in Jupyter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Sequence[Any]]
MOST_ROWS = 20


def with_error(value: float, error: float | None) -> str:
    """4.07(6). An error that starts with 1 keeps two digits."""
    if error is None:
        return f"{value:.6g}"
    if not (math.isfinite(value) and 1e-9 < error < 1e6):
        return f"{value:.6g} ± {error:.2g}"
    decimals = max(0, -math.floor(math.log10(error / 1.95)))
    digits = f"{error:.{decimals}f}" if round(error, decimals) >= 1 else f"{error * 10**decimals:.0f}"
    return f"{value:.{decimals}f}({digits})"


def _rows(columns: Columns) -> list[list[str]]:
    def cell(name: str, value: Any) -> str:
        if isinstance(value, float):
            return format(value, ".0e" if name == "residual" else ".7g")
        return "" if value is None else str(value)

    rows = list(zip(*columns.values(), strict=True))
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS - 3 : -2] = [("…",) * len(columns)]
    return [list(columns), *([cell(*each) for each in zip(columns, row, strict=True)] for row in rows)]


def as_text(parts: Sequence[str | Columns]) -> str:
    lines = []
    for part in filter(None, parts):
        if isinstance(part, str):
            lines.append(part)
        else:
            rows = _rows(part)
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines)


def as_html(parts: Sequence[str | Columns]) -> str:
    def table(columns: Columns) -> str:
        rows = [
            "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
            for place, row in enumerate(_rows(columns))
            for tag in ["td" if place else "th"]
        ]
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"

    return "".join(f"<p>{escape(p)}</p>" if isinstance(p, str) else table(p) for p in filter(None, parts))


class Printed:
    """Prints the lines and tables of `_parts`. A dataclass needs `repr=False` to inherit this."""

    def _parts(self) -> list[str | Columns]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())


class Tabular(Printed):
    """A result with rows. It is true even without any, so that `if result` only tells it from None."""

    def _columns(self) -> Columns:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(next(iter(self._columns().values())))

    def __bool__(self) -> bool:
        return True

    def to_frame(self) -> pd.DataFrame:
        """Its rows, in pandas."""
        import pandas as pd

        return pd.DataFrame(self._columns())
