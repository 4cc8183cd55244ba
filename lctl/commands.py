"""What the commands that calculate do with their arguments, and how they print it."""

from __future__ import annotations

import argparse
import csv
import math
import os
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from lctl.errors import InputError
from lctl.parameters import MesonTruncation, Sector, Truncation, checked_counterterm, checked_K, m2_from_beta
from lctl.spacetime import ONE_AXIS, SPACETIMES
from lctl.terms import ANTIQUARK_MASS, COUPLING_NAMES, FIRST_COUPLINGS, POTENTIAL, checked_terms, terms_of
from lctl.terms.potential import QUARK_NAMES

if TYPE_CHECKING:
    from lctl.solver.result import Levels

Row = dict[str, Any]

# The terms of 3+1 dimensions that act on an open chain of links.
POTENTIAL_OF_MESONS = tuple(
    term
    for term in POTENTIAL
    if term.acts_on_loops
    and term.dimensions != ONE_AXIS.name
    and not (term.whole_loop or "|" in "".join(term.walks))
)
ONLY_ON_LOOPS = "acts only on a closed loop, so no meson feels it: leave it out"


def print_basis(arguments: argparse.Namespace) -> None:
    from lctl.basis import count_states

    truncation = _truncation(arguments)
    wanted = Sector(arguments.P1, arguments.C, arguments.reversal, arguments.irrep)
    total = count_states(truncation, wanted)
    if arguments.csv:
        _print_csv(
            [
                _truncation_columns(truncation)
                | _signs(wanted)
                | {"states": total}
                | _later(truncation, wanted)
            ]
        )
        return
    print(f"{truncation}: {total} states")
    for sector in truncation.sectors(wanted):
        print(f"  {sector}: {count_states(truncation, sector)}" + " doublets" * (sector.multiplicity > 1))


def print_spectrum(arguments: argparse.Namespace) -> None:
    # The solver has its own threads; an idle pool of BLAS threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.solver.sectors import spectrum

    options = _options(arguments)
    found = spectrum(**options)
    truncation = _truncation(arguments)
    settings = {name: options[name] for name in ("aP", "m2", *FIRST_COUPLINGS, "scheme")}
    # Columns that a release adds go last, so that the others keep their places.
    later = {
        "counterterm": checked_counterterm(arguments.counterterm, arguments.scheme, arguments.dimensions),
        "group": arguments.group,
        **{term.name: options[term.name] for term in POTENTIAL if term.since == 2},
        "aP_y": arguments.aP_y,
    }
    latest = _latest_couplings(options)
    if not arguments.csv:
        _print_levels(found, truncation, settings, later | latest)
        return

    def row(sector: Sector, level: Row) -> Row:
        first = _truncation_columns(truncation) | _signs(sector) | settings
        return first | level | later | _later(truncation, sector) | latest

    _print_levels_as_csv(found, row)


def print_mesons(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.solver.sectors import lowest_levels
    from lctl.terms import check_has_mesons, couplings_from, quark_couplings
    from lctl.vertices import vertex_tables

    options = _options(arguments)
    check_has_mesons(arguments.scheme, arguments.dimensions)
    terms = options.get("terms", ())
    if closed := [term.name for term in terms if term.whole_loop]:
        raise InputError(f"the term {closed[0]} {ONLY_ON_LOOPS}")
    links = {term.name: options[term.name] for term in (*POTENTIAL_OF_MESONS, *terms)}
    quarks = {name: options[name] for name in QUARK_NAMES}
    couplings = quark_couplings(couplings_from(links), **quarks)
    truncation = MesonTruncation(arguments.K, arguments.p_max, ANTIQUARK_MASS not in vars(couplings))
    sectors = truncation.sectors(Sector(C=arguments.C, irrep=arguments.irrep), arguments.aP, arguments.aP_y)
    counterterm = checked_counterterm(arguments.counterterm, arguments.scheme, arguments.dimensions)
    tables = vertex_tables(options["m2"], arguments.scheme, counterterm, terms=terms)
    solving = arguments.levels, arguments.tolerance, arguments.threads, None, arguments.checkpoint
    found = lowest_levels(truncation, sectors, tables, couplings, arguments.aP, arguments.aP_y, *solving)

    settings = {name: options[name] for name in ("aP", "m2", "quark_mass", "scheme")}
    others = {"counterterm": counterterm, "aP_y": arguments.aP_y} | quarks | links
    if not arguments.csv:
        # A massless antiquark beside a massive quark is not the default, so it is shown.
        unequal = {} if truncation.equal_masses else {ANTIQUARK_MASS: quarks[ANTIQUARK_MASS]}
        _print_levels(found, truncation, settings | unequal, others)
        return
    cutoffs = {"K": f"{truncation.K:g}", "p_max": truncation.p_max}
    _print_levels_as_csv(
        found,
        lambda sector, level: cutoffs | {"irrep": sector.irrep, "C": sector.C} | settings | others | level,
    )


def _print_levels(found: Levels, truncation: Truncation, settings: Row, unless_zero: Row) -> None:
    # A counterterm of 0 is not the default, so it is shown.
    always = [*settings, "counterterm"] if settings["scheme"] == "dressed" else settings
    shown = [
        f"{name} = {value}" for name, value in (settings | unless_zero).items() if value or name in always
    ]
    print(f"{truncation}; " + ", ".join(shown))
    print(f"level  {f'M2 [{truncation.spacetime.unit}]':>14}  residual  sector")
    for level, (sector, M2, error) in enumerate(zip(found.sectors, found.M2, found.residuals, strict=True)):
        print(f"{level:5d}  {M2:14.6f}  {error:8.1e}  {sector}")


def _print_levels_as_csv(found: Levels, row: Callable[[Sector, Row], Row]) -> None:
    """`row` puts the columns of a level among the others. The heading is there even with no level."""
    names = "level", "M2", "residual"
    levels = zip(range(len(found)), found.M2.tolist(), found.residuals.tolist(), strict=True)
    rows = [
        row(sector, dict(zip(names, level, strict=True)))
        for sector, level in zip(found.sectors, levels, strict=True)
    ]
    _print_csv(rows, list(row(Sector(), dict.fromkeys(names))))


def _options(arguments: argparse.Namespace) -> Row:
    options = {name: value for name, value in vars(arguments).items() if name not in ("run", "csv", "beta")}
    # The library would take NaN for an empty cell of a table, and go on without the value.
    for name in ("scale", "counterterm", ANTIQUARK_MASS):
        if math.isnan(options.get(name) or 0):
            raise InputError(f"{name} = nan is not allowed: it must be a finite number")
    if own := options.pop("term"):
        from lctl.settings.own_terms import term_at
        from lctl.support.user_code import Reference

        terms = checked_terms([term_at(Reference.of(reference)) for reference, _ in own])
        options |= {"terms": terms} | {term.name: value for term, (_, value) in zip(terms, own, strict=True)}
    return options if arguments.beta is None else options | {"m2": m2_from_beta(arguments.beta)}


def _latest_couplings(options: Row) -> dict[str, float]:
    """Those whose columns go last, so that the released columns keep their places."""
    terms = [*(term for term in POTENTIAL if term.since > 2), *options.get("terms", ())]
    return {term.name: options[term.name] for term in terms}


def print_potential(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.solver.potential import potential

    options = _options(arguments)
    found = potential(**options)
    if arguments.csv:
        point = {name: options[name] for name in ("n", "L", "k_max", "K", "p_max", "m2", "scheme")}
        point["K"] = f"{checked_K(arguments.K):g}"
        point["counterterm"] = checked_counterterm(arguments.counterterm, arguments.scheme)
        couplings = {name: options[name] for name in terms_of(ONE_AXIS.name)} | _latest_couplings(options)
        levels = enumerate(zip(found.V.tolist(), found.residuals.tolist(), strict=True))
        _print_csv(
            [point | {"level": at, "V": V, "residual": error} | couplings for at, (V, error) in levels]
        )
    else:
        print(found)


def print_counterterm(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.stages.counterterm_check import estimate_counterterm

    options = _options(arguments)
    point: Row = {name: options[name] for name in ("m2", *COUPLING_NAMES, "dimensions")}
    point |= _latest_couplings(options)
    found = estimate_counterterm(**point, terms=options.get("terms", ()), threads=arguments.threads)
    if arguments.csv:
        earlier = {name: value for name, value in point.items() if name not in _latest_couplings(options)}
        _print_csv([earlier | found.columns | point])
    else:
        print(", ".join(f"{name} = {value}" for name, value in point.items() if value or name == "m2"))
        verdict = "reliable" if found.reliable else "NOT reliable"
        unit = SPACETIMES[arguments.dimensions].unit
        print(f"Δ* = {found.counterterm:.3f} {unit}, spread between levels {found.spread:.3f}: {verdict}")


def print_hagedorn(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.model import Model

    options = _options(arguments)
    asked = {name: options.pop(name) for name in ("K", "b", "probes", "seed", "threads")}
    found = Model(**options).hagedorn(**{name: value for name, value in asked.items() if value is not None})
    if arguments.csv:
        limit = found.to_frame("hagedorn").rename(columns={"error": "T_H_error"})
        found.to_frame().merge(limit, on="K").assign(**found.point.columns).to_csv(sys.stdout, index=False)
    else:
        print(found)


def _truncation(arguments: argparse.Namespace) -> Truncation:
    return Truncation(**{each.name: getattr(arguments, each.name) for each in fields(Truncation)})


def _signs(sector: Sector) -> Row:
    return {"P1": sector.P1, "C": sector.C, "reversal": sector.reversal}


def _later(truncation: Truncation, sector: Sector) -> Row:
    return {"dimensions": truncation.dimensions, "winding_y": truncation.winding_y, "irrep": sector.irrep}


def _truncation_columns(truncation: Truncation) -> Row:
    return {"K": f"{truncation.K:g}", "p_max": truncation.p_max, "winding": truncation.winding}


def _print_csv(rows: list[Row], columns: list[str] | None = None) -> None:
    writer = csv.DictWriter(sys.stdout, columns or list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
