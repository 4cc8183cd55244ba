import itertools
import math

import numpy as np
import pytest

from lctl.errors import InputError
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Sector
from lctl.stages.fit import LatticeData


def test_doublets_take_their_weighted_mean_and_keep_their_weight():
    data = LatticeData([LatticeLevel(2, 1, 1, 0, 6.0, 0.1), LatticeLevel(2, -1, 1, 0, 7.0, 0.2)])
    assert [level.M_over_sqrt_sigma for level in data.levels] == pytest.approx([6.2, 6.2])
    assert sum(level.error**-2 for level in data.levels) == pytest.approx(100 + 25)


def test_tepers_spectrum_gives_the_states_of_table_2():
    data = LatticeData(read_lattice_spectrum("teper_1998"), omit=["1++"])
    assert data.counts == {Sector(1, 1): 5, Sector(1, -1): 4, Sector(-1, 1): 4, Sector(-1, -1): 6}
    assert "2++*" in [level.label for level in data.levels]
    assert data.conditions[0].error == pytest.approx(math.hypot(2 * 4.065 * 0.055, 0.05 * 4.065**2))


def test_states_can_be_cut_by_mass_and_left_unaveraged():
    data = LatticeData(read_lattice_spectrum("teper_1998"), average_doublets=False, max_mass=6.885)
    assert {level.label for level in data.levels} == {"0++", "0++*", "0--", "2++"}


def sector_of(masses, spare_levels=0):
    """The states of one sector, from {J: their M²/σ}."""
    levels = [
        LatticeLevel(J, 1, 1, excitation, math.sqrt(M2), 0.05)
        for J, tower in masses.items()
        for excitation, M2 in enumerate(tower)
    ]
    return LatticeData(levels, average_doublets=False, spare_levels=spare_levels)


def test_levels_need_not_be_in_order_of_spin_or_of_index():
    assert sector_of({0: [16, 38, 64], 2: [47]}).assign({Sector(1, 1): [17, 48, 37, 66]}) == [0, 2, 3, 1]


def test_a_spare_level_is_passed_over_unless_it_is_the_lowest():
    data = sector_of({0: [16, 38, 64]}, spare_levels=1)
    assert data.assign({Sector(1, 1): [17, 37, 48, 66]}) == [0, 1, 3]
    assert data.assign({Sector(1, 1): [5, 17, 37, 66]}) == [0, 2, 3]


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_is_the_best_of_all_that_keep_the_towers_in_order(seed):
    random = np.random.default_rng(seed)
    data = sector_of({J: sorted(random.uniform(20, 90, count)) for J, count in ((0, 3), (2, 2))})
    values = np.sort(random.uniform(20, 90, 5))

    def chi2(indices):
        return np.sum(((values[list(indices)] - data.targets) / data.errors) ** 2)

    allowed = [
        each for each in itertools.permutations(range(5)) if each[0] < each[1] < each[2] and each[3] < each[4]
    ]
    found = tuple(data.assign({Sector(1, 1): values}))
    assert found in allowed
    assert chi2(found) == pytest.approx(min(map(chi2, allowed)))


def test_too_few_levels_are_refused():
    with pytest.raises(InputError, match="1 levels, too few for 2"):
        sector_of({0: [16, 38]}).assign({Sector(1, 1): [17]})
