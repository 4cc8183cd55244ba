"""The closed forms know only the paper's three couplings, and say so when they are given more."""

from __future__ import annotations

import warnings
from functools import wraps
from typing import Any, cast

from lctl.errors import PhysicsWarning
from lctl.support.arguments import Function
from lctl.support.docstrings import public
from lctl.terms import POTENTIAL, Couplings, beyond_the_paper, paper_part

# A closed loop at rest feels neither a hopping term nor one without links.
_UNFELT = [term.name for term in POTENTIAL if term.hops or not term.acts_on_loops]


def closed_form(function: Function) -> Function:
    """As `public`, with a warning that names the couplings which the result leaves out."""

    def known_part(value: Any) -> Any:
        if not isinstance(value, Couplings):
            return value
        if names := ", ".join(name for name in beyond_the_paper(value) if name not in _UNFELT):
            message = f"{function.__name__} has only the paper's three couplings, and leaves out {names}"
            warnings.warn(message, PhysicsWarning, stacklevel=4)
            return paper_part(value)
        return value

    @wraps(function)
    def of_the_paper(*values: Any, **named: Any) -> Any:
        return function(
            *map(known_part, values), **dict(zip(named, map(known_part, named.values()), strict=True))
        )

    return public(cast(Function, of_the_paper))
