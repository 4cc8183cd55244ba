"""Whether the sixth-order terms help the joint fit, for docs/errors.md.

python studies/sextic_terms.py
"""

import math
import warnings

import numpy as np

import lctl
from lctl.config.load import load_config
from lctl.fitter.speeds import with_speeds
from lctl.stages.fit import Criterion, Prior, fit_couplings
from lctl.stages.glueballs import with_lattice_labels
from lctl.stages.string_tension import winding_truncation

QUARTIC = ("lambda1", "lambda2", "lambda3")
SINGLE = {"sextic1": 1.5, "sextic2": 1.5, "sextic3": 1.5}


def joint_fit():
    """The conditions of configs/converged.yaml at K = 10 and p ≤ 6, judged by what they leave out."""
    section, cut, tables = (
        load_config("configs/converged.yaml").fit,
        lctl.Truncation(10, 6),
        lctl.vertex_tables(0.065, "dressed"),
    )
    lattice = {level.label: level.M_over_sqrt_sigma for level in section.lattice_levels}
    loops = [winding_truncation(n, 10, 4) for n in (2, 3, 4)]
    quartic = section.criterion(loops)
    for priors in ({}, SINGLE, SINGLE | {"sextic4": 3, "sextic5": 3, "hopping": 10}):
        criterion = Criterion([*quartic.conditions, *(Prior(*each) for each in priors.items())], loops)
        free, start = [*QUARTIC, *priors], lctl.Couplings(-0.47, -0.25, 30)
        options = {"tables": tables, "free": free, "levels": 4, "max_chi2_per_dof": math.inf}
        best = with_speeds(
            fit_couplings(criterion, 0.065, [cut], starts=[start], **options).minima[0], tables, cut
        )
        levels = with_lattice_labels(best.levels, section.lattice_levels)
        fitted = {state.label for state in criterion.masses}
        masses = [
            each.M2_over_sigma**0.5 / lattice[each.state] - 1
            for each in levels
            if each.state in set(lattice) - fitted
        ]
        speeds = [
            each.c2 - 1 for each in levels if each.c2 is not None and each.state not in ("0++", "0--", "0--*")
        ]
        print(
            f"{len(free)} couplings: χ² = {best.chi2:.1f}; {len(masses)} masses left out miss by "
            f"{100 * np.sqrt(np.mean(np.square(masses))):.1f} % rms, and {len(speeds)} speeds by "
            f"{np.median(np.abs(speeds)):.2f} in the median; {best.couplings} {best.note}",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", lctl.PhysicsWarning)
    joint_fit()
