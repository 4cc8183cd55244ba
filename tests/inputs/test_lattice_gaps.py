from itertools import product

import numpy as np
import pytest

from lctl.fitter.conditions import State
from lctl.inputs.lattice import SHIPPED, read_lattice_spectrum
from lctl.inputs.lattice_gaps import all_gaps, missing_states, share_a_sector
from lctl.inputs.lattice_level import LatticeLevel


def sectors(level, dimensions):
    return {member.sector for member in State.named(level.label).members(dimensions)}


def without(levels, absent):
    """As the reader numbers a table that has no stars."""
    return [
        each._replace(excitation=each.excitation - (each[:3] == absent[:3] and each > absent))
        for each in levels
        if each != absent
    ]


def renames(levels, absent, dimensions):
    return any(
        each.M_over_sqrt_sigma > absent.M_over_sqrt_sigma
        and sectors(each, dimensions) & sectors(absent, dimensions)
        for each in levels
    )


@pytest.mark.parametrize(("name", "dimensions"), SHIPPED.items())
def test_a_table_that_stops_at_some_mass_lacks_nothing(name, dimensions):
    levels = read_lattice_spectrum(name)
    for last in levels:
        light = [each for each in levels if each.M_over_sqrt_sigma <= last.M_over_sqrt_sigma]
        assert missing_states(light, dimensions) == []


@pytest.mark.parametrize("name", ["athenodorou_teper_2016", "athenodorou_teper_2021"])
@pytest.mark.parametrize("scale", [0.97, 1.05, 1.15])
def test_another_calculation_of_the_same_states_lacks_nothing(name, scale):
    noise = np.random.default_rng(0)
    levels = [
        each._replace(M_over_sqrt_sigma=each.M_over_sqrt_sigma * scale * noise.normal(1, 0.01), error=0.1)
        for each in read_lattice_spectrum(name)
    ]
    for highest in (7, 8, 9):
        light = [each for each in levels if each.M_over_sqrt_sigma < highest]
        assert missing_states(light, SHIPPED[name]) == []


@pytest.mark.parametrize(("name", "dimensions"), SHIPPED.items())
def test_a_light_row_that_is_left_out_is_named(name, dimensions):
    levels = read_lattice_spectrum(name)
    for absent in levels:
        found = dict(missing_states(without(levels, absent), dimensions))
        if not renames(levels, absent, dimensions):
            assert not found
        elif absent.M_over_sqrt_sigma < 7.5:
            assert list(found) == [absent.label]


def test_each_kind_of_gap_gives_its_reason():
    levels = read_lattice_spectrum("teper_1998")

    def reasons(*labels):
        return dict(missing_states([each for each in levels if each.label not in labels], "2+1"))

    assert reasons("2-+*") == {"2-+*": "the shipped spectrum puts it near 8.44, below 0-+ at 9.02"}
    assert reasons("2++") == {"2++": "its partner 2-+ lies at 6.89, below 0++** at 7.99"}
    assert reasons("0++*") == {"0++*": "0++** is listed"}
    unmarked = read_lattice_spectrum({"state": ["0++", "2++", "0++"], "M/√σ": ["4.1(1)", "6.9(1)", "7.9(1)"]})
    assert missing_states(unmarked, "2+1") == [
        ("0++*", "the row read as 0++*, at 7.9, fits the shipped 0++** better")
    ]


def test_the_oldest_table_has_the_gaps_that_the_manual_states():
    assert "2++*" in dict(all_gaps(read_lattice_spectrum("teper_1998"), "2+1"))


@pytest.mark.parametrize("dimensions", ["2+1", "3+1"])
def test_sectors_are_shared_as_in_the_fit(dimensions):
    levels = [LatticeLevel(*labels, 0, 5, 0.1) for labels in product(range(6), (1, -1), (1, -1))]
    for first, second in product(levels, levels):
        shared = sectors(first, dimensions) & sectors(second, dimensions)
        assert share_a_sector(first, second, dimensions) == bool(shared)
