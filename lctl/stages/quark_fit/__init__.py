"""The fit of the quarks' couplings, on the links' trajectory."""

from __future__ import annotations

from lctl.stages.quark_fit.settings import QuarkFitSection
from lctl.stages.quark_fit.tables import TABLES
from lctl.stages.stage import Stage

STAGE = Stage(QuarkFitSection, TABLES, by_default=False, rank=1)

__all__ = ["QuarkFitSection"]
