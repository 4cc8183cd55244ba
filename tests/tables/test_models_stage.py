import math

import numpy as np
import pytest
from tables.direct import run_plan

OFF = ("fit", "extrapolation", "string_tension", "density_of_states", "dispersion", "distributions", "spin")


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    config = {
        "m2": 0,
        "truncations": {"K": 2, "p_max": 2},
        "couplings": {"lambda1": -0.1, "lambda2": [-0.2, -1.5], "lambda3": 0},
        "models": {"transverse_p_max": 16},
        **dict.fromkeys(OFF, False),
    }
    return run_plan(tmp_path_factory.mktemp("models"), config, "models")


def test_bounds_follow_the_scan(tables):
    bounds = tables["tachyon_bounds"].set_index("lambda2")
    assert bounds.many_link_margin.to_dict() == pytest.approx({-0.2: 0.8, -1.5: -0.5})
    assert bounds.two_link_M2[-0.2] == pytest.approx(math.pi / 2 * 0.6)
    assert bounds.m2_bound[-0.2] == 0 < bounds.m2_bound[-1.5]


def test_the_winding_matrix_is_the_printed_one(tables):
    rows = tables["winding_matrix"]
    n = rows.winding
    assert np.allclose(rows.straight, math.pi * n * (n - 1) * (1 + rows.lambda2) / 4)
    assert np.allclose(rows.mixing, n * np.sqrt(n + 1) * (rows.lambda1 + rows.lambda2))
    assert np.allclose((rows.straight - rows.M2) * (rows.folded - rows.M2), rows.mixing**2)


def test_the_fits_describe_their_tables_and_meet_the_paper(tables):
    fits = tables["convergence_fits"].set_index("quantity").value
    assert fits.two_link_limit == pytest.approx(14.043, abs=5e-4)
    assert fits.transverse_free_rate == pytest.approx(-1.145, rel=0.1)
    fitted = tables["transverse_convergence"].dropna()
    assert list(fitted.p_max) == [4, 6, 8, 10, 12]
    assert np.allclose(fitted.ln_delta, fitted.ln_delta_fit, atol=0.1)


def test_exact_counts_approach_their_estimates(tables):
    shapes = tables["shape_counts"].set_index("p")
    assert (shapes.shapes.between(shapes.lower_bound, shapes.upper_bound)).all()
    assert shapes.shapes[48] == pytest.approx(shapes.estimate[48], rel=0.01)
    assert tables["shape_peak"].query("p == 48").shapes.sum() == shapes.shapes[48]
    highest = tables["hagedorn_counts"].query("n == 200")
    assert np.allclose(highest.ln_count, highest.ln_saddle, atol=0.05)


def test_the_one_link_tables_show_their_limits_and_the_transition(tables):
    potential = tables["link_potential"]
    small, large = (
        potential[potential.eigenvalue == end] for end in potential.eigenvalue.agg(["min", "max"])
    )
    assert np.allclose(small.V, small.V_small, atol=1e-5)
    assert np.allclose(large.V, large.V_large, rtol=0.1)
    link = tables["quartic_link"]
    assert ((link.lower_edge > 0) == (link.mu2 < -2)).all()
    gapped = tables["quartic_link_density"].query("mu2 == -4")
    assert gapped.density.sum() * gapped.eigenvalue.diff().mean() == pytest.approx(1, abs=0.01)
