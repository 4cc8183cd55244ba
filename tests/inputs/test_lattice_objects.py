import numpy as np
import pandas as pd
import pytest

from lctl.errors import InputError
from lctl.inputs.lattice import SHIPPED, read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of

LEVELS = [
    LatticeLevel(0, 1, 1, 0, 4.07, 0.05),
    LatticeLevel(0, 1, 1, 1, 6.18, 0.13),
    LatticeLevel(2, -1, 1, 0, 6.89, 0.21),
]
COLUMNS = {"state": ["0++", "0++*", "2-+"], "M/√σ": [4.07, 6.18, 6.89], "error": [0.05, 0.13, 0.21]}
FRAME = pd.DataFrame(COLUMNS)
BY_STATE = {"0++": (4.07, 0.05), "2-+": "6.89(21)", "0++*": np.array([6.18, 0.13])}
FORMS = {
    "frame": FRAME,
    "reordered frame": FRAME.iloc[::-1],
    "states in the index": FRAME.set_index("state"),
    "states in both": FRAME.set_index("state", drop=False),
    "unnamed index": FRAME.set_index("state").rename_axis(None),
    "index read back from a file": FRAME.rename(columns={"state": "Unnamed: 0"}),
    "labels in the index": pd.DataFrame(LEVELS).set_index(["J", "P1", "C"]),
    "excitations by mass": pd.DataFrame(LEVELS).drop(columns="excitation").astype(float),
    "single precision": FRAME.astype({"M/√σ": "float32"}),
    "columns": COLUMNS,
    "to_dict": FRAME.to_dict(),
    "rows": FRAME.to_dict("records"),
    "rows by state": FRAME.set_index("state").to_dict("index"),
    "by state": BY_STATE,
    "series": pd.Series(BY_STATE),
    "levels": LEVELS[::-1],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_levels(form):
    assert read_lattice_spectrum(FORMS[form]) == LEVELS


@pytest.mark.parametrize("name", SHIPPED)
def test_levels_keep_their_dimensions(name):
    levels = read_lattice_spectrum(name)
    again = read_lattice_spectrum(iter(levels))
    assert (again, dimensions_of(again)) == (levels, SHIPPED[name])
    with pytest.raises(InputError, match="labels a spectrum in"):
        read_lattice_spectrum(levels, "2+1" if SHIPPED[name] == "3+1" else "3+1")


def test_plain_levels_take_the_dimensions_given():
    assert dimensions_of(read_lattice_spectrum(LEVELS, "3+1")) == "3+1"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"0++": 4.07}, "row 1: .* has no error"),
        ({"0++": (4.07, None)}, "has no error"),
        ({"0++": (4.07, 0.05, 0.02)}, "combine its errors"),
        ({"0++": (4.07, -0.05)}, "0 or more"),
        ({"0++": (0.05, 4.07)}, "not smaller"),
        ({"0++": (np.nan, 0.05)}, "finite number"),
        ({"0++": "4.07(5)", "0++**": "7.99(22)"}, r"row 2: .* no 0\+\+\* below"),
        ({"scalar": "4.07(5)"}, "state = 'scalar'"),
        (COLUMNS | {"error": [0.05]}, "one length"),
        (FRAME.assign(error=[0.05, np.nan, 0.21]), "row 2: .* has no error"),
        (FRAME.assign(N=[2, 3, 3]), "one number of colours"),
        (FRAME.assign(unit="MeV"), "rescales"),
        (FRAME.rename(columns={"M/√σ": "mass"}), "no column M_over_sqrt_sigma"),
        (FRAME.drop(columns="state"), "no column J"),
        (pd.concat([FRAME, FRAME.error], axis=1), "two columns give error"),
        (pd.concat([FRAME, FRAME]), "also in row"),
        (pd.Series(BY_STATE, name="M2_over_sigma"), "is named 'M2_over_sigma'"),
        ([LEVELS[0]._replace(P1=0)], "P1 = '0'"),
        ([("0++", 4.07, 0.05)], "not a lattice spectrum"),
        (None, "not a lattice spectrum"),
        ({}, "is empty"),
        ([], "is empty"),
        (FRAME[:0], "is empty"),
    ],
)
def test_what_cannot_be_used_says_why(source, cause):
    with pytest.raises(InputError, match=cause):
        read_lattice_spectrum(source)
