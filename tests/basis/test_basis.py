import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lctl import Basis, InputError, Sector, TooLargeError, Truncation, count_states
from lctl.basis.momenta import MomentumTables, momentum_tables
from lctl.parameters import GLUEBALL_SECTORS, matching_sectors


@st.composite
def truncations(draw, largest_two_K=16):
    winding = draw(st.integers(-5, 5))
    one_link = abs(winding) == 1 and draw(st.booleans())
    fewest = Truncation(20 + winding % 2 / 2, None, winding, one_link).fewest_links
    two_K = draw(st.sampled_from(range(fewest, largest_two_K + 1, 2)))
    return Truncation(two_K / 2, draw(st.none() | st.integers(fewest, 9)), winding, one_link)


def cyclic_words(truncation):
    found = set()
    for p in truncation.link_numbers:
        spare = round(truncation.K - p / 2)
        signs = [s for s in itertools.product((1, -1), repeat=p) if sum(s) == truncation.winding]
        for extra in itertools.product(range(spare + 1), repeat=p):
            if sum(extra) == spare:
                words = [tuple(zip(s, extra, strict=True)) for s in signs]
                found |= {min(word[i:] + word[:i] for i in range(p)) for word in words}
    return found


@pytest.mark.parametrize(
    ("K", "p_max", "counts"), [(7, None, [1120, 956, 1023, 1018]), (14, 6, [3894, 3740, 3743, 3883])]
)
def test_known_counts(K, p_max, counts):
    truncation = Truncation(K, p_max)
    assert [count_states(truncation, sector) for sector in GLUEBALL_SECTORS] == counts
    assert [len(Basis(truncation, sector)) for sector in GLUEBALL_SECTORS] == counts
    assert count_states(truncation) == sum(counts)


def test_counting_builds_nothing():
    assert count_states(Truncation(20, 8), Sector(1, 1)) == 560124
    assert count_states(Truncation(128)) > 10**80


@settings(derandomize=True, deadline=None, max_examples=25)
@given(truncations(9))
def test_sectors_add_up_to_the_cyclic_words(truncation):
    assert count_states(truncation) == len(cyclic_words(truncation))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(truncations())
def test_built_basis_has_the_counted_size_and_indexes_its_words(truncation):
    for sector in matching_sectors(Sector(), truncation.winding):
        basis = Basis(truncation, sector)
        assert basis.size == count_states(truncation, sector)
        for index in range(0, basis.size, basis.size // 5 + 1):
            word = basis.word(index)
            assert basis.index(word) == basis.index(word[1:] + word[:1]) == basis.index(word[::-1]) == index


@pytest.mark.parametrize("truncation", [Truncation(12, 8), Truncation(60, 4), Truncation(9.5, 7, 3)])
def test_lines_of_one_colour_share_no_row(truncation):
    tables = momentum_tables(truncation)
    lengths = np.diff(tables.line_starts)
    line = np.repeat(np.arange(len(lengths)), lengths)
    colour = np.searchsorted(tables.colour_ends, line, side="right")
    touches = np.unique(np.column_stack([colour, tables.entry_rows, line])[tables.entry_rows >= 0], axis=0)
    assert len(np.unique(touches[:, :2], axis=0)) == len(touches)


def test_smaller_p_max_is_a_leading_part():
    small, large = Basis(Truncation(6, 4), Sector(C=-1)), Basis(Truncation(6, 8), Sector(C=-1))
    assert [large.word(i) for i in large.states_up_to(4)] == [small.word(i) for i in range(small.size)]


def test_stored_tables_give_the_same_basis():
    truncation = Truncation(6, 6)
    restored = MomentumTables(truncation, known=momentum_tables(truncation).arrays())
    assert Basis(truncation, Sector(1, 1), restored).word(40) == Basis(truncation, Sector(1, 1)).word(40)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Truncation(7, 4, 1), "K = 7 cannot go with winding 1"),
        (lambda: Truncation(7.25), "K = 7.25"),
        (lambda: Truncation(7, 1), "p_max = 1"),
        (lambda: Basis(Truncation(4), Sector(P1=1)), "P1 and C"),
        (lambda: Basis(Truncation(2), Sector(1, 1)).word(9), "index = 9"),
        (lambda: Basis(Truncation(2), Sector(1, 1)).index([(1, 0.5), (1, 1.5)]), "not a word"),
        (lambda: Basis(Truncation(2), Sector(1, -1)).index([(1, 0.5), (-1, 1.5)]), "no state"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_hopeless_basis_is_refused():
    with pytest.raises(TooLargeError, match="states in a sector"):
        Basis(Truncation(40), Sector(1, 1))
