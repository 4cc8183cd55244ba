"""chi2_map.csv."""

from __future__ import annotations

from typing import Any

import numpy as np

from lctl.runs.job import Job
from lctl.stages.fit.minima import Fit
from lctl.stages.fit.tables import OBJECTIVE
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import THEORY_COLUMNS, common
from lctl.terms import COUPLING_NAMES

CHI2_MAP = Table(
    "chi2_map",
    "χ² over (λ1, λ2), at the best scale and, if it is free, the best λ3. The local minima follow the grid.",
    (
        OBJECTIVE,
        *THEORY_COLUMNS,
        *common("m2", *COUPLING_NAMES, "scale"),
        Column("chi2", "χ². Empty where there is a tachyon, or no convergence in link number."),
        Column(
            "local_minimum", "True for a minimum, which lies off the grid and is checked by a full solve."
        ),
        Column("two_link_2pp", "At a minimum, the probability of two links in the lowest 2++."),
    ),
)
TABLES = (CHI2_MAP,)


def write_table(job: Job, *, theory: dict[str, Any], objective: str) -> None:
    rows = []
    for result in job.results("maps"):
        found = result.data()
        fit = Fit.from_dict(found["fit"])
        known = {"objective": objective, **theory, "m2": fit.m2}
        for i, j in np.ndindex(found["chi2"].shape):
            place = {"lambda1": found["lambda1"][i], "lambda2": found["lambda2"][j]}
            cells = {name: found[name][i, j] for name in ("lambda3", "scale", "chi2")}
            rows.append({**known, **place, **cells, "local_minimum": False})
        minima = [minimum for minimum in fit.minima if not minimum.spurious]
        for minimum in minima:
            cells = {"scale": minimum.scale, "chi2": minimum.chi2, "two_link_2pp": minimum.two_link}
            rows.append({**known, **vars(minimum.couplings), **cells, "local_minimum": True})
        job.headline(f"χ² map at m² = {fit.m2:.12g}: {len(minima)} local minima")
    job.write_table(CHI2_MAP, rows)
