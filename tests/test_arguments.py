"""Arguments are converted as their annotations say, and paths are treated alike everywhere."""

from __future__ import annotations

import dataclasses
import inspect
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
import pytest

import lctl
from lctl import Couplings, InputError, analytic, observables
from lctl.cli import main
from lctl.config.load import load_config
from lctl.errors import ArgumentError
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of
from lctl.runs.scan import Scan
from lctl.support.arguments import checked

if TYPE_CHECKING:
    from lctl.basis import Basis

POINT = {"K": 4, "m2": 0.1, "P1": 1, "C": 1}


class Operator(Protocol):
    def apply(self) -> None: ...


@checked
def echo(
    m2: float | Sequence[float] = 0.0,
    conditions: Sequence[Mapping[str, Any]] | None = None,
    fixed: Sequence[str] | Mapping[str, float] = (),
    lattice: str | Path | Sequence[LatticeLevel] = "",
    progress: Callable[[str], None] | None = None,
    basis: Basis | None = None,
    operator: Operator | None = None,
    anything: Any = None,
    bare=None,
    **couplings: float,
):
    return locals() | couplings


@pytest.mark.parametrize(
    ("name", "given", "plain"),
    [
        ("m2", np.float32(0.5), 0.5),
        ("m2", np.array([1, 2]), [1.0, 2.0]),
        ("m2", pd.Series([1, 2]), [1.0, 2.0]),
        ("conditions", ({"mass": "0++"},), [{"mass": "0++"}]),
        ("fixed", {"lambda3": np.int8(1)}, {"lambda3": 1.0}),
        ("fixed", pd.Series({"lambda3": 1}), {"lambda3": 1.0}),
        ("lattice", "teper_1998", "teper_1998"),
        *[(name, "1", "1") for name in ("basis", "operator", "anything", "bare", "couplings")],
    ],
)
def test_converted_by_annotation(name, given, plain):
    assert repr(echo(**{name: given})[name]) == repr(plain)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"m2": "0.1"}, "m2 = '0.1' is not allowed: it must be one real number or a list"),
        ({"m2": [0.1, True]}, "m2[1] = True is not allowed: it must be one real number"),
        ({"conditions": [3]}, "conditions[0] = 3 is not allowed: it must be a dict"),
        ({"conditions": [{1: 2}]}, "a key of conditions[0][1] = 1 is not allowed: it must be a text"),
        ({"progress": 1}, "progress = 1 is not allowed: it must be a function"),
    ],
)
def test_refused_by_name(given, message):
    with pytest.raises(ArgumentError) as refusal:
        echo(**given)
    assert str(refusal.value) == message


def test_a_dict_with_a_bad_value_is_not_taken_for_a_list_of_its_keys():
    with pytest.raises(ArgumentError, match=r"fixed\['lambda3'\] = 'big'"):
        echo(fixed={"lambda3": "big"})


def test_lattice_levels_keep_their_dimensions():
    levels = lctl.read_lattice_spectrum("athenodorou_teper_2021")
    assert dimensions_of(echo(lattice=levels)["lattice"]) == "3+1"


def test_importing_lctl_stays_light():
    code = "import sys, lctl; sys.exit(bool({'numpy', 'pydantic', 'pydantic_core'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_couplings_can_be_passed_on():
    couplings = Couplings(-0.1, -0.2, 3)
    expected = lctl.spectrum(**POINT, lambda1=-0.1, lambda2=-0.2, lambda3=3).M2.tolist()
    for given in (couplings, dataclasses.asdict(couplings), pd.Series(vars(couplings))):
        assert lctl.spectrum(**POINT, couplings=given).M2.tolist() == expected
    assert lctl.spectrum(**POINT, couplings=couplings, lambda3=3).M2.tolist() == expected
    with pytest.raises(InputError, match="contradicts lambda3 = 0"):
        lctl.spectrum(**POINT, couplings=couplings, lambda3=0)
    with pytest.raises(InputError, match="did you mean lambda1"):
        lctl.estimate_counterterm(m2=0.1, couplings={"lamda1": 1})


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert os.listdir(tmp_path / "work") == []


def path_arguments():
    for module in (lctl, analytic, observables):
        for name in module.__all__:
            target = getattr(module, name)
            methods = inspect.getmembers(target, inspect.isfunction) if inspect.isclass(target) else []
            for function in [target, *(method for _, method in methods)]:
                if inspect.isfunction(function):
                    for each in inspect.signature(function).parameters.values():
                        if "Path" in str(each.annotation):
                            yield function.__qualname__, each.name


@cache
def small_fit():
    masses = {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}
    return lctl.fit(m2=0.065, K=6, p_max=4, conditions=[masses], starts=[{"lambda1": -0.4, "lambda2": -0.3}])


def path_users():
    """By function and argument, a call that hands it a path."""
    found = lctl.spectrum(**POINT)
    return {
        ("load_results", "folder"): lctl.load_results,
        ("load_wavefunctions", "path"): lctl.load_wavefunctions,
        ("read_lattice_spectrum", "source"): lctl.read_lattice_spectrum,
        ("save_wavefunctions", "path"): lambda path: lctl.save_wavefunctions(path, found),
        ("solve", "checkpoint"): lambda path: lctl.solve(found.hamiltonian, checkpoint=path),
        ("spectrum", "checkpoint"): lambda path: lctl.spectrum(**POINT, checkpoint=path),
        ("load_fit", "path"): lctl.load_fit,
        ("FitResult.save", "path"): small_fit().save,
        ("load_config", "path"): load_config,
        ("Scan", "configfile"): lambda path: Scan([], [f"configfile={path}"]),
    }


def test_every_path_argument_is_tried():
    assert set(path_arguments()) <= set(path_users())


@pytest.mark.parametrize("kind", [str, Path])
def test_a_tilde_is_the_home_folder(home, kind):
    # Nothing can be read or made below a file, so each call must fail, and name where it looked.
    (home / "file").touch()
    for call in path_users().values():
        with pytest.raises((lctl.LctlError, OSError, SystemExit), match=str(home)):
            call(kind("~/file/x.npz"))


@pytest.mark.parametrize("path", ["", "~nobody-of-this-name/x"])
def test_what_is_no_path_is_refused(home, path):
    for call in path_users().values():
        with pytest.raises((InputError, SystemExit), match=r"a path|no known user|name a file"):
            call(path)
    assert main(["init", path]) == main(["spectrum", "--K=2", "--m2=0", f"--checkpoint={path}"]) == 2


def test_commands_expand_a_tilde(home, capsys):
    assert main(["init", "~/scan"]) == main(["spectrum", "--K=2", "--m2=0", "--checkpoint=~/kept"]) == 0
    assert f"cd {home / 'scan'} " in capsys.readouterr().out
    assert load_config("~/scan/config.yaml") == load_config(home / "scan/config.yaml")
