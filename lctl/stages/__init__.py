"""A module or a package for each stage, with its settings, calculation, columns, figures and summary lines.

Each declares a `STAGE`, from which the config, the workflow, the report and the manual collect.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lctl.plots.drawing import Drawing
    from lctl.stages.stage import Stage
    from lctl.store.csv_tables import Table

# A stage's rules may use the results and tables of those before it.
ORDER = (
    "fit",
    "glueballs",
    "quark_fit",
    "mesons",
    "chi2_map",
    "grid",
    "extrapolation",
    "counterterm_check",
    "string_tension",
    "potential",
    "density_of_states",
    "surfaces",
    "dispersion",
    "distributions",
    "form_factors",
    "spin",
    "models",
    "comparison",
    "figures",
)


@cache
def all_stages() -> dict[str, Stage]:
    return {name: import_module(f"lctl.stages.{name}").STAGE for name in ORDER}


def all_tables() -> Iterator[Table]:
    for stage in all_stages().values():
        yield from stage.tables


def all_drawings() -> dict[str, Drawing]:
    return {drawing.name: drawing for stage in all_stages().values() for drawing in stage.figures}
