import csv
import io
import subprocess
import sys

import pytest

from lctl.cli import main

PUBLISHED = "--m2 0.065 --lambda1 -0.202 --lambda2 -5.5e-1 --lambda3 250"


def run(capsys, words):
    status = main(words.split())
    return status, *capsys.readouterr()


def column(text, name):
    return [row[name] for row in csv.DictReader(io.StringIO(text))]


@pytest.mark.parametrize(
    ("options", "states"),
    [("--K 7", "4117"), ("--K 14 --p-max 6 --P1 1 --C -1", "3740"), ("--K 7 --C +1", "2143")],
)
def test_basis_counts(capsys, options, states):
    status, out, _ = run(capsys, f"basis {options} --csv")
    assert (status, column(out, "states")) == (0, [states])
    assert f"{states} states" in run(capsys, f"basis {options}")[1]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--K 7 --p-max 6", [5.728885, 8.506147, 11.488119]),
        ("--K 7 --p-max 6 --group U --aP 0.5", [5.823745, 8.603134, 11.425493]),
        ("--K 7 --p-max 6 --group U --aP -0.5 --C -1", [8.603134]),
        ("--K 15/2 --p-max 7 --winding 3 --threads 2", [4.019916, 12.010190]),
    ],
)
def test_spectrum_merges_sectors(capsys, options, expected):
    status, out, err = run(capsys, f"spectrum {options} {PUBLISHED} --levels {len(expected)} --csv")
    assert status == 0 and err.count("\n") == 1 and "no scheme is named" in err
    assert [float(value) for value in column(out, "M2")] == pytest.approx(expected, rel=1e-5)


def test_remarks_stay_out_of_the_csv(capsys):
    status, out, err = run(
        capsys, "spectrum --K 2 --m2 0.1 --lambda1 -9 --lambda3 600 --scheme paper --levels 9 --csv"
    )
    assert (status, len(column(out, "M2"))) == (0, 4)
    assert all(remark in err for remark in ("tachyon: the lowest", "only 4 states", "lambda3 = 600"))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--K 7 --m2 -1e-3", "m2 = -0.001"),
        ("--K 7 --m2 nan", "m2 = nan"),
        ("--K 7 --m2 inf", "m2 = inf"),
        ("--K 7.5 --m2 0", "K = 7.5"),
        ("--K 7 --m2 0 --winding 1", "winding 1"),
        ("--K 7 --m2 0 --P1 2", "P1 = 2"),
        ("--K 7 --m2 0 --P1 1 --aP 0.5", "give C alone"),
        ("--K 7 --m2 0 --levels 0", "levels = 0"),
        ("--K 7 --m2 0 --threads 0", "threads = 0"),
        ("--K 7 --m2 0 --lambda3 -inf", "lambda3 = -inf"),
        ("--K 7 --m2 0 --scheme best", "best"),
        ("--K 100 --m2 0", "states"),
        ("--K 1e9 --m2 0", "K = 1e9"),
    ],
)
def test_bad_input_gets_one_line(capsys, options, named):
    status, out, err = run(capsys, f"spectrum {options}")
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert named in err


def test_counting_loads_neither_numba_nor_scipy():
    code = "import sys, lctl.cli as c; c.main(['basis', '--K=7']); print({'numba', 'scipy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def test_the_heading_has_the_unit_of_its_dimensions_and_a_zero_counterterm(capsys):
    _, out, _ = run(capsys, "spectrum --K 2 --m2 0.1 --dimensions 3+1 --scheme dressed --counterterm 0")
    assert "M2 [g²N/a²]" in out and "counterterm = 0.0" in out


@pytest.mark.parametrize(
    ("command", "default", "other"),
    [
        ("spectrum --K 4", "exact", "dressed"),
        ("potential --n 1 --L 0 --k-max 4 --K 4 --p-max 1", "exact", "dressed"),
        ("hagedorn --scale 4 --K 5 --probes 4", "dressed", "exact"),
    ],
)
def test_a_command_that_names_no_scheme_says_which_it_took(capsys, command, default, other):
    status, out, err = run(capsys, f"{command} {PUBLISHED} --csv")
    _, named_out, named_err = run(capsys, f"{command} {PUBLISHED} --csv --scheme {default}")
    (note,) = set(err.splitlines()) - set(named_err.splitlines())
    assert (status, out) == (0, named_out) and f"scheme {default};" in note and f"default to {other}" in note
