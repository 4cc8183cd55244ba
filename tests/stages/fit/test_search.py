"""Descents, on a χ² whose minimum is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from lctl.fitter.region import Region
from lctl.fitter.search import NEIGHBOURHOOD, Landscape


class Bowl(Landscape):
    def __init__(self, bottom):
        self.region, self.bottom, self.visited = (
            Region(0.065, "exact", ["lambda1", "lambda2"], {}),
            bottom,
            [],
        )

    def at(self, point):
        self.visited.append(point)
        pulls = 30 * np.append(point - self.bottom, 0)
        jacobian = 30 * np.diag([*1 / self.region.units, 1])
        return SimpleNamespace(pulls=pulls, jacobian=jacobian, chi2=pulls @ pulls)


@pytest.mark.parametrize("start", [(-0.4, -0.4), (2.5, 0.0), (-0.99, 2.9)])
def test_the_first_step_is_as_long_as_meant_wherever_the_bounds_are(start):
    bowl = Bowl(bottom=np.array([1.0, 1.5]))
    end = bowl.descend(np.array(start), known=[])
    assert np.linalg.norm(bowl.visited[1] - start) == pytest.approx(NEIGHBOURHOOD, rel=0.02)
    assert end.point == pytest.approx(bowl.bottom, abs=1e-3)
