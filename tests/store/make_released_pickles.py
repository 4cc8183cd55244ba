"""Pickles one of each kind of result, for test_released_pickles.py. Run it with a release, and only once:

    git clone . /tmp/release && git -C /tmp/release checkout dd4ec7e
    PYTHONPATH=/tmp/release python tests/store/make_released_pickles.py tests/store/released_dd4ec7e.pickle.xz

The file holds a dict by name, of each result's own pickle and of its tables as plain lists.
"""

import lzma
import math
import pickle
import sys
from pathlib import Path

from lctl.analysis.extrapolation import extrapolate
from lctl.analysis.trajectory import (
    Criterion,
    Doublet,
    LatticeData,
    Mass,
    Prior,
    Speed,
    chi2_map,
    fit_couplings,
)

import lctl

SMALL = {"K": 6, "p_max": 4}
POINT = {"m2": 0.065, "scheme": "dressed", "lambda1": -0.448, "lambda2": -0.245, "lambda3": 100}
LOOPS = {"K": 6, "extra_links": 2}
# The tables that `to_frame` gives by name, beside the first.
FURTHER_TABLES = {
    "string_tension": ["string_tension"],
    "density_of_states": ["level_counts"],
    "hagedorn": ["hagedorn"],
    "distributions": ["distributions", "profiles", "two_link_amplitudes"],
    "static_potential": ["potential_tensions", "potential_levels"],
    "glueballs": ["leave_one_out"],
}


def of_every_release():
    cut, levels = lctl.Truncation(**SMALL), lctl.spectrum(**SMALL, **POINT, levels=3)
    spectrum = levels.by_sector[lctl.Sector(1, 1)]
    lattice = lctl.read_lattice_spectrum("teper_1998")
    data = LatticeData(lattice, max_mass=7)
    fit = fit_couplings(data, 0.065, [cut], starts=[lctl.Couplings(-0.1, -0.2)])
    return {
        "levels": levels,
        "moving_levels": lctl.spectrum(**SMALL, **POINT, C=1, aP=0.5, levels=2),
        "levels_at_infinity": lctl.spectrum(**SMALL, **POINT | {"lambda3": math.inf}, P1=1, C=1, levels=2),
        "sextic_levels": lctl.spectrum(K=5, p_max=4, **POINT, sextic1=0.1, hopping=0.2, C=1, levels=2),
        "winding_levels": lctl.spectrum(**SMALL, **POINT, winding=2, levels=2),
        "levels_3plus1": lctl.spectrum(K=4, p_max=4, **POINT, dimensions="3+1", plaquette=0.5, C=1, levels=2),
        "spectrum": spectrum,
        "curvature": lctl.observables.curvature(spectrum),
        "potential": lctl.potential(n=1, L=2, k_max=4, K=8, p_max=3, m2=0.065, tau=0.1, levels=2),
        "counterterm": lctl.estimate_counterterm(m2=0.065, lambda1=-0.448, lambda2=-0.245, lambda3=100),
        "extrapolated": extrapolate([lctl.Truncation(K, 4) for K in (6, 8, 12)], [7.0, 6.5, 6.0], -2),
        "lattice": lattice,
        "lattice_data": data,
        "fit": fit,
        "minimum": fit.minima[0],
        "chi2_map": chi2_map(data, 0.065, [cut], [-0.2, -0.1], [-0.3, -0.2, -0.1]),
    }


def of_mixed_conditions(name, dimensions, table, states, *more):
    lattice = lctl.read_lattice_spectrum(table)
    masses = [Mass.of(each, 0.1) for each in lattice if each.label in states]
    loops = [lctl.Truncation(4, n + 2, winding=n, dimensions=dimensions) for n in (2, 4)]
    criterion = Criterion(
        [*masses, Doublet("2++", 0.3), Prior("lambda1", 1), *more], loops, dimensions=dimensions
    )
    cutoffs = [lctl.Truncation(5, 4, dimensions=dimensions)]
    fit = fit_couplings(criterion, 0.065, cutoffs, starts=[lctl.Couplings(-0.1, -0.1, 20)], lambda3=20)
    return {name: criterion, f"minimum_of_{name}": fit.minima[0]}


def of_models():
    model, spacing = lctl.Model(**POINT, scale=3.66), {"string_tension": LOOPS}
    fit = lctl.fit(
        m2=[0.065, 0.104],
        **SMALL,
        **spacing,
        lattice="athenodorou_teper_2016",
        conditions=[
            {"mass": ["0++", "0++*", "2++", "0--", "0--*", "2-+", "2+-"], "error": 0.1},
            {"speed": ["0++", "0--"], "error": 0.1},
        ],
        free=["lambda1", "lambda2", "lambda3"],
        starts=[{"lambda1": -0.45, "lambda2": -0.25, "lambda3": 100}],
        max_chi2_per_dof=100,
    )
    assert all(math.isinf(each.couplings.lambda3) for each in fit.models.values()), fit
    return {
        "model": model,
        "model_masses": model.spectrum(**SMALL, levels=2).M_over_sqrt_sigma.tolist(),
        "extrapolation": model.extrapolation(truncations={"K": [5, 6, 7], "p_max": [4, 6]}, levels=1),
        "string_tension": model.string_tension(**LOOPS),
        "density_of_states": model.density_of_states(K=[4, 5], window=[0.5, 3.5]),
        "hagedorn": model.hagedorn(K=7, probes=4),
        "dispersion": model.dispersion(**SMALL, **spacing, levels=2),
        "distributions": model.distributions(**SMALL, **spacing, levels=1),
        "spin": model.spin(**SMALL, levels=2),
        "static_potential": model.potential(**spacing, n=[0, 1], delta=[0.4, 0.5, 0.67], k_max=[2, 4]),
        "fit_result": fit,
        "fit_result_at_one_m2": fit[0.065],
        "fitted_model": fit[0.065].model,
        "fitted_levels": fit[0.065].model.spectrum(K=7, p_max=4, levels=3),
        "glueballs": fit.glueballs(m2=0.065, levels=2, truncations={"K": [6, 7], "p_max": 4}),
    }


def tables_of(name, result):
    """By the arguments of `to_frame`."""
    if not hasattr(result, "to_frame"):
        return {}
    calls = [(), *((table,) for table in FURTHER_TABLES.get(name, ()))]
    frames = {call: result.to_frame(*call).astype(object) for call in calls}
    return {call: frame.where(frame.notna(), None).to_dict("list") for call, frame in frames.items()}


if __name__ == "__main__":
    results = of_every_release() | (of_models() if hasattr(lctl, "Model") else {})
    results |= of_mixed_conditions(
        "joint", "2+1", "teper_1998", ["0++", "0++*", "2++", "0--"], Speed("0++", 0.3)
    )
    results |= of_mixed_conditions("joint_3plus1", "3+1", "athenodorou_teper_2021", ["0++", "2++", "1+-"])
    sample = {name: (pickle.dumps(each), tables_of(name, each)) for name, each in results.items()}
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(sample)))
