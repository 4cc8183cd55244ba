"""Pieces of HTML. Every text passes through `escape`, so none of it can become markup."""

from __future__ import annotations

import base64
import gzip
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import PurePath

LONGEST_CELL = 2000
LONGEST_UNWRAPPED = 40
LARGEST_UNCOMPRESSED = 50_000
PICTURES = {".png": "image/png", ".svg": "image/svg+xml", ".jpg": "image/jpeg", ".jpeg": "image/jpeg"}


def element(tag: str, words: str) -> str:
    return f"<{tag}>{escape(words)}</{tag}>"


def folded(summary: str, markup: str) -> str:
    return f"<details>{element('summary', summary)}\n{markup}\n</details>"


def image(file: str, contents: bytes) -> str:
    path = PurePath(file)
    return f'<img alt="{escape(path.stem)}" src="{_address(PICTURES[path.suffix], contents)}">'


def download(file: str, contents: bytes) -> str:
    """A link that holds the whole file."""
    if len(contents) > LARGEST_UNCOMPRESSED and not file.endswith(".pdf"):
        file, contents = f"{file}.gz", gzip.compress(contents, mtime=0)
    address = _address("application/octet-stream", contents)
    return f'<a download="{escape(PurePath(file).name)}" href="{address}">{escape(file)}</a>'


def table(rows: Sequence[Mapping[str, str]], meanings: Mapping[str, str]) -> str:
    """A table that scrolls by itself. A heading shows its column's meaning when pointed at."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    headings = "".join(f'<th title="{escape(meanings.get(name, ""))}">{escape(name)}' for name in columns)
    body = "\n".join(
        ('<tr class="differs">' if row.get("verdict") == "differs" else "<tr>")
        + "".join(_cell(row.get(name, "")) for name in columns)
        for row in rows
    )
    return f'<div class="table"><table><thead><tr>{headings}<tbody>{body}</table></div>' if rows else ""


def _cell(value: str) -> str:
    """Long decimals are cut to six figures; the CSV keeps them all."""
    try:
        value = f"{float(value):.6g}" if len(value.partition(".")[2]) > 6 else value
    except ValueError:
        value = value[:LONGEST_CELL] + "…" * (len(value) > LONGEST_CELL)
    return ('<td class="sentence">' if len(value) > LONGEST_UNWRAPPED else "<td>") + escape(value)


def _address(kind: str, contents: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(contents).decode()}"
