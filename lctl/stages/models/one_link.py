"""The potential of a single link, and the quartic model with its transition."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from lctl import analytic
from lctl.stages.stage import Findings
from lctl.store.csv_tables import Column, Table

# Below, at and above λ = 1, where the minimum leaves M = 0.
SMEARINGS = (0.5, 1.0, 2.0)
# This puts the transition at μ² = −2.
G2 = 0.5
DENSITY_POINTS = 40

_MU2 = Column("mu2", "The μ² of Eq. (76).")
LINK_POTENTIAL = Table(
    "link_potential",
    "The potential of Eq. (11), where the integral is exp(−N²V), for M†M a multiple of the identity.",
    (
        Column("smearing", "The λ of Eq. (2)."),
        Column("eigenvalue", "The eigenvalue of M†M."),
        Column("V", "The potential."),
        Column("V_small", "Its limit at small M, Eq. (15)."),
        Column("V_large", "Its limit at large M, Eq. (13)."),
    ),
)
QUARTIC_LINK = Table(
    "quartic_link",
    "Eq. (76) with W(x) = x²/2, which has a third-order transition at μ² = −2.",
    (
        _MU2,
        Column("lower_edge", "Smallest eigenvalue of M†M. It leaves 0 at the transition."),
        Column("upper_edge", "Largest eigenvalue of M†M."),
        Column("mean", "Mean eigenvalue, which is ∂F/∂μ²."),
        Column("free_energy", "F = −ln Z/N², up to a constant."),
    ),
)
QUARTIC_DENSITY = Table(
    "quartic_link_density",
    "The density of eigenvalues in that model: above, at and below its transition.",
    (_MU2, Column("eigenvalue", "Eigenvalue of M†M."), Column("density", "Density ρ, with integral 1.")),
)
TABLES = (LINK_POTENTIAL, QUARTIC_LINK, QUARTIC_DENSITY)


def tabulate() -> Findings:
    return Findings(
        {LINK_POTENTIAL: _potentials(), QUARTIC_LINK: _free_energies(), QUARTIC_DENSITY: _densities()}
    )


def _potentials() -> Iterator[dict[str, Any]]:
    for smearing in SMEARINGS:
        for eigenvalue in np.logspace(-3, 3, 25):
            yield {
                "smearing": smearing,
                "eigenvalue": eigenvalue,
                "V": analytic.link_potential(eigenvalue, smearing),
                "V_small": analytic.link_potential_small(eigenvalue, smearing),
                "V_large": analytic.link_potential_large(eigenvalue, smearing),
            }


def _free_energies() -> Iterator[dict[str, Any]]:
    for mu2 in np.arange(-40, 11) / 10:
        link = analytic.QuarticLink(mu2, G2)
        lower, upper = link.support
        yield {
            "mu2": mu2,
            "lower_edge": lower,
            "upper_edge": upper,
            "mean": link.mean,
            "free_energy": link.free_energy,
        }


def _densities() -> Iterator[dict[str, Any]]:
    for mu2 in (1.0, -2.0, -4.0):
        link = analytic.QuarticLink(mu2, G2)
        lower, upper = link.support
        eigenvalues = lower + (upper - lower) * (np.arange(DENSITY_POINTS) + 0.5) / DENSITY_POINTS
        for eigenvalue, density in zip(eigenvalues, link.density(eigenvalues), strict=True):
            yield {"mu2": mu2, "eigenvalue": eigenvalue, "density": density}
