"""HTML from a run's files. Every piece of text passes through `text`, so none of it can become markup."""

from __future__ import annotations

import base64
import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence

LONGEST_TEXT = 2000
LONGEST_UNWRAPPED = 40


def text(value: object) -> str:
    """Short ASCII without braces, since the page passes through Jinja and docutils."""
    line = str(value)
    if len(line) > LONGEST_TEXT:
        line = line[:LONGEST_TEXT] + "…"
    return "".join(c if " " <= c <= "z" else f"&#{ord(c)};" for c in html.escape(line))


def block(contents: str) -> str:
    """Preformatted text. Newlines go inside the tags, where indenting the page cannot change the text."""
    return "<pre>" + "<br\n>".join(map(text, contents.splitlines())) + "</pre>"


def image(png: bytes, description: str) -> str:
    data = "\n".join(textwrap.wrap(base64.b64encode(png).decode(), 4000))
    return f'<img alt="{text(description)}" src="data:image/png;base64,{data}">'


def _cell(value: str) -> str:
    """Long decimals are cut to six figures; the CSV keeps them all."""
    try:
        value = f"{float(value):.6g}" if len(value.partition(".")[2]) > 6 else value
    except ValueError:
        if len(value) > LONGEST_UNWRAPPED:
            return f'<td class="sentence">{text(value)}</td>'
    return f"<td>{text(value)}</td>"


def table(columns: Sequence[str], rows: Iterable[Mapping[str, str]], meanings: Mapping[str, str]) -> str:
    """A table that scrolls by itself. A heading shows its column's meaning when pointed at."""
    headings = "\n".join(f'<th title="{text(meanings.get(name, ""))}">{text(name)}</th>' for name in columns)
    body = "\n".join(
        f'<tr data-verdict="{text(row.get("verdict", ""))}">'
        + "\n".join(_cell(row[name]) for name in columns)
        + "</tr>"
        for row in rows
    )
    return f'<div class="table"><table><thead><tr>{headings}</tr></thead><tbody>{body}</tbody></table></div>'


def folded(summary: str, contents: str) -> str:
    """`contents`, which is markup already, behind a line that opens it."""
    return f"<details><summary>{text(summary)}</summary>\n{contents}\n</details>"
