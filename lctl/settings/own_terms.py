"""The key `terms` of a config: terms that a user's files define."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from lctl.errors import InputError
from lctl.support.user_code import Reference, StaleCode
from lctl.terms import Term, checked_terms


def term_at(reference: Reference) -> Term:
    """Runs the user's file."""
    found = reference.load()
    if not isinstance(found, Term):
        raise InputError(
            f"{reference.text} is a {type(found).__name__}: it must be an lctl.Term(name=..., vertex=...)"
        )
    return found.found_at(reference.text, reference.sha256)


def terms_of_a_run(records: Iterable[Mapping[str, Any]]) -> tuple[Term, ...]:
    """The very terms with which a run began, in one of its jobs."""
    terms = []
    for record in records:
        terms.append(term_at(Reference(record["origin"], record["sha256"])))
        if terms[-1] != Term.placeholder(record):
            raise StaleCode(f"{record['origin']} gives other elements here than where the run began")
    return tuple(terms)


def named_terms(written: Any) -> tuple[Term, ...]:
    """From texts such as `my_terms.py:heavier`, or from the records of a resolved config."""
    entries: Any = written if isinstance(written, list | tuple) else [] if written is None else [written]
    terms: list[Term] = []
    for entry in entries:
        if isinstance(entry, Mapping) and {"name", "origin", "fingerprint", "sha256"} <= set(entry):
            terms += terms_of_a_run([entry])
        elif isinstance(entry, Mapping) and len(entry) == 1:
            # YAML reads `my_terms.py: heavier` as a mapping.
            terms += named_terms(["{}:{}".format(*pair) for pair in entry.items()])
        else:
            terms.append(entry if isinstance(entry, Term) else term_at(Reference.of(entry)))
    return checked_terms(sorted(terms, key=lambda term: term.name))


OwnTerms = Annotated[
    tuple[Term, ...],
    PlainValidator(named_terms),
    PlainSerializer(lambda terms: [term.record for term in terms]),
]
