"""3+1 dimensions from the command line, and the settings that belong to one dimension."""

import csv
import io
import math

import pytest

import lctl
from lctl.cli import main
from lctl.errors import InputError

POINT = (
    "--dimensions 3+1 --m2 0.1 --lambda1 -0.1 --lambda2 -0.2 --lambda3 20 "
    "--lambda4 0.1 --lambda5 5 --plaquette 0.9"
)
SIXTH_ORDER = ("sextic1", "sextic2", "sextic3", "sextic4", "sextic5", "hopping")


def test_the_basis_command_counts_doublets_twice(capsys):
    assert main(["basis", "--K", "7", "--p-max", "6", "--dimensions", "3+1"]) == 0
    out = capsys.readouterr().out
    assert "3+1: 8918 states" in out
    assert "E, C = -1: 1101 doublets" in out


@pytest.mark.parametrize(
    ("options", "M2", "cells"),
    [
        ("--K 4 --p-max 4 --irrep A1 --C 1", 9.842618, {"irrep": "A1", "C": "1", "P1": ""}),
        ("--K 5 --p-max 4 --winding-y 2", 2.275471, {"winding": "0", "winding_y": "2", "irrep": ""}),
        ("--K 5 --p-max 6 --aP 0.3 --aP-y -0.7", 9.008346, {"aP": "0.3", "aP_y": "-0.7"}),
    ],
)
def test_the_spectrum_command(capsys, options, M2, cells):
    words = f"spectrum {POINT} {options} --levels 1".split()
    assert main([*words, "--csv"]) == 0
    (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert float(row["M2"]) == pytest.approx(M2, rel=1e-6)
    assert row.items() >= (cells | {"dimensions": "3+1", "plaquette": "0.9"}).items()
    assert main(words) == 0
    assert str(M2)[:5] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("dimensions", "settings", "message"),
    [
        *(
            ("2+1", {name: 2}, rf"{name} needs dimensions 3\+1")
            for name in ("winding_y", "aP_y", "lambda4", "lambda5", "plaquette")
        ),
        ("2+1", {"irrep": "A1"}, r"irrep needs dimensions 3\+1.*give P1"),
        ("3+1", {"P1": 1}, r"P1 needs dimensions 2\+1.*give irrep"),
        *(("3+1", {name: 1}, rf"{name} needs dimensions 2\+1.*sixth order") for name in SIXTH_ORDER),
        ("3+1", {"scheme": "paper"}, r"scheme paper .* 2\+1"),
        ("3+1", {"lambda3": math.inf}, r"lambda3 = inf needs dimensions 2\+1.*large value"),
        ("3+1", {"irrep": "A1", "aP_y": 0.5}, "irrep is not a symmetry at aP_y = 0.5"),
        ("3+1", {"irrep": "A1", "winding_y": 2}, r"not symmetries at winding \(0, 2\)"),
        ("3+1", {"winding": 2, "aP_y": 0.5}, "aP_y = 0.5 .*needs winding 0"),
        ("3+1", {"winding_y": 2, "aP": 0.5}, "aP = 0.5 needs winding 0"),
        ("3+1", {"winding_y": 1}, "half-integer"),
        ("3+1", {"irrep": "T2"}, "irrep.*A1"),
        ("4", {}, r"dimensions.*3\+1"),
    ],
)
def test_a_setting_that_does_not_apply_is_refused(capsys, dimensions, settings, message):
    with pytest.raises(InputError, match=message):
        lctl.spectrum(K=3, m2=0.1, dimensions=dimensions, **settings)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    try:
        status = main(["spectrum", "--K=3", "--m2=0.1", f"--dimensions={dimensions}", *flags])
    except SystemExit as stop:
        status = stop.code
    out, err = capsys.readouterr()
    assert (status, out) == (2, "")
    assert err


def test_an_operator_refuses_the_terms_of_the_other_dimension():
    planar = lctl.Basis(lctl.Truncation(3), lctl.Sector(1, 1))
    square = lctl.Basis(lctl.Truncation(3, dimensions="3+1"), lctl.Sector(C=1, irrep="A1"))
    for basis, other, name in ((planar, square, "plaquette"), (square, planar, "sextic1")):
        H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
        with pytest.raises(InputError, match=f"{name} needs dimensions"):
            H.term(name)
        with pytest.raises(InputError, match=f"{name} needs dimensions"):
            H.with_couplings(lctl.Couplings(**{name: 1}))
        with pytest.raises(InputError, match="does not cover"):
            H.on(other)
