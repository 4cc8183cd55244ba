"""`lctl mesons`, and through it every check value."""

import csv
import io

import pytest
from mesons.brute_force import Meson
from mesons.check_values import CASES

from lctl.cli import main

SMALL = "--K 4 --p-max 2 --m2 0.0158 --quark-mass 0.5 --kappa-S 0.6"


def run(capsys, words):
    status = main(["mesons", *(words.split() if isinstance(words, str) else words)])
    return status, *capsys.readouterr()


def rows(capsys, words):
    status, out, err = run(capsys, words)
    assert status == 0, err
    return list(csv.DictReader(io.StringIO(out)))


def levels(capsys, words):
    return [float(row["M2"]) for row in rows(capsys, words)]


@pytest.mark.parametrize(("cells", "M2"), CASES)
def test_the_check_values(capsys, cells, M2):
    flags = [word for name, cell in cells.items() for word in (f"--{name}", cell)]
    assert levels(capsys, [*flags, "--levels", str(len(M2)), "--csv"]) == pytest.approx(M2, abs=1e-5)


def test_a_printed_row_gives_itself_back(capsys):
    (row,) = rows(capsys, f"{SMALL} --antiquark-mass 0 --aP 0.3 --aP-y -0.2 --scheme exact --levels 1 --csv")
    flags = [f"--{name}={cell}" for name, cell in row.items() if name not in ("level", "M2", "residual")]
    assert rows(capsys, [*flags, "--levels=1", "--csv"]) == [row]
    plain = Meson(4, 2, 0.0158, 0, 0.3, -0.2, quark_mass=0.5, antiquark_mass=0, kappa_S=0.6)
    assert float(row["M2"]) == pytest.approx(plain.spectrum()[0], abs=1e-5)


def test_the_text_names_the_point_and_each_sector(capsys):
    status, out, err = run(capsys, f"{SMALL} --hyperfine 0.2 --antiquark-mass 0 --levels 2")
    point, heading, pion, _ = out.splitlines()
    assert (status, err) == (0, "")
    for setting in (
        "mesons",
        "scheme = dressed",
        "counterterm = 0.25",
        "antiquark_mass = 0.0",
        "kappa_S = 0.6",
    ):
        assert setting in point
    assert "M2 [g²N/a²]" in heading and "A2" in pion and "kappa_A" not in point


def test_an_empty_sector_still_has_its_columns(capsys):
    status, out, err = run(capsys, "--K 4 --p-max 0 --m2 0.1 --irrep B1 --csv")
    assert (status, out.count("\n")) == (0, 1) and "M2" in out and "states" in err


def test_a_term_of_one_s_own(capsys, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "import lctl\n"
        "heavier = lctl.Term('heavier', lambda steps, k, new_steps, new_k: (len(new_k) == 1) / k[0])\n"
    )
    point = "--K 2 --m2 0.1 --irrep B1 --C 1 --levels 1 --csv"
    # The one link has k = 1, so its term is K/k.
    (before,), (after,) = levels(capsys, point), levels(capsys, f"{point} --term {file}:heavier=0.1")
    assert after - before == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--dimensions 2+1", "two transverse axes"),
        ("--scheme paper", "whole momenta"),
        ("--scheme dlcq", "whole momenta"),
        ("--winding 1", "open chain"),
        ("--P1 -1", "give --irrep"),
        ("--lambda3 100", "closed loop"),
        ("--sextic1 1", "needs dimensions 2+1"),
        ("--antiquark-mass 1 --C 1", "differ in mass"),
        ("--irrep A2 --aP 0.5", "irrep"),
        ("--K 4.5", "whole number"),
        ("--K 100 --p-max 30", "states"),
        ("--p-max -1", "p_max = -1"),
        ("--quark-mass -1", "quark_mass = -1"),
        ("--kappa-A nan", "kappa_A = nan"),
        ("--antiquark-mass nan", "antiquark_mass = nan"),
        ("--aP nan", "aP = nan"),
        ("--scheme exact --counterterm 0.1", "counterterm"),
        ("--K= --quark_mas=", "unrecognized arguments: --quark_mas="),
    ],
)
def test_what_mesons_lack_is_refused_in_one_line(capsys, options, reason):
    status, out, err = run(capsys, f"{SMALL} {options}")
    assert status != 0 and (out, err.count("\n")) == ("", 1) and reason in err
