"""Levels in units of the string tension, their diagrams, and their pickles."""

import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import lctl
from lctl.observables import curvature

POINT = {"K": 6, "p_max": 4, "m2": 0.1, "levels": 3}
SOURCES = {"n": 1, "L": 1, "k_max": 4}


def drawn(result):
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    return ax.get_ylabel(), [line[0, 1] for line in ax.collections[0].get_segments()]


def test_a_scale_gives_masses():
    plain = lctl.spectrum(**POINT)
    found = replace(plain, scale=4)
    table = found.to_frame()
    assert table.M2_over_sigma.tolist() == (4 * plain.M2).tolist()
    assert table.M_over_sqrt_sigma.tolist() == pytest.approx(2 * np.sqrt(plain.M2))
    assert drawn(found) == ("M/√σ", found.M_over_sqrt_sigma.tolist())
    assert drawn(plain) == ("M² in g²N/a", plain.M2.tolist())
    with pytest.raises(lctl.InputError, match="M_over_sqrt_sigma needs the scale"):
        _ = plain.M_over_sqrt_sigma


@pytest.mark.parametrize("scale", [0, -1, math.nan, math.inf, "4"])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(lctl.InputError, match="scale = "):
        replace(lctl.spectrum(**POINT), scale=scale)


def test_a_tachyon_has_no_mass_but_is_drawn():
    found = replace(lctl.spectrum(**POINT, lambda1=-3), scale=4)
    assert np.isnan(found.M_over_sqrt_sigma[0]) and found.M2_over_sigma[0] < 0
    assert drawn(found) == ("M²/σ", found.M2_over_sigma.tolist())


def test_a_moving_level_has_no_mass():
    found = replace(lctl.spectrum(**POINT, aP=0.5), scale=4)
    assert "M2_over_sigma" not in found.to_frame() and drawn(found)[0] == "2P⁺P⁻ in g²N/a"
    with pytest.raises(lctl.InputError, match="needs aP = 0"):
        _ = found.M2_over_sigma


def test_one_sector_and_a_potential_draw_themselves():
    sector = lctl.spectrum(**POINT).by_sector[lctl.Sector(1, 1)]
    assert drawn(sector)[1] == sector.M2.tolist()
    potential = lctl.potential(**POINT, **SOURCES)
    assert drawn(potential) == ("V in √(g²N/a)", potential.V.tolist())


def test_pickles_are_whole_in_a_fresh_process():
    found = replace(lctl.spectrum(**POINT, lambda3=math.inf, sextic2=0.1), scale=4)
    potential = lctl.potential(**POINT, **SOURCES)
    code = (
        "import pickle, sys, lctl; given = pickle.load(sys.stdin.buffer); "
        "pickle.dump((*given, lctl.observables.curvature(given[0]).values), sys.stdout.buffer)"
    )
    given = pickle.dumps((found, potential))
    returned = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True, check=True)
    levels, same_potential, curvatures = pickle.loads(returned.stdout)
    assert (repr(levels), repr(same_potential)) == (repr(found), repr(potential))
    assert curvatures == pytest.approx(curvature(found).values, rel=1e-9)
    for sector, spectrum in found.by_sector.items():
        assert np.array_equal(levels.by_sector[sector].vectors, spectrum.vectors)
