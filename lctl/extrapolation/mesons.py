"""How the levels of mesons approach their limits, in K and in the number of links."""

from __future__ import annotations

import math
import warnings

from lctl.errors import Doubt, PhysicsWarning
from lctl.extrapolation.forms import POWER_RANGE
from lctl.parameters import Couplings
from lctl.support.bisection import bracket_root
from lctl.terms import ANTIQUARK_MASS, quarks_of

# Measured at K = 10 and the couplings of docs/form-factors.md. From p ≤ 3 on, each further link moves the π,
# the ρ and the a2 by 0.44 to 0.50 of what the last one did. Below that, the steps can change sign.
MESON_LINK_RATE = -0.8


def end_point_exponent(mass: float) -> float:
    """The β in ψ ∝ x^β of 't Hooft's model, which solves πβ cot πβ = 1 − π mass²."""
    low, high = bracket_root(
        lambda beta: math.pi * beta / math.tan(math.pi * beta) > 1 - math.pi * mass**2, 0.0, 1.0
    )
    return (low + high) / 2


def meson_power(couplings: Couplings, has_links: bool) -> float | None:
    """The q in K^−q, or None where it must be fitted: hops leave logarithms, and no known power.

    Only the mass term, ∫ψ²/x dx, is sampled on the grid. So its first cell misses K^−2β.
    """
    if has_links:
        return None
    quarks = quarks_of(couplings)
    if not (masses := [mass for name in ("quark_mass", ANTIQUARK_MASS) if (mass := quarks.get(name))]):
        return 1.0
    if (power := 2 * end_point_exponent(min(masses))) < POWER_RANGE[0]:
        doubt = Doubt(
            f"so light a quark converges as K^-{power:.2g}, and the slowest form is K^-{POWER_RANGE[0]:g}",
            "Do not trust the limit, nor its error. A mass of exactly 0 needs no extrapolation.",
        )
        warnings.warn(doubt, PhysicsWarning, stacklevel=5)
    return max(power, POWER_RANGE[0])
