"""The `lctl` command: its flags, and how it ends. commands.py has the calculations."""

from __future__ import annotations

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from lctl import commands
from lctl.errors import InputError, LctlError
from lctl.inputs.text import tolerate_any_encoding
from lctl.parameters import (
    GROUPS,
    IRREPS,
    SCHEMES,
)
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, SPACETIMES, TWO_AXES
from lctl.support.arguments import as_path
from lctl.terms import (
    POTENTIAL,
    QUARK_COUPLINGS,
)
from lctl.terms.potential import BuiltIn
from lctl.version import __version__


class _Parser(argparse.ArgumentParser):
    """With `takes_cells`, the flags can be pasted from a row of a table."""

    def __init__(self, takes_cells: bool = False, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self.takes_cells = takes_cells
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_known_args(self._from_cells(args) if self.takes_cells else args, namespace)

    def _from_cells(self, words: Sequence[str]) -> list[str]:
        """A flag may have the underscores of its column, and one with an empty value is left out."""
        known, kept = self._option_string_actions, list[str]()
        for word in words:
            flag, equals, value = word.partition("=")
            if flag not in known and flag.replace("_", "-") in known:
                flag = flag.replace("_", "-")
            if not word and kept and kept[-1] in known and known[kept[-1]].nargs != 0:
                kept.pop()
            elif value or not (equals and flag in known):
                kept.append(flag + equals + value)
        return kept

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


class _Lacking(argparse.Action):
    """A flag of `lctl spectrum` that has no meaning here. `const` says why."""

    def __call__(self, _: Any, __: Any, ___: Any, flag: str | None = None) -> None:
        raise InputError(f"{flag} {self.const}")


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
    choices = parser.add_subparsers(required=True, metavar="command")

    init = choices.add_parser("init", help="make a folder that holds the workflow and its config")
    init.add_argument("folder", help="it is created if need be, and nothing in it is overwritten")
    init.set_defaults(run=_init)

    workflow = choices.add_parser("run", help="run the workflow with a progress bar, and write report.html")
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

    basis = choices.add_parser("basis", help="count states, without building them")
    _add_state_options(basis)
    basis.set_defaults(run=commands.print_basis)

    spectrum = choices.add_parser("spectrum", help="the lowest levels, with M2 in units of g²N/a")
    _add_state_options(spectrum)
    _add_coupling_options(spectrum)
    _add_motion_options(spectrum)
    _add_solver_options(spectrum, levels=5)
    spectrum.add_argument("--group", choices=GROUPS, default="SU", help="matters at aP ≠ 0 (default SU)")
    spectrum.set_defaults(run=partial(_in_a_scheme, commands.print_spectrum, "exact"))

    mesons = choices.add_parser(
        "mesons", help="the lowest mesons in 3+1, with M2 in units of g²N/a²", takes_cells=True
    )
    _add_meson_options(mesons)
    mesons.set_defaults(run=commands.print_mesons)

    potential = choices.add_parser("potential", help="V between static sources, in units of √(g²N/a)")
    potential.add_argument("--n", type=int, required=True, help="transverse distance, in sites")
    potential.add_argument("--L", type=float, required=True, help="longitudinal distance, in 1/√(g²N/a)")
    potential.add_argument("--k-max", type=float, required=True, help="most momentum in all, in √(g²N/a)")
    potential.add_argument("--K", required=True, help="how many steps that momentum has")
    potential.add_argument("--p-max", type=int, required=True, help="most links")
    _add_coupling_options(potential)
    _add_solver_options(potential, levels=1)
    potential.set_defaults(run=partial(_in_a_scheme, commands.print_potential, "exact"))

    counterterm = choices.add_parser("counterterm", help="the Δ of scheme dressed that stops the drift in K")
    _add_coupling_options(counterterm)
    counterterm.set_defaults(run=commands.print_counterterm)

    hagedorn = choices.add_parser(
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
    hagedorn.set_defaults(run=partial(_in_a_scheme, commands.print_hagedorn, "dressed"))
    for each in (spectrum, mesons):
        each.add_argument(
            "--checkpoint", metavar="FOLDER", help="keep the state there, to carry on after a kill"
        )
    for each in (basis, spectrum, mesons, potential, counterterm, hagedorn):
        each.add_argument("--csv", action="store_true", help="print only CSV")
    for solving in (spectrum, mesons, potential, counterterm, hagedorn):
        solving.add_argument("--threads", type=int, help="default: OMP_NUM_THREADS, or all cores")
    for each in (basis, spectrum, counterterm, hagedorn):
        each.add_argument(
            "--dimensions", choices=SPACETIMES, default=DEFAULT_DIMENSIONS, help="default %(default)s"
        )
    return parser


def _add_meson_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--K", required=True, help="total momentum, a whole number")
    parser.add_argument("--p-max", type=int, help="most links between the quarks (default: no limit)")
    parser.add_argument("--irrep", choices=IRREPS, help="symmetry at rest (default: all)")
    parser.add_argument("--C", type=int, help="charge conjugation, 1 or -1, at equal masses (default: both)")
    _add_coupling_options(parser, commands.POTENTIAL_OF_MESONS)
    for name, meaning in QUARK_COUPLINGS.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=float, default=0.0, help=f"{meaning} (default 0)"
        )
    parser.add_argument("--antiquark-mass", type=float, help="default: that of the quark")
    _add_motion_options(parser)
    _add_solver_options(parser, levels=5, scheme="dressed", counterterm=str(TWO_AXES.counterterm))
    parser.add_argument("--dimensions", choices=SPACETIMES, default=TWO_AXES.name, help=argparse.SUPPRESS)
    parser.set_defaults(scheme="dressed")

    lacking = dict.fromkeys(
        ("winding", "winding-y", "reversal", "one-link"), "is for loops that wind: a meson is an open chain"
    )
    lacking["P1"] = "is the parity of 2+1 dimensions, and mesons are in 3+1: give --irrep"
    lacking["group"] = "matters only to a loop of two links: mesons are the same in SU(N) and U(N)"
    for term in (term for term in POTENTIAL if term not in commands.POTENTIAL_OF_MESONS):
        in_two = term.dimensions == ONE_AXIS.name or not term.acts_on_loops
        lacking[term.name] = (
            "needs dimensions 2+1, and mesons are in 3+1" if in_two else commands.ONLY_ON_LOOPS
        )
    for name, reason in lacking.items():
        hidden: Any = {"default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
        parser.add_argument(f"--{name}", action=_Lacking, nargs="?", const=reason, **hidden)


def _add_motion_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--aP", type=float, default=0.0, help="transverse momentum; M2 is then 2P⁺P⁻")
    parser.add_argument("--aP-y", type=float, default=0.0, help="its component along y, in 3+1")


def _add_solver_options(
    parser: argparse.ArgumentParser,
    levels: int,
    scheme: str = "exact",
    counterterm: str = f"{ONE_AXIS.counterterm}, or {TWO_AXES.counterterm} in 3+1",
) -> None:
    parser.add_argument("--levels", type=int, default=levels, help=f"how many levels (default {levels})")
    parser.add_argument("--scheme", choices=SCHEMES, help=f"vertex tables (default {scheme})")
    parser.add_argument(
        "--counterterm", type=float, help=f"Δ of scheme dressed, in g²N/a (default {counterterm})"
    )
    parser.add_argument("--tolerance", type=float, default=1e-6, help="relative residual (default 1e-6)")


def _add_coupling_options(parser: argparse.ArgumentParser, terms: Sequence[BuiltIn] = POTENTIAL) -> None:
    mass = parser.add_mutually_exclusive_group(required=True)
    mass.add_argument("--m2", type=float, help="link mass squared, in units of g²N/a")
    mass.add_argument("--beta", type=float, help="the endpoint exponent, in place of m2 = 2β tan πβ")
    for term in terms:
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
