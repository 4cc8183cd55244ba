"""The static sources on both trajectories: their tension, what τ does to it, and what they add to a fit.

    python studies/source_conditions.py

The couplings are those that configs/converged.yaml and configs/first_principles.yaml find. Every fit is at
K = 8 and p ≤ 6, and starts from there.
"""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import lctl
from lctl.config.load import load_config
from lctl.stages.fit import Criterion, fit_couplings
from lctl.stages.fit.conditions import Round, SourceTension
from lctl.stages.potential import Sources, limit

SEXTIC = {"sextic1": -0.273, "sextic2": 0.675, "sextic3": -0.096, "sextic4": -0.623, "sextic5": 0.774}
# m², the scale and the couplings.
POINTS = {
    "converged": (0.065, 3.66, {"lambda1": -0.448, "lambda2": -0.245, "lambda3": 1000}),
    "first_principles": (0.0158, 3.4, {"lambda1": -0.09, "lambda2": -0.565, "lambda3": 6.2, **SEXTIC}),
}
NEW = [SourceTension("sources", 0.1), Round("L = 2", 0.1, L=2), Round("L = 4", 0.1, L=4)]
SEVEN = {"++": (4.12, 6.31, 6.91), "--": (6.06, 7.76), "-+": (6.93,), "+-": (8.22,)}


def slopes(m2: float, scale: float, couplings: dict[str, float]) -> None:
    cuts = [(delta, k_max) for delta in (0.2, 0.27, 0.36) for k_max in (2, 4)]

    def slope(near: float, far: float, tau: float, *cut: float, extra_links: int = 2) -> float:
        theory = {"m2": m2, "scheme": "dressed", "tau": tau, **couplings}
        ends = [Sources.at(0, L, *cut, extra_links=extra_links)._asdict() for L in (near, far)]  # type: ignore[misc]
        first, second = (lctl.potential(**end, **theory).V[0] for end in ends)
        return (second - first) / (far - near)

    for tau in (0, 0.5, 1, 1.5, 2):
        line = f"  τ = {tau:3}: scale × dV/dL"
        for ends in ((2, 3.5), (3.5, 5)):
            more = slope(*ends, tau, 0.36, 2, extra_links=4) - slope(*ends, tau, 0.36, 2)
            deltas, k_maxes = zip(*cuts, strict=True)
            found = limit(deltas, k_maxes, [slope(*ends, tau, *cut) for cut in cuts], more)
            line += f"  {scale * found.value:.2f} ± {scale * found.error:.2f} at L = {ends}"
        print(line, flush=True)


def fits(name: str, m2: float, couplings: dict[str, float]) -> None:
    config = load_config(Path(__file__).parents[1] / f"configs/{name}.yaml")
    problem = config.fit.problem(config.fit_truncations, config.string_tension.loops()).at(
        lctl.Truncation(8, 6)
    )
    old, cuts = problem.criterion, problem.truncations
    for label, more, free in (
        ("as shipped", [], []),
        ("with sources", NEW, []),
        ("and τ free", NEW, ["tau"]),
    ):
        criterion = Criterion([*old.conditions, *more], old.windings)
        start = lctl.Couplings(**couplings, tau=len(free))
        arguments = {"scheme": "dressed", "free": [*problem.free, *free], "starts": [start], "levels": 3}
        best = fit_couplings(criterion, m2, cuts, max_chi2_per_dof=math.inf, **arguments).minima[0]
        levels = {(each.P1, each.C, each.level): each for each in best.levels}
        seven = [
            (levels[int(signs[0] + "1"), int(signs[1] + "1"), level], lattice)
            for signs, masses in SEVEN.items()
            for level, lattice in enumerate(masses)
        ]
        misses = [math.sqrt(level.M2_over_sigma) / lattice - 1 for level, lattice in seven]
        errors = [level.error / level.M2_over_sigma / 2 for level, _ in seven]
        lightest, rms = math.sqrt(seven[0][0].M2_over_sigma), np.sqrt(np.mean(np.square(misses)))
        print(
            f"  {label:12} χ² = {best.chi2:.1f} for {best.dof}, scale {best.scale:.2f}, "
            f"τ = {best.couplings.tau:.2f}; lightest M/√σ {lightest:.2f}; seven masses: "
            f"median error {np.median(errors):.1%}, rms from the lattice {rms:.0%} {best.note}"
        )


if __name__ == "__main__":
    for name, (m2, scale, couplings) in POINTS.items():
        print(f"{name}, m² = {m2}")
        slopes(m2, scale, couplings)
        fits(name, m2, couplings)
