"""What experiment knows of the light mesons of isospin 1. Masses are from the Particle Data Group (2024)."""

from __future__ import annotations

from lctl.inputs.lattice_level import LatticeLevel, TwoAxesLevel, state_label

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


def measured_mesons(sqrt_sigma_MeV: float) -> list[LatticeLevel]:
    return [
        TwoAxesLevel(*labels, M / sqrt_sigma_MeV, error / sqrt_sigma_MeV)
        for labels, (_, M, error) in MEASURED.items()
    ]
