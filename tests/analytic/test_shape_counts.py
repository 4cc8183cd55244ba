import itertools
import math
from collections import Counter
from fractions import Fraction

import pytest

from lctl.analytic import (
    shape_count,
    shape_count_bounds,
    shape_count_estimate,
    shape_counts_by_gamma,
    shape_peak_estimate,
)
from lctl.errors import InputError


@pytest.mark.parametrize("p", range(2, 18, 2))
def test_counts_against_enumeration(p):
    seen, counts = set(), Counter()
    for word in itertools.product((1, -1), repeat=p):
        if sum(word) == 0 and word not in seen:
            flipped = tuple(-s for s in word)
            seen |= {w[i:] + w[:i] for w in (word, word[::-1], flipped, flipped[::-1]) for i in range(p)}
            counts[Fraction(sum(word[i] == word[i - 1] for i in range(p)), p)] += 1
    assert shape_counts_by_gamma(p) == counts
    low, high = shape_count_bounds(p)
    assert low <= shape_count(p) == counts.total() <= high


def test_total_approaches_the_estimate():
    # Stirling's series gives the first correction.
    assert shape_count(200) / shape_count_estimate(200) == pytest.approx(1 - 1 / 800, abs=1e-5)


def test_printed_peak_has_the_right_sum_and_the_wrong_width():
    p = 400
    counts, half = shape_counts_by_gamma(p), Fraction(1, 2)
    for as_printed in (False, True):
        total = sum(shape_peak_estimate(p, float(gamma), as_printed=as_printed) for gamma in counts)
        assert total == pytest.approx(shape_count_estimate(p))
    variance = sum(n * (gamma - half) ** 2 for gamma, n in counts.items()) / sum(counts.values())
    assert 4 * p * float(variance) == pytest.approx(1, rel=0.01)
    assert shape_peak_estimate(p, 0.5) == pytest.approx(counts[half], rel=0.01)
    excess = shape_peak_estimate(p, 0.5, as_printed=True) / counts[half]
    assert excess == pytest.approx(math.sqrt(2 * math.log(2)), rel=0.01)


@pytest.mark.parametrize("p", [0, 3, 2.5, 2000])
def test_bad_link_number(p):
    with pytest.raises(InputError, match=f"p = {p}"):
        shape_count(p)
