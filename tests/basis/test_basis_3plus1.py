from itertools import product

import pytest
from reference.moves import all_words

from lctl import Basis, Sector, Truncation, count_states
from lctl.errors import InputError

WINDINGS = [(0, 0), (1, 0), (0, -1), (1, 1), (2, 0), (0, 2), (-2, 1), (0, 3), (2, -2), (3, 1), (4, 0), (3, 3)]


@pytest.mark.parametrize(
    ("irrep", "states"),
    [("A1", [680, 576]), ("A2", [486, 504]), ("B1", [680, 576]), ("B2", [486, 504]), ("E", [1112, 1101])],
)
def test_known_counts(irrep, states):
    truncation, sectors = Truncation(7, 6, dimensions="3+1"), [Sector(C=C, irrep=irrep) for C in (1, -1)]
    assert [count_states(truncation, sector) for sector in sectors] == states
    assert [len(Basis(truncation, sector)) for sector in sectors] == states


@pytest.mark.parametrize(("x", "y"), WINDINGS)
def test_closed_forms_count_the_bases(x, y):
    net = abs(x) + abs(y)
    fewest = 3 if net == 1 else max(net, 2)
    for spare, longer, one_link in product(range(5), (0, 2, 4), {False, net == 1}):
        truncation = Truncation(fewest / 2 + spare, min(fewest + longer, 8), x, one_link, "3+1", y)
        sizes = {sector: len(Basis(truncation, sector)) for sector in truncation.sectors()}
        assert sizes == {sector: count_states(truncation, sector) for sector in sizes}
        assert count_states(truncation) == sum(size * each.multiplicity for each, size in sizes.items())
        for sector in truncation.sectors(aP_y=1) if not net else ():
            assert len(Basis(truncation, sector)) == count_states(truncation, sector)


@pytest.mark.parametrize(("K", "x", "y"), [(4, 0, 0), (3.5, 0, 1), (4, 1, -1), (4.5, 2, 1)])
def test_there_is_a_state_for_each_cyclic_word(K, x, y):
    traces = {min(word[i:] + word[:i] for i in range(len(word))) for word in all_words(K, 6, (x, y))}
    assert count_states(Truncation(K, 6, x, dimensions="3+1", winding_y=y)) == len(traces)


@pytest.mark.parametrize(("K", "x", "y"), [(4, 0, 0), (3.5, 0, -1), (3, 1, 1)])
def test_each_state_is_found_by_its_word(K, x, y):
    truncation = Truncation(K, 6, x, abs(x + y) == 1, "3+1", y)
    words = set(all_words(K, 6, (x, y), truncation.one_link))
    for basis in (Basis(truncation, sector) for sector in truncation.sectors()):
        named = [basis.word(state) for state in range(len(basis))]
        assert set(named) <= words
        assert [basis.index(word) for word in named] == list(range(len(basis)))


def test_a_word_of_another_basis_is_refused():
    basis = Basis(Truncation(2, dimensions="3+1"), Sector(C=1, irrep="A2"))
    with pytest.raises(InputError, match="not a word"):
        basis.index([(1, 0.5), (-2, 1.5)])
    with pytest.raises(InputError, match="no state with A2"):
        basis.index([(2, 0.5), (-2, 1.5)])
    with pytest.raises(InputError, match="not a word"):
        Basis(Truncation(2), Sector(1, 1)).index([(2, 0.5), (-2, 1.5)])
