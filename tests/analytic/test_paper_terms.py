"""A closed form says which couplings it leaves out."""

import inspect
import warnings

import pytest

from lctl import Couplings, PhysicsWarning, analytic
from lctl.analytic.link_convergence import link_rate

SAMPLES = {"m2": 0.1, "p": 4, "gamma": 0.5, "winding": 2, "p_max": 4}
NAMES = [
    name for name in analytic.__all__ if "couplings" in inspect.signature(getattr(analytic, name)).parameters
]


@pytest.mark.parametrize("name", NAMES)
def test_later_couplings_get_one_warning(name):
    function = getattr(analytic, name)
    given = {key: SAMPLES[key] for key in inspect.signature(function).parameters if key in SAMPLES}
    with pytest.warns(PhysicsWarning, match=f"{name} .* leaves out sextic1, plaquette") as caught:
        found = function(**given, couplings=Couplings(-0.1, sextic1=1, plaquette=1))
    assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert repr(found) == repr(function(**given, couplings=Couplings(-0.1, hopping=1, tau=1)))


def test_an_extrapolation_takes_the_papers_rate():
    with warnings.catch_warnings(action="error"):
        assert link_rate(0.1, Couplings(-0.1, sextic1=1), "2+1") == analytic.convergence_rate(
            0.1, Couplings(-0.1)
        )
