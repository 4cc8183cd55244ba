"""Tables labelled J^PC, and tables of the wrong dimension."""

import pickle
import re

import pytest

from lctl.errors import InputError, PhysicsWarning
from lctl.inputs.lattice import SHIPPED, lattice_path, read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of

LEVELS = [
    LatticeLevel(0, 1, 1, 0, 3.072, 0.014),
    LatticeLevel(0, -1, 1, 0, 4.711, 0.026),
    LatticeLevel(1, 1, -1, 0, 5.76, 0.025),
    LatticeLevel(2, 1, 1, 0, 4.599, 0.014),
    LatticeLevel(2, 1, 1, 1, 6.582, 0.036),
]
ROWS = [
    ("0^{++}", "3.072(14)"),
    ("2^{++}", "4.599(14)"),
    ("0^{-+}", "4.711(26)"),
    ("1^{+-}", "5.760(25)"),
    ("2^{++*}", "6.582(36)"),
]


def read(tmp_path, text, dimensions=None):
    (tmp_path / "table.txt").write_text(text, encoding="utf-8")
    return read_lattice_spectrum(tmp_path / "table.txt", dimensions)


def test_the_shipped_spectrum_in_3plus1():
    levels = read_lattice_spectrum("athenodorou_teper_2021")
    assert len(levels) == 17
    assert set(LEVELS) < set(levels)


@pytest.mark.parametrize("heading", ["J^PC", "J^{PC}", "JPC", "Jᴾᶜ"])
@pytest.mark.parametrize("line", ["{},{}", "{} {}", "| {} | {} |", r"${}$ & {} \\"])
def test_labels_as_papers_write_them(tmp_path, heading, line):
    text = "\n".join(line.format(*row) for row in [(heading, "M/√σ"), *ROWS])
    assert read(tmp_path, text, "3+1") == read(tmp_path, text) == LEVELS


def test_the_bars_of_markdown_are_not_a_modulus(tmp_path):
    assert read(tmp_path, "|J|P|C|M/√σ|\n|-|-|-|-|\n|0|+|+|3.072(14)|", "3+1") == LEVELS[:1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("J^PC,M/√σ\nA1++,3.07(1)", "A1"),
        ("state,M/√σ\n$T_2^{++*}$,6.58(4)", "T2"),
        ("state,M/√σ\nE⁻⁺,6.03(4)", "E"),
        ("J,P,C,M/√σ\nT1,+,-,5.76(3)", "T1"),
        ("R^{PC},M/√σ\nA1++,3.07(1)", "R"),
        ("irrep,P,C,M/√σ\nA1,+,+,3.07(1)", "irrep"),
    ],
)
def test_irreps_of_the_cube_are_refused_by_name(tmp_path, text, name):
    with pytest.raises(InputError, match=f"{name}.* cubic group.*continuum spin J"):
        read(tmp_path, text)


def test_an_irrep_beside_the_spin_is_ignored(tmp_path):
    assert read(tmp_path, "R^PC,J^PC,M/√σ\nA1++,0++,3.072(14)", "3+1") == LEVELS[:1]


@pytest.mark.parametrize(("name", "own"), SHIPPED.items())
def test_a_shipped_spectrum_keeps_to_its_dimension(name, own):
    assert read_lattice_spectrum(name, own) == read_lattice_spectrum(name)
    for source in (name, lattice_path(name)):
        with pytest.raises(InputError, match=f"{name} is a spectrum in .* give .*teper"):
            read_lattice_spectrum(source, "2+1" if own == "3+1" else "3+1")


@pytest.mark.parametrize(
    "labels", ["J,P1,C,{}\n0,+,+", "|J|,P,C,{}\n0,+,+", "$|J|^{{PC}}$,{}\n0++", "J^{{P_1 C}},{}\n0++"]
)
def test_headings_of_2plus1_are_refused_in_3plus1(tmp_path, labels):
    text = labels.format("M/√σ") + ",3.072(14)"
    assert read(tmp_path, text) == read(tmp_path, text, "2+1") == LEVELS[:1]
    with pytest.raises(InputError, match=r"row 1: .* in 2\+1 dimensions.*J\^PC"):
        read(tmp_path, text, "3+1")


def test_unknown_dimensions_are_refused():
    with pytest.raises(InputError, match="dimensions"):
        read_lattice_spectrum("teper_1998", "4")


def with_column(heading, cell):
    return f"state,M/√σ,{heading}\n0++,3.072(14),{cell}\n2++,4.599(14),{cell}"


def with_title(title):
    return f"{title}\nstate,M/√σ\n0++,3.072(14)"


@pytest.mark.parametrize(
    ("text", "own"),
    [
        *[(with_column(h, "4"), "3+1") for h in ("dim", "D", "d", "Dimensions", "n_dim", "space-time")],
        *[(with_column("dim", cell), "3+1") for cell in ("3+1", "4.0", "4D", "(3 + 1)d", "D=4", "$3+1$")],
        *[(with_column("dim", cell), "2+1") for cell in ("2+1", "2", "2+1D")],
        (with_column("spacetime dimension", "3"), "2+1"),
        (with_column("spatial dimensions", "3"), "3+1"),
        (with_column("theory", "SU(3) 4D"), "3+1"),
        ("J,P1,C,M/√σ,dim\n0,+,+,3.072(14),4", "3+1"),
        ("J,P1,C,M/√σ,dim\n0,+,+,3.072(14),3", "2+1"),
        (with_title("# P is the parity of three-dimensional space."), "3+1"),
        (with_title("# In three-dimensional spacetime."), "2+1"),
        ("# in 3+1\n" + with_column("d", "3"), "3+1"),
        *[(with_title(t), "3+1") for t in ("# D = 4", "Glueballs in four dimensions", "# N_f = 2+1, 4D")],
        *[
            (with_title(t), "2+1")
            for t in ("# SU(N) in 2+1", r"\caption{In $D=2{+}1$.}", "(2+1)-dimensional")
        ],
    ],
)
def test_a_table_that_says_its_dimensions_keeps_to_them(tmp_path, text, own):
    assert dimensions_of(read(tmp_path, text)) == dimensions_of(read(tmp_path, text, own)) == own
    with pytest.raises(InputError, match=rf"row \d: .* in {re.escape(own)} dimensions"):
        read(tmp_path, text, "2+1" if own == "3+1" else "3+1")


@pytest.mark.parametrize("title", ["# Table 3", "# 2+1 flavours", "# 2+1, to compare with 3+1", "# Table 4d"])
def test_prose_that_does_not_say(tmp_path, title):
    assert dimensions_of(read(tmp_path, with_title(title))) is None


@pytest.mark.parametrize("text", [with_column("dim", "3"), with_title("# D=3")])
def test_a_bare_3_is_never_taken_silently(tmp_path, text):
    with pytest.warns(PhysicsWarning, match="may count only space"):
        assert dimensions_of(read(tmp_path, text, "2+1")) == "2+1"
    with pytest.raises(InputError, match=r"write 3\+1 if it counts only space"):
        read(tmp_path, text, "3+1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_column("dim", "5"), "dim = '5' names no spacetime"),
        (with_column("D", "3") + "\n0-+,4.7(1),4", "D = '4' contradicts"),
        ("# in 2+1\n" + with_column("D", "4"), "contradicts"),
        ("state,M/√σ\n# 2+1\n0++,4.1(1)\n# 3+1\n2++,4.6(1)", "contradicts"),
    ],
)
def test_other_or_mixed_dimensions_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_levels_remember_their_dimensions():
    levels = read_lattice_spectrum("athenodorou_teper_2021")
    kept = pickle.loads(pickle.dumps([level._replace(error=0.1) for level in levels[:3]]))
    assert dimensions_of(kept) == "3+1" and dimensions_of(LEVELS) is None
    assert repr(levels[0]) == repr(LEVELS[0])
    with pytest.raises(InputError, match="mix"):
        dimensions_of(kept + read_lattice_spectrum("teper_1998"))
