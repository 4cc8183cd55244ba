"""Gathering rows, and messages that differ only in their numbers.

The messages may be anyone's plain text. This only shortens a list of them: nothing is decided from it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
# A value, and not part of a name such as lambda3, 2++ or C = +1.
_NUMBER = re.compile(r"(?<![\w.+])((?>(?:(?<!\^)-)?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?))(?![\w+−-])")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    found: dict[Hashable, list[Item]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return list(found.values())


def wording(message: str) -> tuple[str, ...]:
    """A message without its values."""
    return tuple(_NUMBER.split(message)[::2])


def merged(messages: Iterable[str]) -> str:
    """Messages of one wording as one, with `[least … greatest]` for a value in which they differ."""
    return "".join(
        parts[0] if len(set(parts)) == 1 else f"[{min(parts, key=_value)} … {max(parts, key=_value)}]"
        for parts in zip(*map(_NUMBER.split, messages), strict=True)
    )


def _value(number: str) -> float:
    return float(number.replace(",", ""))
