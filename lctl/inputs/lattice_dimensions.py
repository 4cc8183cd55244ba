"""The dimensions of a lattice table, from a column, a title or its headings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from lctl.errors import Doubt, InputError
from lctl.inputs.lattice_cells import plain, shown
from lctl.inputs.lattice_table import Table, words
from lctl.spacetime import ONE_AXIS, TWO_AXES

_DIMENSION = r"(?:d|dims?|dimensions?|dimensional(?:ity)?)"
_OF = "(spacetime|st|space|spatial)?"
_HEADING = re.compile(rf"(n|num|(number|no)of)?{_OF}{_DIMENSION}{_OF}|spacetime")
_COUNT = r"\d ?\+ ?1|1 ?\+ ?\d|\d|three|four"
_IN_PROSE = re.compile(
    rf"(?<![\w.+/-])(?:{_DIMENSION} ?[=:] ?\(?({_COUNT})(?![.,]?\d)"
    rf"|({_COUNT})\)?[ -]?(?:(?:space-?time|spatial|space|euclidean) )?{_DIMENSION}\b"
    r"(?: space(?:\W?time)?)?|([23] ?\+ ?1)(?![.,]?\d))"
)
# N_f = 2+1 counts quarks, and Table 4d counts tables.
_OTHER_COUNTS = re.compile(
    r"\bn\W*_?\W*f\W*\d( ?\+ ?\d)*|\d( ?\+ ?\d)+\W*(flavou?r|quark|dynamical)|\b(table|fig(ure)?|eq)\W*\d\w*"
)
_MEANINGS = dict.fromkeys(("2+1", "1+2", "2", "3", "three"), ONE_AXIS.name)
_MEANINGS |= dict.fromkeys(("3+1", "1+3", "4", "four"), TWO_AXES.name)


class _Claim(NamedTuple):
    """`dimensions` is None if lctl has no such spacetime. A bare 3 is not `certain`: it may count space."""

    where: str
    dimensions: str | None
    certain: bool


def table_dimensions(table: Table, wanted: str | None) -> tuple[str | None, list[Doubt]]:
    """What the table says, which must agree with `wanted`, or else `wanted`. Then any doubt about it."""
    claims = list(_in_cells(table))
    in_prose = list(_in_prose(table))
    # Prose that names both is a comparison, which says nothing of the rows unless it heads some of them.
    heads_rows = any(table.rows[0].number < number < table.rows[-1].number for number, _ in in_prose)
    if heads_rows or len({claim.dimensions for _, claim in in_prose if claim.certain}) < 2:
        claims += [claim for _, claim in in_prose]
    # A bare 3 goes with either spacetime, but not with a 4 or a 2, which count in the same way.
    if len({claim.dimensions for claim in _in_cells(table)}) < 2:
        claims = [claim for claim in claims if claim.certain] or [*_in_headings(table), *claims]
    for claim in claims:
        if claim.dimensions is None:
            raise InputError(f"{claim.where} names no spacetime that lctl has: write 2+1 or 3+1")
        if claim.dimensions != claims[0].dimensions:
            raise InputError(f"{claim.where} contradicts {claims[0].where}: keep one spacetime in a table")
    if not claims:
        return wanted, []
    where, found, certain = claims[0]
    if wanted not in (None, found):
        fix = f"give a table in {wanted}" + ", headed J, P and C, or J^PC" * (wanted == TWO_AXES.name)
        raise InputError(
            f"{where} labels a spectrum in {found} dimensions, and this is {wanted}: "
            + (fix if certain else "write 3+1 if it counts only space")
        )
    message = f"the lattice table's {where} is read as 2+1, but may count only space: write 2+1 or 3+1"
    return found, [] if certain else [Doubt(message)]


def gives_dimensions(heading: str) -> bool:
    return bool(_HEADING.fullmatch("".join(words(heading))))


def _claim(where: str, count: str, context: str) -> _Claim:
    count = count.replace(" ", "")
    counts_time = bool(re.search(r"space\W?time|euclidean", context))
    if not counts_time and re.search("space|spatial", context) and "+" not in count:
        return _Claim(where, _MEANINGS.get(f"{count.replace('three', '3')}+1"), True)
    return _Claim(where, _MEANINGS.get(count), counts_time or count not in ("3", "three"))


def _mentions(where: str, text: str) -> Iterator[_Claim]:
    text = re.sub(r"[{}]|\\caption", "", text.lower())
    for found in _IN_PROSE.finditer(_OTHER_COUNTS.sub("", text)):
        yield _claim(f"{where}{shown(found[0])}", found[1] or found[2] or found[3], found[0])


def _in_cells(table: Table) -> Iterator[_Claim]:
    for row in table.rows:
        for heading, cell in row.others:
            name, text = "".join(words(heading)), plain(cell).lower()
            if text and gives_dimensions(heading):
                count = re.sub(rf"{_DIMENSION}\b|[()=-]|[.,]0+$", "", text)
                yield _claim(f"row {row.number}: {heading} = {shown(cell)}", count, name)
            elif re.fullmatch("theory|model|system|(gauge)?group|dataset|source", name):
                yield from _mentions(f"row {row.number}: {heading} = ", text)


def _in_prose(table: Table) -> Iterator[tuple[int, _Claim]]:
    for number, line in table.prose.items():
        yield from ((number, claim) for claim in _mentions(f"row {number}: ", line))


def _in_headings(table: Table) -> Iterator[_Claim]:
    """Only in two space dimensions is parity a reflection P1, and spin a signed number with a modulus."""
    for heading in table.headings:
        if "p1" in "".join(words(heading)) or re.search(r"\|\W*J\W*\|", heading, re.IGNORECASE):
            yield _Claim(f"{table.header_place}{shown(heading)}", ONE_AXIS.name, True)
