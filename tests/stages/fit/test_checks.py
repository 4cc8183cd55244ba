"""A fit refuses the same input from Python as from a config, and changes no value that it is given."""

import math

import pytest

from lctl import Couplings, Truncation, read_lattice_spectrum, vertex_tables
from lctl.errors import InputError
from lctl.fitter.conditions import Round, SourceTension
from lctl.stages.fit import (
    Criterion,
    Doublet,
    Intercept,
    LatticeData,
    LorentzInvariance,
    Mass,
    MovingSpeed,
    Partner,
    Speed,
    fit_couplings,
)
from lctl.stages.fit.settings import FitSection

TEPER = read_lattice_spectrum("teper_1998")
FOUR_DIMENSIONAL = read_lattice_spectrum("athenodorou_teper_2021")
LIGHT = LatticeData(TEPER, max_mass=7)
SMALL = [Truncation(6, 4)]


def masses(*states):
    return [Mass.of(level, 0.1) for level in TEPER if level.label in states]


@pytest.mark.parametrize(
    ("section", "criterion"),
    [({}, LatticeData(TEPER, omit=["1++"])), ({"objective": "lorentz"}, LorentzInvariance())],
)
def test_a_preset_is_the_same_conditions_in_the_config_and_in_python(section, criterion):
    assert FitSection.model_validate(section).criterion().to_dict() == criterion.to_dict()


def test_the_lorentz_preset_keeps_its_spare_levels():
    section = FitSection.model_validate({"objective": "lorentz", "spare_levels": 1})
    assert section.criterion().spare_levels == 1


@pytest.mark.parametrize(
    ("states", "spare_levels", "missing"),
    [
        (["0++*", "0--", "0--*"], 0, "0++"),
        (["0++*", "0--", "0--*"], 1, "0++"),
        (["2++", "0--", "0--*"], 0, "0++"),
        (["0++", "0--", "0--**"], 0, "0--*"),
        (["0++", "0--", "2-+*"], 1, "2-+"),
    ],
)
def test_no_state_takes_the_level_of_a_lighter_one(states, spare_levels, missing):
    with pytest.raises(InputError) as in_python:
        fit_couplings(Criterion(masses(*states), spare_levels=spare_levels), 0.065, SMALL)
    with pytest.raises(ValueError, match="is fitted but") as in_config:
        FitSection.model_validate(
            {"conditions": {"mass": states, "error": 0.1}, "spare_levels": spare_levels}
        )
    assert all(f"the lighter {missing} is not" in str(each.value) for each in (in_python, in_config))


def test_a_preset_cannot_omit_a_light_state_unless_a_level_is_spare():
    with pytest.raises(InputError, match=r"the lighter 2\+\+ is not"):
        fit_couplings(LatticeData(TEPER, omit=["2++"]), 0.065, SMALL)
    with pytest.raises(ValueError, match=r"the lighter 2\+\+ is not"):
        FitSection.model_validate({"omit": "2++"})
    assert FitSection.model_validate({"omit": "2++", "spare_levels": 1})


def test_a_state_with_spin_leaves_the_scalar_its_level():
    assert Criterion([Speed("2++", 0.1), Speed("2--", 0.1)]).unfitted == ["0++", "0--"]


def test_one_label_to_omit_is_not_read_as_letters():
    assert "0--" in [level.label for level in LatticeData(TEPER, omit="0--**").levels]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LatticeData(TEPER, omit=["5++"]), "no such state"),
        (lambda: LatticeData(TEPER, max_mass=math.nan), "max_mass = nan"),
        (lambda: LatticeData(TEPER, spare_levels=21), "spare_levels = 21"),
        (lambda: LatticeData(FOUR_DIMENSIONAL), "needs dimensions 3"),
        (lambda: Criterion([Mass.of(FOUR_DIMENSIONAL[0], 0.1)]), "needs dimensions 3"),
        (lambda: Criterion(masses("0++"), dimensions="3+1"), "needs dimensions 2"),
        (lambda: Criterion([Intercept("winding", 0.1, dimensions="3+1")]), "needs dimensions 3"),
        (lambda: Criterion([*masses("0++"), Doublet("2++", 0.1, member=2)]), "member = 2"),
        (lambda: Mass("0++", 1, -16), "must be positive"),
        (lambda: Speed("0++", 0.1, math.nan), "must be finite"),
        (lambda: MovingSpeed.of(0, 0, 0.5, 0.1), "C = 0"),
        (lambda: MovingSpeed.of(1, -1, 0.5, 0.1), "level = -1"),
        (lambda: MovingSpeed.of(1, 0, 2 * math.pi, 0.1), "aP = 6.28"),
        (lambda: Partner("-+*", 0.1), "partner = "),
        (lambda: SourceTension("sources", 0.1, near=5, far=3), "far must lie"),
        (lambda: SourceTension("sources", 0.1, extra_links=0), "extra_links"),
        (lambda: Round("round", 0.1, L=20), "L = 20"),
    ],
)
def test_conditions_that_make_no_sense_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lambda3": 10, "fixed": {"lambda3": 20}}, "under fixed too"),
        ({"lambda3": 10, "free": ["lambda1", "lambda3"]}, "under free too"),
        ({"lambda3": math.inf, "scheme": "paper"}, "false tachyon"),
        ({"scattered_starts": -1}, "scattered_starts = -1"),
        ({"tables": vertex_tables(0.1)}, "m2 = 0.065 contradicts"),
        ({"tables": vertex_tables(0.065, "dressed"), "scheme": "exact"}, "scheme = exact contradicts"),
        ({"tables": vertex_tables(0.065, dimensions="3+1")}, "needs dimensions 3"),
    ],
)
def test_arguments_that_contradict_each_other_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_couplings(LIGHT, 0.065, SMALL, **arguments)


def test_an_infinite_lambda3_is_refused_in_four_dimensions():
    criterion = Criterion([Mass("0++", 1, 10)], dimensions="3+1")
    with pytest.raises(InputError, match="lambda3 = inf needs dimensions 2"):
        fit_couplings(criterion, 0.065, [Truncation(4, 4, dimensions="3+1")], lambda3=math.inf)


@pytest.mark.parametrize("own", [None, "3+1"])
@pytest.mark.parametrize(("given", "target"), [((), -2 * math.pi / 3), ((-2.0,), -2.0)])
def test_an_intercept_has_the_target_given_or_that_of_its_dimensions(own, given, target):
    criterion = Criterion([Intercept("winding", 0.1, *given, dimensions=own)], dimensions="3+1")
    assert list(Criterion.from_dict(criterion.to_dict()).targets) == list(criterion.targets) == [target]
    assert list(Criterion([Intercept("winding", 0.1)]).targets) == [-math.pi / 3]


@pytest.mark.parametrize("own", [None, "3+1"])
@pytest.mark.parametrize(("given", "members"), [(None, [1, 2, 3]), (2, [2])])
def test_a_doublet_stands_for_every_member_unless_one_is_given(own, given, members):
    conditions = [Mass("0++", 1, 10), Doublet("2++", 0.1, member=given, dimensions=own)]
    assert [each.member for each in Criterion(conditions, dimensions="3+1").conditions[1:]] == members


def test_a_fixed_coupling_beyond_the_bound_gives_no_good_minimum():
    fit = fit_couplings(
        LIGHT,
        0.065,
        SMALL,
        free=["lambda1"],
        fixed={"lambda2": -2.3},
        starts=[Couplings(1.0)],
        max_chi2_per_dof=math.inf,
    )
    assert fit.minima and fit.chosen is None
    assert "the fixed lambda2 = -2.3 is below -2.07" in fit.verdict
