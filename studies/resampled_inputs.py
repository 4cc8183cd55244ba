"""Whether `error_fit` is the scatter of fits to resampled inputs, for docs/errors.md.

    python studies/resampled_inputs.py

The fit is that of configs/converged.yaml, at K = 8 and p ≤ 6. Each draw moves every target by its error.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import lctl
from lctl.stages.fit import Criterion

CONFIG = yaml.safe_load((Path(__file__).parents[1] / "configs/converged.yaml").read_text(encoding="utf-8"))
DRAWS = 200


def quantities(model):
    even, odd = (model.spectrum(P1=sign, C=sign, levels=3, tolerance=1e-5) for sign in (1, -1))
    M, size = even.M_over_sqrt_sigma, lctl.observables.rms_size(even)[0]
    return {"0++": M[0], "0--": odd.M_over_sqrt_sigma[0], "2++": M[2], "2++/0++": M[2] / M[0], "size": size}


def refitted(fit, noise):
    old = fit.problem.criterion
    moved = [
        replace(each, target=each.target + x * each.error)
        for each, x in zip(old.conditions, noise, strict=True)
    ]
    problem = replace(fit.problem, criterion=Criterion(moved, old.windings), max_chi2_per_dof=np.inf)
    best = problem.minima(fit.model.tables, [fit.model.couplings]).minima[0]
    return fit.model.replace(couplings=best.couplings, scale=best.scale)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lctl.PhysicsWarning)
    keys = CONFIG["fit"] | {"truncations": {"K": 8, "p_max": 6}, "search_truncation": None}
    fit = lctl.fit(m2=0.065, string_tension={"K": 8, "windings": [2, 3, 4]}, threads=1, **keys)
    linear = fit.estimate(quantities).errors["fit"] / np.sqrt(max(1, fit.chi2 / fit.dof))
    noise = np.random.default_rng(0).normal(size=(DRAWS, len(fit.pulls)))
    draws = pd.DataFrame([quantities(refitted(fit, each)) for each in noise])
    print(
        fit.model,
        pd.DataFrame({"linear": linear, "resampled": draws.std(), "ratio": draws.std() / linear}),
        sep="\n",
    )
