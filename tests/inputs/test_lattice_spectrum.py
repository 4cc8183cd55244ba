import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lctl.errors import InputError
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.inputs.lattice_cells import parse_mass
from lctl.inputs.lattice_level import LatticeLevel

LEVELS = [
    LatticeLevel(0, 1, 1, 0, 4.065, 0.055),
    LatticeLevel(0, 1, 1, 1, 6.18, 0.13),
    LatticeLevel(0, 1, -1, 0, 9.47, 1.16),
    LatticeLevel(2, -1, 1, 0, 6.89, 0.21),
]
HEADER = "J,P1,C,excitation,M_over_sqrt_sigma,error\n"
ROWS = ["0,1,1,0,4.065,0.055\n", "0,1,1,1,6.18,0.13\n", "0,1,-1,0,9.47,1.16\n", "2,-1,1,0,6.89,0.21\n"]
PLAIN = HEADER + "".join(ROWS)
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
SPREADSHEET = ("Glueballs, N = ∞;;;;;\n;;;;;\n" + SEMICOLONS.upper().replace("\n2", "\n;;;;;\n2")).replace(
    "-", "−"
)
PAPER = "state,M/√σ\n0++,4.065(55)\n0++*,6.18(13)\n0+-,9.47(1.16)\n2-+,6.89(21)\n"
LATEX = r"""\begin{tabular}{cc}
$J^{PC}$ & $m_G/\sqrt{\sigma}$ \\ \hline
$0^{++}$ & 4.065(55) \\
$0^{++\star}$ & $6.18 \pm 0.13$ \\
$0^{+-}$ & 9.47(116) \\
$2^{-+}$ & 6.89(21) \\ \hline
\end{tabular}
"""
FORMS = {
    "plain": PLAIN,
    "byte-order mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal commas": '"' + SEMICOLONS.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "spreadsheet": SPREADSHEET,
    "spreadsheet in UTF-16": SPREADSHEET.replace(";", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "Windows code page": "state;M_over_sqrt_sigma\n0++;4,065 ± 0,055\n0++*;6,18 ± 0,13\n"
    "0+–;9,47 ± 1,16\n2–+;6,89 ± 0,21\n".encode("cp1252"),
    "rows in another order": HEADER + "".join(reversed(ROWS)),
    "excitations by mass": "J,P,C,M/√σ\n0,+,+,6.18(13)\n0,+,+,4.065(55)\n0,+,-,9.47(116)\n2,-,+,6.89(21)",
    "other columns": "".join(f"note,{line}" for line in [HEADER, *ROWS]),
    "numpy.savetxt": "# " + PLAIN.replace(",", " "),
    "paper": PAPER,
    "superscripts": PAPER.replace("++", "⁺⁺").replace("+-", "⁺⁻").replace("-+", "⁻⁺"),
    "LaTeX": LATEX,
    "Markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in PAPER.split()).replace(
        "|\n", "|\n|---|---|\n", 1
    ),
    "code block": f"```csv\n{PLAIN}```\n",
}


def read(folder, content):
    path = folder / "spectrum.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_lattice_spectrum(path)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_levels(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == LEVELS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,1,1,0,6,88,0,16", "write decimals with a point"),
        ("2,1,1,0,6.88", "fills 5 of 6 columns"),
        ("2,1,1,0,6.88,", "has no error"),
        ("2,1,1,0,nan,0.16", "finite number"),
        ("2,1,1,0,-6.88,0.16", "must be positive"),
        ("2,1,1,0,6880,0.16", "lost the decimal point"),
        ("2,1,1,0,06.Aug,0.16", "spreadsheet's date"),
        ("#NAME?,1,1,0,6.88,0.16", "spreadsheet's date, formula or error"),
        ("2,1,1,0,0.16,6.88", "order of the columns"),
        ("2,1,1,0,6.88(16),0.3", "contradicts"),
        ("2,1,1,0,6.88(16)(4),", "combine its errors"),
        ("2,0,1,0,6.88,0.16", "P1 = '0'"),
        ("2,1,1,1,6.88,0.16", "has no 2++ below it"),
        ("0,1,1,1,6.3,0.1", "also in row 3"),
        ("0,1,1,2,5.0,0.1", "is lighter"),
        ('2,1,1,0,"6.88,0.16', "unmatched quote"),
        (HEADER, "second header"),
    ],
)
def test_an_ambiguous_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, PLAIN + row)
    message = str(caught.value)
    assert "spectrum.csv, row 6: " in message
    assert cause in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("".join(ROWS), "no header"),
        (ROWS[0] + HEADER + ROWS[2], "row 1: .* above the header"),
        (PLAIN.replace("M_over_sqrt_sigma", "M2_over_sigma"), "no column M_over_sqrt_sigma"),
        (PAPER + "2±-,7.9(3)", "row 6: .* its own row"),
        ("state,N,M/√σ\n0++,2,4.718(43)\n0++,3,4.329(41)", "row 3: .* one number of colours"),
        ("state,J,M/√σ\n0++,2,4.065(55)", "row 2: .* contradicts J"),
        (b"PK\x03\x04", "export it as CSV"),
        (PLAIN.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_misspelt_name_lists_the_shipped_spectra():
    with pytest.raises(InputError, match="teper_1998, athenodorou_teper_2016"):
        read_lattice_spectrum("teper1998")


@pytest.mark.parametrize(
    ("name", "count", "lightest"),
    [("teper_1998", 19, (4.065, 0.055)), ("athenodorou_teper_2016", 47, (4.116, 0.006))],
)
def test_shipped_spectra(name, count, lightest):
    levels = read_lattice_spectrum(name)
    assert len({level.label for level in levels}) == count
    assert levels[0] == LatticeLevel(0, 1, 1, 0, *lightest)


@settings(derandomize=True, database=None, deadline=None)
@given(st.text("0123456789.,()+-±eE ", max_size=12))
def test_any_cell_is_a_sensible_mass_or_is_refused(cell):
    try:
        mass, error = parse_mass(cell)
    except InputError as problem:
        assert "M_over_sqrt_sigma" in str(problem)
    else:
        assert 0 < mass < 100
        assert error is None or error >= 0
