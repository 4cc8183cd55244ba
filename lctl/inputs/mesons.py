"""What experiment knows of the light mesons of isospin 1. Masses are from the Particle Data Group (2024)."""

from __future__ import annotations

from typing import NamedTuple

from lctl.inputs.lattice_level import LatticeLevel, TwoAxesLevel, state_label

EXPERIMENT = "experiment"
# By J, P, C and excitation: the name, and the mass and its error in MeV. C is that of the neutral member.
# The a0(980) is left out, since it is widely taken for a state of four quarks.
MEASURED = {
    (0, -1, 1, 0): ("π", 139.570, 0.001),
    (1, -1, -1, 0): ("ρ", 775.26, 0.23),
    (1, 1, -1, 0): ("b1", 1229.5, 3.2),
    (1, 1, 1, 0): ("a1", 1230, 40),
    (0, -1, 1, 1): ("π(1300)", 1300, 100),
    (2, 1, 1, 0): ("a2", 1318.2, 0.6),
    (0, 1, 1, 0): ("a0(1450)", 1439, 34),
    (1, -1, -1, 1): ("ρ(1450)", 1465, 25),
}
NAMES = {state_label(*labels): name for labels, (name, _, _) in MEASURED.items()}


class Measured(NamedTuple):
    measured: float
    measured_error: float | None
    measured_by: str


CHARGE_RADIUS = Measured(0.659, 0.004, "Particle Data Group")
# In MeV.
DECAY_CONSTANTS = {"pi": (130.2, None), "rho": (213, 5)}
# 1/5 + 12 a2/35, with a2 = 0.116(20).
XI2 = Measured(0.240, 0.007, "lattice QCD at 2 GeV, arXiv:1903.08038")


def measured_properties(sqrt_sigma_MeV: float) -> dict[tuple[object, object], Measured]:
    """By the `meson` and `quantity` of meson_properties.csv."""
    return {("pi", "charge_radius_fm"): CHARGE_RADIUS, ("pi", "xi2"): XI2} | {
        (meson, quantity): Measured(f / unit, error and error / unit, "experiment, by the parameters of EOS")
        for meson, (f, error) in DECAY_CONSTANTS.items()
        for quantity, unit in (("f_MeV", 1), ("f_over_sqrt_sigma", sqrt_sigma_MeV))
    }


def measured_mesons(sqrt_sigma_MeV: float) -> list[LatticeLevel]:
    return [
        TwoAxesLevel(*labels, M / sqrt_sigma_MeV, error / sqrt_sigma_MeV)
        for labels, (_, M, error) in MEASURED.items()
    ]
