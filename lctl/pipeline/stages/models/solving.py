"""The two models that take seconds to solve, at the settings of the paper's figures."""

from __future__ import annotations

from typing import Any

from lctl.parameters import Couplings
from lctl.pipeline.task import Task

# The paper gives no λ3 for Fig. (fig20).
TRANSVERSE_COUPLINGS = Couplings(-0.1, -0.2, 0)
TWO_LINK_M2 = (0.0, 0.5)
# An odd K has the same even-parity levels as the K above it, which would put steps into the fit.
TWO_LINK_K = range(4, 25, 2)
TWO_LINK_LEVELS = 3


def solve_transverse_model(task: Task, *, p_max: int) -> dict[str, Any]:
    from lctl.analytic.transverse_model import transverse_lowest_M2

    return {"levels": list(transverse_lowest_M2(0, TRANSVERSE_COUPLINGS, p_max).items())}


def solve_two_links(task: Task) -> dict[str, Any]:
    from lctl.analysis.two_link_convergence import TREATMENTS, two_link_spectrum

    rows = [
        {"m2": m2, "treatment": treatment, "K": K, "level": level, "M2": float(M2)}
        for m2 in TWO_LINK_M2
        for treatment in TREATMENTS
        for K in TWO_LINK_K
        for level, M2 in enumerate(two_link_spectrum(m2, K, treatment)[:TWO_LINK_LEVELS])
    ]
    return {"rows": rows}
