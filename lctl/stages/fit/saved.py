"""A fit on disk. It is JSON, and holds no code: of a user's terms and functions it has only the names."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lctl.errors import InputError
from lctl.fitter.branches import Trajectory
from lctl.fitter.conditions import Function
from lctl.fitter.criterion import Criterion
from lctl.fitter.family import Family
from lctl.fitter.problem import FitProblem
from lctl.fitter.quarks import stored_problem
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Theory
from lctl.store.archive import read_data, read_header
from lctl.store.files import FORMAT_VERSION, check_format_version, checksum, damaged
from lctl.store.results import PROVENANCE
from lctl.tables.columns import Row
from lctl.terms import Term
from lctl.version import __version__

# In a results folder: what the stage `fit` found, and the members of its family that `glueballs` solved for.
FIT, MEMBERS = "fit.json", "store/fit_members.json"
# The same from `quark_fit` and `mesons`.
QUARK_FIT, QUARK_MEMBERS = "quark_fit.json", "store/quark_fit_members.json"


class SavedFit(NamedTuple):
    """`defaults` has what an estimate starts from: of `glueballs` or `mesons`, and `extrapolation`."""

    family: Family
    m2: tuple[float, ...]
    lattice_name: str
    defaults: Row
    # Listed in each sector, if not as many as in `defaults`.
    levels: int | None = None


def fit_file(fit: SavedFit) -> bytes:
    return _file(fit._asdict() | {"family": _record(fit.family), "kept": fit.family.kept})


def members_file(family: Family) -> bytes:
    return _file({"of": _identity(_record(family)), "kept": family.kept})


def read_fit(path: Path, terms: Iterable[Term], functions: Mapping[str, Callable[..., Any]]) -> SavedFit:
    """From a file of `fit_file`, or from a results folder."""
    if not path.exists():
        raise InputError(f"{path} does not exist: give the `output` folder of a run, or a saved fit")
    file = path / FIT if path.is_dir() else path
    stored = _read(file) if file.exists() else _of_format_2(path)
    if "family" not in stored:
        raise InputError(f"{path} is not a saved fit")
    record, beside = stored["family"], file.parent / (QUARK_MEMBERS if file.name == QUARK_FIT else MEMBERS)
    if file.exists() and beside.exists() and (members := _read(beside))["of"] == _identity(record):
        stored["kept"] |= members["kept"]
    family = Family(
        _with_functions(stored_problem(record["problem"]), functions),
        Theory.from_record(record["theory"], terms),
        Trajectory.from_dict(record["trajectory"]),
        tuple(LatticeLevel(*each) for each in record["lattice"]),
        stored["kept"],
    )
    return SavedFit(family, tuple(stored["m2"]), stored["lattice_name"], stored["defaults"], stored["levels"])


def _record(family: Family) -> Row:
    return {
        "problem": family.problem.to_dict(),
        "theory": family.theory.record,
        "trajectory": family.trajectory.to_dict(),
        "lattice": list(family.lattice),
    }


def _identity(contents: Any) -> str:
    return checksum(json.dumps(contents, sort_keys=True).encode())


def _file(contents: Row) -> bytes:
    versions = {"format_version": FORMAT_VERSION, "lctl_version": __version__}
    return json.dumps({**versions, "checksum": _identity(contents), "contents": contents}).encode()


def _read(path: Path) -> Row:
    try:
        stored = json.loads(path.read_bytes())
        check_format_version(path, stored["format_version"])
        is_whole = stored["checksum"] == _identity(stored["contents"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a saved fit, or is cut short") from None
    if not is_whole:
        raise damaged(path, "it has changed since it was written")
    return stored["contents"]


def _with_functions(problem: FitProblem, functions: Mapping[str, Callable[..., Any]]) -> FitProblem:
    """A stored reference to a file is dropped, so that nothing runs but what the caller gives."""
    old = problem.criterion
    if unknown := set(functions) - {each.state for each in old.conditions if isinstance(each, Function)}:
        raise InputError(f"this fit has no condition {min(unknown)}")
    conditions = [
        replace(each, function=functions.get(each.state)) if isinstance(each, Function) else each
        for each in old.conditions
    ]
    return replace(
        problem, criterion=Criterion(conditions, old.windings, old.unfitted, old.spare_levels, old.dimensions)
    )


def _of_format_2(folder: Path) -> Row:
    """Such a run has no fit.json. The record of its tables leads to the stored trajectory."""
    record = folder / "store/records/fit_tables.npz"
    header = read_header(record) if record.exists() and (folder / PROVENANCE).exists() else {}
    made = [file for each in header.get("made_with", ()) for file in each["results"]]
    branches = [folder / file for file in made if file.startswith("store/branch/") and ".." not in file]
    if not branches or not branches[0].exists():
        raise InputError(
            f"{folder} holds no fit: give the `output` folder of a finished run that has the stage fit"
        )
    config, settings = (
        json.loads((folder / PROVENANCE).read_bytes())["config"],
        read_header(branches[0])["settings"],
    )
    settings["problem"]["criterion"]["windings"] = settings["windings"]
    tabulated = folder / "store/records/glueball_table.npz"
    name = config["fit"]["lattice"]
    lattice = (
        read_header(tabulated)["settings"]["lattice"] if tabulated.exists() else read_lattice_spectrum(name)
    )
    family = {"problem": settings["problem"], "theory": header["settings"]["theory"], "lattice": lattice}
    return {
        "family": family | read_data(branches[0], "trajectory"),
        "kept": {},
        "m2": config["m2"],
        "lattice_name": Path(name).name,
        "defaults": defaults_of(config),
        "levels": None,
    }


def defaults_of(config: Mapping[str, Any]) -> Row:
    """With these, the estimates of a run's fit are made as its glueballs.csv is."""
    glueballs = config["glueballs"] | {
        "truncations": config["glueballs"]["truncations"] or config["truncations"]
    }
    return {"glueballs": glueballs, "extrapolation": config["extrapolation"]}
