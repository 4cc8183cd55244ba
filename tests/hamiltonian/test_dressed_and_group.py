"""The counterterm of scheme `dressed`, and SU(N) against U(N)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import words

import lctl
from lctl import Basis, Couplings, Hamiltonian, InputError, Sector, Truncation, vertex_tables
from lctl.observables import term_expectations
from lctl.parameters import matching_sectors
from lctl.terms import terms_of

TESTS = Path(__file__).parents[1]
CHECKS = [
    pd.read_csv(path, comment="#")
    for path in sorted(TESTS.glob("reference/check_*.csv"))
    if path.stem not in ("check_values", "check_sources", "check_pion")
]
COUPLINGS = Couplings(-0.47, -0.25, 100)


@pytest.mark.parametrize(
    "rows", [rows for table in CHECKS for _, rows in table.groupby(list(table)[:-2], dropna=False)]
)
def test_check_values(rows):
    arguments = rows.iloc[0].drop(["level", "M2"]).dropna().to_dict()
    arguments |= {name: int(arguments[name]) for name in ("P1", "C") if name in arguments}
    assert list(lctl.spectrum(**arguments, levels=len(rows)).M2) == pytest.approx(list(rows.M2), rel=1e-5)


@pytest.mark.parametrize("group", ["SU", "U"])
@pytest.mark.parametrize(
    ("truncation", "aP"),
    [
        (Truncation(4), 0),
        (Truncation(6, 2), 0.4),
        (Truncation(6, 5), 0),
        (Truncation(5, 6), 0.7),
        (Truncation(6, 6, 2), 0),
        (Truncation(4.5, 5, 1, True), 0),
        (Truncation(4.5, 2, 1, True), 0),
        (Truncation(0.5, None, 1, True), 0),
    ],
    ids=str,
)
def test_against_brute_force(truncation, aP, group):
    tables = vertex_tables(0.1, "dressed", 0.3, group)
    for sector in matching_sectors(Sector(), truncation.winding, aP):
        H = Hamiltonian(Basis(truncation, sector), tables, COUPLINGS, aP)
        problem = (truncation.K, truncation.p_max, truncation.winding, tables, COUPLINGS)
        expected = words.spectrum(*problem, **words.labels(sector), aP=aP, one_link=truncation.one_link)
        np.testing.assert_allclose(np.linalg.eigvalsh(H.to_dense()), expected, atol=1e-8)
        np.testing.assert_allclose(H.to_sparse().toarray(), H.to_dense(), atol=1e-8)


def dressed(p_max, counterterm=None):
    basis = Basis(Truncation(6, p_max), Sector(1, 1))
    return Hamiltonian(basis, vertex_tables(0.065, "dressed", counterterm), COUPLINGS)


def test_a_smaller_p_max_has_no_counterterm_on_its_own_longest_words():
    np.testing.assert_allclose(dressed(6).truncated(4).to_dense(), dressed(4).to_dense(), atol=1e-12)


def test_the_terms_add_up_and_the_counterterm_is_a_derivative():
    H, found = dressed(6), lctl.solve(dressed(6), 3)
    terms = term_expectations(found)
    total = terms["gauge"] + sum(getattr(COUPLINGS, name) * terms[name] for name in terms_of("2+1"))
    assert total == pytest.approx(found.M2)
    change = dressed(6, 1.115).to_dense() - H.to_dense()
    np.testing.assert_allclose(H.term("counterterm").to_dense(), change, atol=1e-10)


@pytest.mark.parametrize(("C", "aP", "differ"), [(1, 0.5, False), (-1, 0, False), (-1, 0.5, True)])
def test_the_groups_differ_only_for_moving_states_of_negative_C(C, aP, differ):
    SU, U = (lctl.spectrum(K=6, p_max=4, m2=0.065, C=C, aP=aP, group=group).M2 for group in ("SU", "U"))
    assert (np.abs(SU - U).max() > 1e-3) if differ else np.allclose(SU, U, atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"counterterm": 0.1}, "needs scheme dressed"),
        ({"scheme": "dressed", "counterterm": np.nan}, "counterterm = nan"),
        ({"group": "SO"}, "choose from SU, U"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        lctl.spectrum(K=4, m2=0.1, **settings)


def residual(found):
    return np.abs(found.hamiltonian.apply(found.vectors) - found.M2[:, None] * found.vectors).max()


def test_stored_states_keep_their_counterterm_and_group(tmp_path):
    for group in ("SU", "U"):
        levels = lctl.spectrum(K=5, m2=0.1, C=-1, aP=0.5, scheme="dressed", counterterm=0.2, group=group)
        lctl.save_wavefunctions(tmp_path / "states.npz", levels.by_sector)
        assert residual(*lctl.load_wavefunctions(tmp_path / "states.npz").values()) < 1e-6


def test_moving_states_of_format_1_open_as_those_of_U():
    found = lctl.load_wavefunctions(TESTS / "store" / "moving_format_1.npz")[Sector(C=-1)]
    assert found.hamiltonian.tables.group == "U"
    assert residual(found) < 1e-8
