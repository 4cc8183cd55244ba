"""What a misspelt key probably meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

_SYMBOLS = str.maketrans({"λ": "lambda", "β": "beta", "χ": "chi", "²": "2", "₁": "1", "₂": "2", "₃": "3"})


class UnknownKeyError(ValueError):
    """A key that its mapping does not have."""

    def __init__(self, key: str, known: Sequence[str]) -> None:
        super().__init__(key)
        self.key = key
        self.known = known


def closest(word: str, known: Sequence[str]) -> str | None:
    """The known word nearest to `word`, ignoring case, punctuation and Greek spelling."""
    by_letters = {_letters(name): name for name in known}
    matches = difflib.get_close_matches(_letters(word[:100]), by_letters, n=1, cutoff=0.6)
    return by_letters[matches[0]] if matches else None


def _letters(word: str) -> str:
    return re.sub(r"[\W_]", "", word.lower().translate(_SYMBOLS))
