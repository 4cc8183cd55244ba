"""Whether the errors of configs/converged.yaml cover the six lowest levels of each sector.

    python studies/error_coverage.py

Six levels would make that run's largest refits too slow. So these masses are at the fit's own cut-offs, and
their errors are those of the fit and the model alone.
"""

import warnings
from pathlib import Path

import numpy as np
import yaml

import lctl

CONFIG = yaml.safe_load((Path(__file__).parents[1] / "configs/converged.yaml").read_text(encoding="utf-8"))

if __name__ == "__main__":
    warnings.simplefilter("ignore", lctl.PhysicsWarning)
    fit = lctl.fit(m2=CONFIG["glueballs"]["m2"], string_tension=CONFIG["string_tension"], **CONFIG["fit"])
    found = fit.glueballs(levels=6)
    print(found.to_frame("leave_one_out").round(3).to_string(), *found.findings, sep="\n")
    table = found.to_frame().query("status == 'predicted'")
    error = np.sqrt(table.error_fit**2 + table.error_model**2 + table.lattice_error**2)
    table = table.assign(error=error, pull=(table.M_over_sqrt_sigma - table.lattice) / error)
    print(
        table[["state", "M_over_sqrt_sigma", "error", "lattice", "pull", "spin_verdict"]].round(2).to_string()
    )
    for errors in (1, 2):
        print(
            f"{(table.pull.abs() <= errors).sum()} of {len(table)} predictions lie within {errors} error(s)"
        )
