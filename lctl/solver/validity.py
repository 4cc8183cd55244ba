"""Warnings for parameters at which a scheme should not be believed."""

from __future__ import annotations

import inspect
import math
import warnings

from lctl.errors import Doubt, PhysicsWarning
from lctl.hamiltonian.base import LinkOperator
from lctl.parameters import Couplings, MesonTruncation, Truncation, beta_from_m2
from lctl.spacetime import spacetime

# The negative eigenvalue of the expanded U goes as β². At this λ3 β², it lowers a level by about 2 %.
PAPER_LAMBDA3_BETA2 = 4
# β = 1/4, the largest that the paper uses.
PAPER_M2 = 0.5
# The offset that `lctl.stages.counterterm_check` calls far, plus the error of `rough_counterterm`.
ROUGHLY_FAR = 0.05
# Above this m², and in 3+1 dimensions, only a gross offset is known to be wrong.
HEAVY_M2, GROSSLY_FAR = 0.4, 0.2
# A two-link tachyon that λ3 can lift is one level among exponentially many, and spoils no long string.
LIFTING_LAMBDA3 = 100.0


def warn_if_unreliable(hamiltonian: LinkOperator) -> None:
    """A sum of terms has the warnings of the theory that it was made from."""
    tables, lambda3 = hamiltonian.tables, hamiltonian._couplings.lambda3
    if tables.scheme != "paper":
        return
    if (
        lambda3 * beta_from_m2(tables.m2) ** 2 > PAPER_LAMBDA3_BETA2
        and not hamiltonian.basis.truncation.winding
    ):
        warn(
            Doubt(
                f"lambda3 = {lambda3:g} is large for scheme paper at this m2",
                "Its expansion in β then lowers the (+,+) levels, and a tachyon may be false. "
                "For new work, use scheme dressed.",
            )
        )
    if tables.m2 > PAPER_M2:
        text = f"m2 = {tables.m2:g} is large for scheme paper, which is first order in β"
        warn(Doubt(text, "Use scheme dressed."))


def scheme_notice(scheme: str) -> str:
    """For a command or a config that names none: the same couplings give other levels in another scheme."""
    others = "lctl.Model and lctl.fit default to dressed"
    if scheme == "dressed":
        others = "lctl spectrum and a config default to exact"
    return f"no scheme is named, so this is scheme {scheme}; {others}, which gives other levels"


def tachyon(text: str, kind: str = "", truncation: Truncation | None = None) -> Doubt:
    if isinstance(truncation, MesonTruncation):
        cure = "mesons. Raise quark_mass, quark_shift or central, lower hyperfine, or check the links alone"
    else:
        cure = "glueballs. Raise m2, lambda1 or lambda2"
    return Doubt(text, f"The theory is unstable at these couplings, and its levels are not {cure}.", kind)


def warn_if_fewer(found: int, levels: int, where: str = "with these labels and cut-offs") -> None:
    if found < levels:
        warn(f"there are only {found} states {where}, and levels = {levels}")


def rough_counterterm(m2: float, couplings: Couplings) -> float:
    """Δ* at no cost: a fit to `estimate_counterterm` for m² ≤ 0.3 and |λ1|, |λ2| ≤ 1.5, good to 0.03."""
    one, two = couplings.lambda1, couplings.lambda2
    return 0.11 + (0.11 * one**2 + 0.07 * two**2 - 0.02 * one * two) * math.exp(-8 * beta_from_m2(m2))


def warn_if_counterterm_is_far(hamiltonian: LinkOperator) -> None:
    tables = hamiltonian.tables
    # With one link number no link can split, and Δ does nothing.
    if (
        tables.counterterm is None
        or not hamiltonian.is_theory
        or len(hamiltonian.basis.truncation.link_numbers) == 1
    ):
        return
    space = spacetime(tables.dimensions)
    # `rough_counterterm` was fitted with one transverse axis.
    has_estimate = space.axes == 1
    best = rough_counterterm(tables.m2, hamiltonian.couplings) if has_estimate else space.counterterm
    offset = tables.counterterm - best
    if abs(offset) > (ROUGHLY_FAR if has_estimate and tables.m2 <= HEAVY_M2 else GROSSLY_FAR):
        warn(
            Doubt(
                f"counterterm = {tables.counterterm:g} looks too {'large' if offset > 0 else 'small'} for "
                "these couplings, so the levels will drift with K",
                "Estimate the best one with `lctl counterterm` or lctl.estimate_counterterm.",
            )
        )


def warn(message: str) -> None:
    """At the first line outside lctl, whichever of its functions was called there."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("lctl."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, PhysicsWarning, stacklevel=depth)
