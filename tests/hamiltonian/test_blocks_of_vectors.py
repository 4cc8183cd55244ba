"""Vectors side by side give what each gives alone, for every kind of operator and any cut into pieces."""

import math

import numpy as np
import pytest

import lctl
from lctl.basis.open_words import OpenTruncation
from lctl.hamiltonian import base, layout, pieces
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.parameters import MesonTruncation
from lctl.terms import quark_couplings

TABLES = lctl.vertex_tables(0.065, "dressed")
SEXTIC = lctl.Couplings(-0.2, -0.4, 30, sextic1=0.2, sextic3=-0.1, sextic5=0.3, tau=0.4)
CORNERS = lctl.Couplings(-0.2, 0.1, 30, lambda4=-0.2, plaquette=0.7)
QUARKS = quark_couplings(CORNERS, quark_mass=0.6, kappa_S=0.4, kappa_A=0.3, hyperfine=0.2, quark_shift=0.1)


def loops(truncation, couplings, aP=0.0, threads=None, **labels):
    return hamiltonian_on(truncation, lctl.Sector(**labels), TABLES, couplings, aP, threads)


OPERATORS = {
    "at rest": lambda: loops(lctl.Truncation(8, 8), SEXTIC, P1=1, C=1),
    "moving": lambda: loops(lctl.Truncation(7, 8), SEXTIC, 0.7, C=-1),
    "forbidden state": lambda: loops(lctl.Truncation(7, 6), lctl.Couplings(0.1, 0.2, math.inf), P1=1, C=1),
    "one link": lambda: loops(lctl.Truncation(5.5, 7, 1, True), SEXTIC, reversal=1),
    "3+1": lambda: loops(lctl.Truncation(5, 6, dimensions="3+1"), CORNERS, 0.4, C=1),
    "sources": lambda: SourceHamiltonian(OpenTruncation(0, 5, 6), 2.0, 3.0, TABLES, SEXTIC),
    "mesons": lambda: loops(MesonTruncation(6, 3), QUARKS, 0.5, C=1),
}


@pytest.mark.parametrize("row", [16, pieces._ROW])
@pytest.mark.parametrize("name", OPERATORS)
def test_a_block_is_its_columns(name, row, monkeypatch):
    operator = OPERATORS[name]()
    columns = np.random.default_rng(0).standard_normal((operator.size, 2 * layout.BLOCK + 5))
    alone = np.transpose([operator @ column for column in columns.T])
    monkeypatch.setattr(pieces, "_ROW", row)
    monkeypatch.setattr(base, "_KERNEL_TABLES", {})
    close = {"rtol": 0, "atol": 1e-13 * np.abs(alone).max()}
    for count in (1, 3, layout.BLOCK, columns.shape[1]):
        np.testing.assert_allclose(operator @ columns[:, :count].copy(), alone[:, :count], **close)
        np.testing.assert_allclose(operator.apply(columns.T[:count]), alone.T[:count], **close)


@pytest.mark.parametrize(
    ("truncation", "couplings", "labels"),
    [(lctl.Truncation(14, 8), SEXTIC, {"P1": 1, "C": 1}), (MesonTruncation(9, 3), QUARKS, {"C": 1})],
    ids=["loops", "mesons"],
)
def test_a_block_has_the_same_sums_on_any_number_of_threads(truncation, couplings, labels):
    one, three = (loops(truncation, couplings, threads=threads, **labels) for threads in (1, 3))
    columns = np.random.default_rng(0).standard_normal((one.size, layout.BLOCK))
    assert np.array_equal(one @ columns, three @ columns)
