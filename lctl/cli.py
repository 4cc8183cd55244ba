"""The `lctl` command."""

from __future__ import annotations

import argparse
import csv
import gc
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Any, NoReturn

from lctl.errors import InputError, LctlError
from lctl.inputs.text import tolerate_any_encoding
from lctl.parameters import (
    GROUPS,
    IRREPS,
    SCHEMES,
    Sector,
    Truncation,
    checked_counterterm,
    checked_K,
    m2_from_beta,
)
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, SPACETIMES, TWO_AXES
from lctl.support.arguments import as_path
from lctl.terms import COUPLING_NAMES, FIRST_COUPLINGS, POTENTIAL, checked_terms, terms_of
from lctl.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Settings(argparse.Action):
    """The words after --config that have the form KEY=VALUE. A config file or targets may follow them."""

    def __call__(self, _: Any, arguments: argparse.Namespace, words: Any, __: Any = None) -> None:
        count = 1
        while (
            count < len(words) and re.match(r"[\w.: ]+=", words[count]) and not os.path.isfile(words[count])
        ):
            count += 1
        arguments.config = [*arguments.config, *words[:count]]
        arguments.words = [*arguments.words, *words[count:]]


def main(argv: Sequence[str] | None = None) -> int:
    tolerate_any_encoding()
    # A number pasted from a paper starts with a real minus sign.
    words = [re.sub("^−", "-", word) for word in (sys.argv[1:] if argv is None else argv)]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            arguments, rest = (parser := _parser()).parse_known_args(words)
            # argparse leaves over the targets that follow an option.
            if "words" in arguments and not any(word.startswith("-") for word in rest):
                arguments.words += rest
            elif rest:
                parser.error(f"unrecognized arguments: {' '.join(rest)}")
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (LctlError, OSError) as problem:
        _say(f"error: {problem}")
        return 2 if isinstance(problem, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


def run() -> NoReturn:
    """The process is short, and collecting the objects that numba's import makes would be a fifth of it."""
    gc.disable()
    status = main()
    gc.freeze()
    sys.exit(status)


def _say(message: str) -> None:
    print(f"lctl: {message}", file=sys.stderr, flush=True)


def _parser() -> _Parser:
    parser = _Parser(prog="lctl", description="The light-cone transverse lattice in 2+1 and 3+1 dimensions.")
    parser.add_argument("--version", action="version", version=f"lctl {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")

    init = commands.add_parser("init", help="make a folder that holds the workflow and its config")
    init.add_argument("folder", help="it is created if need be, and nothing in it is overwritten")
    init.set_defaults(run=_init)

    workflow = commands.add_parser("run", help="run the workflow with a progress bar, and write report.html")
    workflow.add_argument(
        "words",
        nargs="*",
        action="extend",
        default=[],
        metavar="[CONFIG] TARGET",
        help="a .yaml file (default config.yaml), and then stages (default: all)",
    )
    workflow.add_argument("--cores", type=_cores, metavar="N", help="default: all")
    workflow.add_argument("--profile", metavar="NAME", help="run on a cluster: slurm, generic, or your own")
    workflow.add_argument(
        "--config",
        nargs="+",
        action=_Settings,
        default=[],
        metavar="KEY=VALUE",
        help="change keys of the config, as in levels=3 fit.lambda3=50",
    )
    workflow.add_argument(
        "-n",
        "--dry-run",
        action="store_true",
        help="run nothing, and print the jobs, core-hours and memory that each stage still needs",
    )
    workflow.set_defaults(run=_run)

    basis = commands.add_parser("basis", help="count states, without building them")
    _add_state_options(basis)
    basis.set_defaults(run=_basis)

    spectrum = commands.add_parser("spectrum", help="the lowest levels, with M2 in units of g²N/a")
    _add_state_options(spectrum)
    _add_coupling_options(spectrum)
    spectrum.add_argument("--aP", type=float, default=0.0, help="transverse momentum; M2 is then 2P⁺P⁻")
    spectrum.add_argument("--aP-y", type=float, default=0.0, help="its component along y, in 3+1")
    _add_solver_options(spectrum, levels=5)
    spectrum.add_argument("--group", choices=GROUPS, default="SU", help="matters at aP ≠ 0 (default SU)")
    spectrum.add_argument(
        "--checkpoint", metavar="FOLDER", help="keep the state there, to carry on after a kill"
    )
    spectrum.set_defaults(run=partial(_in_a_scheme, _spectrum, "exact"))

    potential = commands.add_parser("potential", help="V between static sources, in units of √(g²N/a)")
    potential.add_argument("--n", type=int, required=True, help="transverse distance, in sites")
    potential.add_argument("--L", type=float, required=True, help="longitudinal distance, in 1/√(g²N/a)")
    potential.add_argument("--k-max", type=float, required=True, help="most momentum in all, in √(g²N/a)")
    potential.add_argument("--K", required=True, help="how many steps that momentum has")
    potential.add_argument("--p-max", type=int, required=True, help="most links")
    _add_coupling_options(potential)
    _add_solver_options(potential, levels=1)
    potential.set_defaults(run=partial(_in_a_scheme, _potential, "exact"))

    counterterm = commands.add_parser("counterterm", help="the Δ of scheme dressed that stops the drift in K")
    _add_coupling_options(counterterm)
    counterterm.set_defaults(run=_counterterm)

    hagedorn = commands.add_parser(
        "hagedorn", help="the Hagedorn temperature, from the free energy of a long loop"
    )
    _add_coupling_options(hagedorn)
    hagedorn.add_argument("--scale", type=float, required=True, help="g²N/(aσ), from a fit")
    hagedorn.add_argument("--scheme", choices=SCHEMES, help="vertex tables (default dressed)")
    hagedorn.add_argument("--counterterm", type=float, help="Δ of scheme dressed")
    hagedorn.add_argument("--K", help="momentum of the loop (default 9, or 6 in 3+1)")
    hagedorn.add_argument("--b", nargs="+", help="where φ is listed; the limit is taken from the largest")
    hagedorn.add_argument("--probes", help="random vectors in each sector (default 16, or 4 in 3+1)")
    hagedorn.add_argument("--seed", help="of the random vectors (default 0)")
    hagedorn.set_defaults(run=partial(_in_a_scheme, _hagedorn, "dressed"))
    for each in (basis, spectrum, potential, counterterm, hagedorn):
        each.add_argument("--csv", action="store_true", help="print only CSV")
    for solving in (spectrum, potential, counterterm, hagedorn):
        solving.add_argument("--threads", type=int, help="default: OMP_NUM_THREADS, or all cores")
    for each in (basis, spectrum, counterterm, hagedorn):
        each.add_argument(
            "--dimensions", choices=SPACETIMES, default=DEFAULT_DIMENSIONS, help="default %(default)s"
        )
    return parser


def _add_solver_options(parser: argparse.ArgumentParser, levels: int) -> None:
    parser.add_argument("--levels", type=int, default=levels, help=f"how many levels (default {levels})")
    parser.add_argument("--scheme", choices=SCHEMES, help="vertex tables (default exact)")
    about = (
        f"Δ of scheme dressed, in g²N/a (default {ONE_AXIS.counterterm}, or {TWO_AXES.counterterm} in 3+1)"
    )
    parser.add_argument("--counterterm", type=float, help=about)
    parser.add_argument("--tolerance", type=float, default=1e-6, help="relative residual (default 1e-6)")


def _add_coupling_options(parser: argparse.ArgumentParser) -> None:
    mass = parser.add_mutually_exclusive_group(required=True)
    mass.add_argument("--m2", type=float, help="link mass squared, in units of g²N/a")
    mass.add_argument("--beta", type=float, help="the endpoint exponent, in place of m2 = 2β tan πβ")
    for term in POTENTIAL:
        about = f"{term.description}, in units of g²N{', or inf' * term.may_be_infinite} (default 0)"
        parser.add_argument(f"--{term.name}", type=float, default=0.0, help=about)
    about = "a term of your own with its strength, such as my_terms.py:heavier=0.02; may be repeated"
    parser.add_argument("--term", type=_term, action="append", metavar="FILE:NAME=VALUE", help=about)


def _term(text: str) -> tuple[str, float]:
    reference, _, strength = text.rpartition("=")
    try:
        return reference, float(strength)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not allowed: write my_terms.py:heavier=0.02") from None


def _add_state_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--K", required=True, help="total momentum, such as 14, 10.5 or 21/2")
    parser.add_argument("--p-max", type=int, help="most links in a word (default: no limit)")
    parser.add_argument("--winding", type=int, default=0, help="default 0")
    parser.add_argument("--winding-y", type=int, default=0, help="along y, in 3+1 (default 0)")
    parser.add_argument("--irrep", choices=IRREPS, help="in 3+1, in place of P1 (default: all)")
    parser.add_argument("--P1", type=int, help="parity, 1 or -1 (default: both)")
    parser.add_argument("--C", type=int, help="charge conjugation, 1 or -1 (default: both)")
    parser.add_argument(
        "--reversal", type=int, help="the symmetry at non-zero winding, 1 or -1 (default: both)"
    )
    parser.add_argument("--one-link", action="store_true", help="keep the one-link state of winding 1")


def _in_a_scheme(
    run: Callable[[argparse.Namespace], None], default: str, arguments: argparse.Namespace
) -> None:
    """The note on a default comes last, so that an error stays one line."""
    named, arguments.scheme = arguments.scheme, arguments.scheme or default
    run(arguments)
    if not named:
        from lctl.solver.validity import scheme_notice

        sys.stdout.flush()
        _say(f"note: {scheme_notice(default)}")


def _init(arguments: argparse.Namespace) -> None:
    import shlex

    from lctl.scaffold import init_project

    folder = as_path("folder", arguments.folder)
    init_project(folder)
    print(f"Edit config.yaml there, then run: cd {shlex.quote(str(folder))} && lctl run")


def _cores(text: str) -> str:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text} is not allowed: it must be a positive whole number, or all")
    return text


def _run(arguments: argparse.Namespace) -> None:
    from lctl.runs.command import run_workflow

    run_workflow(arguments.words, arguments.cores, arguments.profile, arguments.config, arguments.dry_run)


def _basis(arguments: argparse.Namespace) -> None:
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


def _spectrum(arguments: argparse.Namespace) -> None:
    # The solver has its own threads; an idle pool of BLAS threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.solver.sectors import print_progress, spectrum

    options = _options(arguments)
    found = spectrum(**options, progress=print_progress)
    truncation = _truncation(arguments)
    settings = {name: options[name] for name in ("aP", "m2", *FIRST_COUPLINGS, "scheme")}
    # Columns that a release adds go last, so that the others keep their places.
    later = {
        "counterterm": checked_counterterm(arguments.counterterm, arguments.scheme, arguments.dimensions),
        "group": arguments.group,
        **{term.name: options[term.name] for term in POTENTIAL if term.since == 2},
        "aP_y": arguments.aP_y,
    }
    levels = list(zip(found.sectors, found.M2.tolist(), found.residuals.tolist(), strict=True))
    if arguments.csv:
        rows = [
            _truncation_columns(truncation)
            | _signs(sector)
            | settings
            | {"level": level, "M2": M2, "residual": error}
            | later
            | _latest_couplings(options)
            | _later(truncation, sector)
            for level, (sector, M2, error) in enumerate(levels)
        ]
        first = [*_truncation_columns(truncation), *_signs(Sector()), *settings, "level", "M2", "residual"]
        _print_csv(rows, [*first, *later, *_later(truncation, Sector()), *_latest_couplings(options)])
    else:
        # A counterterm of 0 is not the default, so it is shown.
        always = [*settings, "counterterm"] if arguments.scheme == "dressed" else settings
        values = settings | later | _latest_couplings(options)
        shown = [f"{name} = {value}" for name, value in values.items() if value or name in always]
        print(f"{truncation}; " + ", ".join(shown))
        print(f"level  {f'M2 [{truncation.spacetime.unit}]':>14}  residual  sector")
        for level, (sector, M2, error) in enumerate(levels):
            print(f"{level:5d}  {M2:14.6f}  {error:8.1e}  {sector}")


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {name: value for name, value in vars(arguments).items() if name not in ("run", "csv", "beta")}
    # The library would take NaN for an empty cell of a table, and go on without the value.
    for name in ("scale", "counterterm"):
        if math.isnan(options.get(name) or 0):
            raise InputError(f"{name} = nan is not allowed: it must be a finite number")
    if own := options.pop("term"):
        from lctl.settings.own_terms import term_at
        from lctl.support.user_code import Reference

        terms = checked_terms([term_at(Reference.of(reference)) for reference, _ in own])
        options |= {"terms": terms} | {term.name: value for term, (_, value) in zip(terms, own, strict=True)}
    return options if arguments.beta is None else options | {"m2": m2_from_beta(arguments.beta)}


def _latest_couplings(options: dict[str, Any]) -> dict[str, float]:
    """Those whose columns go last, so that the released columns keep their places."""
    terms = [*(term for term in POTENTIAL if term.since > 2), *options.get("terms", ())]
    return {term.name: options[term.name] for term in terms}


def _potential(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.solver.potential import potential, print_progress

    options = _options(arguments)
    found = potential(**options, progress=print_progress)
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


def _counterterm(arguments: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lctl.stages.counterterm_check import estimate_counterterm

    options = _options(arguments)
    point: dict[str, Any] = {name: options[name] for name in ("m2", *COUPLING_NAMES, "dimensions")}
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


def _hagedorn(arguments: argparse.Namespace) -> None:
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


def _signs(sector: Sector) -> dict[str, Any]:
    return {"P1": sector.P1, "C": sector.C, "reversal": sector.reversal}


def _later(truncation: Truncation, sector: Sector) -> dict[str, Any]:
    return {"dimensions": truncation.dimensions, "winding_y": truncation.winding_y, "irrep": sector.irrep}


def _truncation_columns(truncation: Truncation) -> dict[str, Any]:
    return {"K": f"{truncation.K:g}", "p_max": truncation.p_max, "winding": truncation.winding}


def _print_csv(rows: list[dict[str, Any]], columns: list[str] | None = None) -> None:
    writer = csv.DictWriter(sys.stdout, columns or list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
