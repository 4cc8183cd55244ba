"""The error budget, on levels whose limit is known."""

import math

import pytest

from lctl import Couplings, Truncation
from lctl.stages.extrapolation import Form
from lctl.stages.fit import FittedLevel, Minimum
from lctl.stages.glueballs import glueball_masses

CUTS = [Truncation(K, p) for K in (10, 12, 14, 16) for p in (6, 8, 10)]


def minimum(M2):
    level = FittedLevel("0++", 0, 1, 1, 0, M2 / 4, M2, 0.8, 1.0, None)
    return Minimum(Couplings(), 4.0, {}, None, 24.0, 6, -1.0, None, (level,), (), False, ())


def refits(limit):
    return {cut: minimum(limit + 3 / cut.K + 50 * math.exp(-cut.p_max)) for cut in CUTS}


def test_each_part_of_the_error():
    (found,) = glueball_masses(
        0.065, minimum(16.5), refits(16), refits(16.08), [minimum(16.9), minimum(16.1)], Form()
    )
    assert pytest.approx(4) == found.M
    assert [found.errors[part] for part in ("counterterm", "fit", "trajectory")] == pytest.approx(
        [0.01, 0.2, 0.05]
    )
    assert found.errors["K"] < 0.02 and found.errors["p_max"] < 0.002
