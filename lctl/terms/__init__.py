"""The terms of M² and their strengths: those that are built in, and a user's own."""

from lctl.terms.couplings import (
    MAX_COUPLING,
    Couplings,
    beyond_the_paper,
    changed,
    couplings_from,
    couplings_of,
    named_couplings,
    own_names,
    paper_part,
    takes_couplings,
)
from lctl.terms.potential import (
    COUPLING_NAMES,
    FIRST_COUPLINGS,
    POTENTIAL,
    STEPS,
    BuiltIn,
    Walk,
    check_lambda3,
    check_theory_has,
    checked_terms,
    terms_of,
)
from lctl.terms.term import Term

__all__ = [
    "COUPLING_NAMES",
    "FIRST_COUPLINGS",
    "MAX_COUPLING",
    "POTENTIAL",
    "STEPS",
    "BuiltIn",
    "Couplings",
    "Term",
    "Walk",
    "beyond_the_paper",
    "changed",
    "check_lambda3",
    "check_theory_has",
    "checked_terms",
    "couplings_from",
    "couplings_of",
    "named_couplings",
    "own_names",
    "paper_part",
    "takes_couplings",
    "terms_of",
]
