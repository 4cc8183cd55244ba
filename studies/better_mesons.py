"""Whether other conditions, minima or cut-offs bring the mesons nearer to experiment.

    lctl run configs/mesons.yaml
    python studies/better_mesons.py [results-mesons]

Each row is at its fit's own cut-offs, and a star marks an input.
"""

import sys
import warnings

import pandas as pd

import lctl
from lctl.stages.form_factors import HBAR_C_MEV_FM
from lctl.stages.quark_fit.settings import CONDITIONS

M2, MEV = 0.0158, 440
FOUR = ["quark_mass", "kappa_S", "quark_shift", "hyperfine"]
MORE_SPEEDS = [
    {"moving": 0, "C": 1, "aP": [0.5, 1.5], "direction": ["axis", "diagonal"], "error": 0.14},
    {"moving": [0, 1, 2], "C": -1, "aP": [0.5, 1.5], "direction": ["axis", "diagonal"], "error": 0.14},
]
ROUND_P_WAVE = {"doublet": "1+-", "error": 0.1}


def f_pi(mesons):
    return MEV * mesons.distributions(irrep="A2", C=1, levels=1).f_over_sqrt_sigma[0]


# By name: the keys of the fit, and its inputs beside the π and the ρ.
ATTEMPTS = {
    "as shipped": ({}, []),
    "p ≤ 5": ({"p_max": 5}, []),
    "K = 12": ({"K": 12}, []),
    "more speeds, round b1": ({"conditions": [*CONDITIONS[:2], *MORE_SPEEDS, ROUND_P_WAVE]}, []),
    "more speeds, round b1, central free": (
        {"conditions": [*CONDITIONS[:2], *MORE_SPEEDS, ROUND_P_WAVE], "free": [*FOUR, "central"]},
        [],
    ),
    "b1 given, central free": (
        {"conditions": [*CONDITIONS, {"mass": "1+-", "error": 0.1}], "free": [*FOUR, "central"]},
        ["b1"],
    ),
    "f_π given, central free": (
        {
            "conditions": [*CONDITIONS, {"function": f_pi, "target": 130.2, "error": 13}],
            "free": [*FOUR, "central"],
        },
        ["f_π"],
    ),
}


def predictions(mesons):
    def mass(irrep, C):
        return mesons.spectrum(irrep=irrep, C=C, levels=1).M_over_sqrt_sigma[0]

    pion = mesons.distributions(irrep="A2", C=1, levels=1)
    radius = mesons.form_factors(irrep="A2", C=1, levels=1).charge_radius[0] * pion.a2_sigma**0.5
    inside = {
        "f_π": f_pi(mesons),
        "ξ²": pion.xi2[0],
        "r": radius * HBAR_C_MEV_FM / MEV,
        "no link": pion.no_link[0],
    }
    return {"ρ": mass("A1", -1), "b1": mass("A2", -1), "a2": mass("B1", 1), **inside}


if __name__ == "__main__":
    warnings.simplefilter("ignore", lctl.PhysicsWarning)
    links = lctl.load_fit(sys.argv[1] if sys.argv[1:] else "results-mesons")[M2]
    shipped = None
    for name, (keys, inputs) in ATTEMPTS.items():
        # At other cut-offs, the minima that are known already are followed.
        starts = [{n: getattr(each.couplings, n) for n in FOUR} for each in shipped.minima] if shipped else []
        fit = links.fit_quarks(**keys, **({} if "conditions" in keys else {"starts": starts}))
        shipped, model = shipped or fit, fit._family.point
        rows = []
        for minimum in fit.minima[:3]:
            couplings = {n: getattr(minimum.couplings, n) for n in (*FOUR, "central")}
            found = predictions(lctl.meson_model.Mesons.at(model(M2, minimum)))
            found = {key + "*" * (key in ["ρ", *inputs]): value for key, value in found.items()}
            rows.append({"χ²": minimum.chi2, "dof": minimum.dof, **couplings, **found, "note": minimum.note})
        print(
            f"\n{name}: central = {fit.minima[0].shown_parameters.get('central', 0)}",
            pd.DataFrame(rows).round(3).to_string(index=False),
            sep="\n",
            flush=True,
        )
