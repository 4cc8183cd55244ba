"""Chooses the conditions of configs/first_principles.yaml by tests that need no lattice data.

python studies/first_principles_choice.py      # about 5 CPU-minutes

The score adds three rms figures, each over what counts as one error: speeds and doublets that no variant
fits, and the change of the masses along the trajectory and with p_max. The lowest wins, among variants that
keep their six lightest speeds within 0.25 of 1. The lattice is read only after that.
"""

import math

import numpy as np

import lctl
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.stages.fit import Criterion, Intercept, MovingSpeed, Partner, Prior, fit_couplings
from lctl.stages.string_tension import winding_truncation

M2, NEIGHBOURS = 0.0158, (0.00394, 0.036)
SINGLE = {"lambda1": 3, "lambda2": 3, "sextic1": 1.5, "sextic2": 1.5, "sextic3": 1.5}
ALL = SINGLE | {"sextic4": 3, "sextic5": 3, "hopping": 10}
SIX = {1: (0.1, 0.15, 0.2, 0.2), -1: (0.1, 0.2)}
TEN = {1: (*SIX[1], 0.3, 0.3), -1: (*SIX[-1], 0.3, 0.3)}
VARIANTS = {
    "six speeds": (SINGLE, SIX, (0.5,)),
    "six speeds, two traces": (ALL, SIX, (0.5,)),
    "ten speeds": (SINGLE, TEN, (0.5,)),
    "ten speeds, two traces": (ALL, TEN, (0.5,)),
    "six speeds, two momenta, two traces": (ALL, SIX, (0.5, 1.0)),
}
LIGHTEST = {(1, 1): 3, (-1, -1): 2, (-1, 1): 1, (1, -1): 1}


def fit(variant, m2, p_max, start=None):
    priors, speeds, momenta = variant
    conditions = [
        *(
            MovingSpeed.of(C, level, aP, error * len(momenta) ** 0.5)
            for aP in momenta
            for C, errors in speeds.items()
            for level, error in enumerate(errors)
        ),
        *(Partner("-+", 0.05), Partner("+-", 0.08), Intercept("winding", 0.15)),
        *(Prior(name, width) for name, width in priors.items()),
    ]
    criterion = Criterion(conditions, [winding_truncation(n, 8, p_max - 2) for n in (2, 3, 4)])
    options = {"scheme": "dressed", "lambda3": None, "free": priors, "max_chi2_per_dof": math.inf}
    return fit_couplings(
        criterion, m2, [lctl.Truncation(8, p_max)], starts=start and [start], **options
    ).minima[0]


def masses(minimum):
    found = {(each.P1, each.C, each.level): each.M2_over_sigma**0.5 for each in minimum.levels}
    return np.array([found[*sector, level] for sector, count in LIGHTEST.items() for level in range(count)])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def held_out(minimum):
    """c² − 1 of the six lightest and of eight higher levels, and the splittings of two higher doublets."""
    light, speeds, doublets = [], [], []
    for C, errors in TEN.items():
        point = {
            "K": 8,
            "p_max": 6,
            "m2": M2,
            "scheme": "dressed",
            "C": C,
            "levels": 10,
            **vars(minimum.couplings),
        }
        rest, moving = lctl.spectrum(**point), lctl.spectrum(**point, aP=0.5)
        misses = minimum.scale * minimum.a2_sigma * (moving.M2 - rest.M2) / 0.25 - 1
        light += list(misses[: len(SIX[C])])
        speeds += list(misses[len(errors) :][:4])
        own, others = (rest.by_sector[lctl.Sector(P1, C)].M2 for P1 in (-C, C))
        doublets.append(np.abs(2 * (own[1] - others) / (own[1] + others)).min())
    return light, speeds, doublets


def main():
    rows = {}
    for name, variant in VARIANTS.items():
        best = fit(variant, M2, 6)
        nearby = [fit(variant, m2, 6, best.couplings) for m2 in NEIGHBOURS] + [
            fit(variant, M2, 8, best.couplings)
        ]
        light, speeds, doublets = held_out(best)
        parts = rms(speeds), rms(doublets), rms([masses(each) / masses(best) - 1 for each in nearby])
        score = parts[0] / 0.3 + parts[1] / 0.05 + parts[2] / 0.05 if np.abs(light).max() < 0.25 else math.inf
        rows[name] = score, masses(best)
        print(f"{name}: χ² = {best.chi2:.1f}, parts {np.round(parts, 3)}, score {score:.2f}", flush=True)
        print(f"    {best.couplings}, along the trajectory χ² = {[round(each.chi2, 1) for each in nearby]}")
    print("Chosen:", min(rows, key=lambda name: rows[name][0]), flush=True)
    measured = sorted(
        read_lattice_spectrum("athenodorou_teper_2016"), key=lambda each: each.M_over_sqrt_sigma
    )
    lattice = [
        each.M_over_sqrt_sigma
        for sector, count in LIGHTEST.items()
        for each in [state for state in measured if sector == (state.P1, state.C)][:count]
    ]
    for name, (_, found) in rows.items():
        print(f"{name}: {np.round(found, 2)}, {100 * rms(found / lattice - 1):.0f} % rms from the lattice")


if __name__ == "__main__":
    main()
