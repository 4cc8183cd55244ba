"""Pasted and generated tables are read, and whatever changes their meaning is understood or named."""

import doctest
import io

import numpy as np
import pandas as pd
import pytest

import lctl
from lctl.inputs import lattice

pytestmark = pytest.mark.filterwarnings("ignore:the lattice table has columns of numbers")

LEVELS = [(0, 1, 1, 0, 4.065, 0.055), (0, 1, 1, 1, 6.18, 0.13), (0, 1, -1, 0, 9.47, 1.16)]
NUMBERS = pd.DataFrame(LEVELS, columns=["J", "P1", "C", "excitation", "M_over_sqrt_sigma", "error"])
LABELS = NUMBERS.iloc[:, 4:].set_axis(["0++", "0++*", "0+-"])
FRAMES = {
    "numbers": NUMBERS,
    "unmarked": NUMBERS.drop(columns="excitation"),
    "unnamed index": LABELS,
    "named index": LABELS.rename_axis("state"),
    "labels": LABELS.rename_axis("state").reset_index(),
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "mine.txt").write_text(text, encoding="utf-8")
        return lctl.read_lattice_spectrum(tmp_path / "mine.txt")

    return read


@pytest.mark.parametrize("method", ["to_csv", "to_latex", "to_string"])
@pytest.mark.parametrize("frame", FRAMES)
def test_pandas(read, frame, method):
    assert read(getattr(FRAMES[frame], method)()) == LEVELS
    if "index" not in frame:
        assert read(getattr(FRAMES[frame], method)(index=False)) == LEVELS


@pytest.mark.parametrize("delimiter", " ,\t")
def test_savetxt(read, delimiter):
    file = io.StringIO()
    np.savetxt(file, NUMBERS, delimiter=delimiter, header=delimiter.join(NUMBERS))
    assert read(file.getvalue()) == LEVELS


@pytest.mark.parametrize(
    "text",
    [
        "state M/√σ\n0++ 4.065 +- 0.055\n0++* 6.18 (13)  # fine\n0+- 9.47 \\pm 1.16",
        "state M / √σ error\n0++ 4.065 +- 0.055\n0++* 6.18 (13)\n0+- 9.47 ± 1.16",
        "state M/√σ +- error\n0++ 4.065 +- 0.055\n0++* 6.18 +/- 0.13\n0+- 9.47 +-1.16",
        "state,M/√σ\n0++,0.4065(55)e1\n0++*,(61.8 ± 1.3) × 10⁻¹\n0+-,0.947(116) \\times 10^{1}",
        "|**state**|M/√σ|\n|:-|-:|\n| **0++** | 4.065(55) |\n| 0++\\* | 6.18(13) |\n| `0+-` | 9.47(116) |",
        "state,note,aM,M/√σ,N\n0++,ground,0.4,4.065(55),3\n0++,excited,0.6,6.18(13),3\n0+-,,0.9,9.47(116),3",
        "state,level,fit_low,N limit,M/√σ\n0++,0,2,a,4.065(55)\n0++*,1,3,b,6.18(13)\n0+-,0,2,a,9.47(116)",
        "state,level,chi2,M/√σ\n0++,0,0.3,4.065(55)\n0++,1,1.1,6.18(13)\n0+-,0,1,9.47(116)",
        r"""\begin{table}
\centering
\begin{tabular}{c|c} \toprule
state & \multicolumn{1}{c}{$m/\sqrt{\sigma}$} \\[2pt] \cline{1-2}
% 0++ & 1.0(1) \\
$0^{++}$ & $4.065\,(55)$ \\ % checked
$0^{++*}$ & \textbf{6.18(13)} \\
$0^{+-}$ & 9.47 $\pm$ 1.16 \\ \hline\hline
\end{tabular}
\caption{Glueballs, with errors, in units of $\sqrt\sigma$.}
\end{table}""",
    ],
)
def test_pasted(read, text):
    assert read(text) == LEVELS


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("error (%)", "1.25"),
        ("% error", "1.25"),
        ("rel. error [\\%]", "1.25"),
        ("error", "1.25 %"),
        ("rel_err", "0.0125"),
        ("error/(M/√σ)", "0.0125"),
        ("error", "5×10^-2"),
        ("error,error (%)", "0.05,1.3"),
        ("stat,sys,error", "0.03,0.04,0.05"),
    ],
)
def test_every_form_of_one_error(read, heading, cells):
    assert read(f"state,M/√σ,{heading}\n0++,4.0,{cells}") == [(0, 1, 1, 0, 4.0, 0.05)]


def test_per_cent_between_spaces(read):
    assert read("state M/√σ error (%)\n0++ 4.065 1.35")[0].error == 0.0548775
    assert read("state M/√σ\n0++ 4.065 +- 1.35 %")[0].error == 0.0548775


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[
            (f"state,{h}\n0++,4.0(1)", "no column M_over")
            for h in ("M²/σ", "M/g²N", "aM", "M*√σ", "M/√σ ×10")
        ],
        ("state,M/√σ,error (MeV)\n0++,4.0,0.1", "MeV.* is not read"),
        ("state,M/√σ,error²\n0++,4.0,0.1", "error²"),
        ("state,M/√σ,error+\n0++,4.0,0.1", r"error\+"),
        ("state,M/√σ,error (‰)\n0++,4.0,1", "‰"),
        ("state,M/√σ,rel_err\n0++,4.0,0.5", "fraction or per cent"),
        ("state,M/√σ,error,error (%)\n0++,4.0,0.1,9", "contradicts"),
        ("state,M/√σ,aM,error\n0++,4.0,0.4,0.01", "error of 'aM'"),
        ("state,M/√σ,error,sys\n0++,4.0,0.1,0.1", "sys = .* combine"),
        ("state,M/√σ,error,err_down\n0++,4.0,0.1,0.2", "asymmetric"),
        ("state,M/√σ,error,\n0++,4.0,0.1,0.3", "no heading"),
        ("state,M/√σ,error,\n0++,1.7,0.1,GeV", "GeV"),
        ("state,M/√σ,error\n0++,4.0,0.1 # in %", "in %"),
        ("   J P1 C M/√σ error\n0 1 1 1 4.0 0.1", "6 cells under 5"),
        ("state,M/√σ,a√σ\n0++,4.0(1),0.5\n0++*,7.0(1),0.25", "a√σ = '0.25'"),
        ("state,M/√σ,unit\n0++,1.7(1),GeV", "unit = 'GeV'"),
        ("state,M/√σ,note\n0++,4.0(1),lower bound", "marks a bound"),
        ("# errors in %\nstate,M/√σ,error\n0++,4.0,1.3", "row 1: 'errors in %'"),
        ("state,M/√σ\n0++,4.0^{+0.1}_{-0.2}", "asymmetric"),
        ("state,M/√σ\n0++,4.0 ± 0.1 ± 0.2", "combine"),
        ("state,M/√σ\n0++,4.0 ± 1 × 10^-1", "power of ten"),
        ("state,M/√σ\n0++,1.7(1) GeV", "units of √σ"),
        ("state M/√σ\n0++ > 4.0(1)", "bound"),
        ("state,M/√σ\n0++,4.0(1)*", "footnote"),
        ("state,M/√σ\n¹0++,4.0(1)", "footnote"),
        ("beta,state,M/√σ\n6,0++,4.0(1)\n9,0++,4.5(1)", "beta = '9'"),
        ("β,state,M/√σ\n6,0++,4.0(1)\n9,0++*,6.5(1)", "β = '9'"),
        ("L,state,M/√σ\n16,0++,4.0(1)\n24,2++,6.5(1)", "L = '24'"),
        ("source,state,M/√σ\nA,0++,4.0(1)\nB,0++,4.5(1)", "source = 'B'"),
        ("state,M/√σ\n# beta = 6\n0++,4.0(1)\n# beta = 9\n0++,4.5(1)", "beta = 9"),
        ("state,M/√σ\n# beta = 6\n0++,4.0(1)\n# beta = 9\n0++*,6.5(1)", "beta = 9"),
        ("state,M/√σ\n0++,4.065(55)\n0++,4.116(6)", "repeats row 2"),
    ],
)
def test_refused_by_name(read, text, cause):
    with pytest.raises(lctl.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("name", lattice.SHIPPED)
def test_a_spectrum_prints_as_a_table_that_reads_back(read, name):
    levels = lctl.read_lattice_spectrum(name)
    assert len(repr(levels).splitlines()) == len(levels) + 1
    assert read(repr(levels)) == levels


def test_the_docstring_example():
    assert doctest.testmod(lattice) == (0, 3)


@pytest.mark.parametrize(
    "heading",
    [
        r"m_G/\surd\sigma",
        r"m_{G}/\surd{\sigma}",
        r"m_G/\sqrt\sigma",
        r"m_{\rm G}/\sqrt{\sigma_f}",
        r"\frac{m_G}{\sqrt{\sigma}}",
        r"\dfrac{M}{\surd \sigma}",
        r"\displaystyle{m_G \over \sqrt\sigma}",
        r"\boldsymbol{m_\mathrm{G}\big/\sigma^{1/2}}",
    ],
)
def test_latex_headings(read, heading):
    assert read(f"$J^{{PC}}$ & ${heading}$ \\\\\n$0^{{++}}$ & 4.065(55) \\\\") == LEVELS[:1]


@pytest.mark.parametrize(
    ("heading", "harmless", "changing"),
    [
        ("squared", "False", "True"),
        ("quantity", "M/√σ", "M²/σ"),
        ("error_type", "absolute", "fractional"),
        ("is_percent", "no", "yes"),
        ("CL", "68%", "95%"),
        ("representation", "fundamental", "adjoint"),
        ("rep", "A1++", "2A"),
        ("normalisation", r"\surd\sigma", "r0"),
        ("momentum", "0", "1"),
    ],
)
def test_a_column_that_says_what_the_numbers_are(read, heading, harmless, changing):
    assert read(f"state,M/√σ,{heading}\n0++,4.065(55),{harmless}") == LEVELS[:1]
    with pytest.raises(lctl.InputError, match=f"row 2: .* = '{changing}'"):
        read(f"state,M/√σ,{heading}\n0++,4.065(55),{changing}")


@pytest.mark.parametrize("heading", ["N_c", "Ncol", "N_f", "lattice spacing", "L_s", "beta_W", "g^2"])
def test_several_simulations_under_any_heading(read, heading):
    with pytest.raises(lctl.InputError, match="keep one number of colours"):
        read(f"state,M/√σ,{heading}\n0++,4.0(1),2\n2++,6.9(1),3")
