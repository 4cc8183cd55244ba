"""Prints the tables of docs/lorentz.md, from the runs in results-lorentz/ and its variants.

python studies/lorentz_tables.py [FOLDER]
"""

import sys
from pathlib import Path

import pandas as pd

from lctl import load_results
from lctl.analysis.trajectory.lattice_data import averaged_doublets
from lctl.inputs.lattice import SHIPPED, read_lattice_spectrum

STATES = ("0++", "0--", "0++*", "2++", "2-+", "0--*", "2--", "2+-")


def lowest_minimum(
    tables: dict[str, pd.DataFrame], m2: float
) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame]:
    """Its row of trajectory.csv, its levels and its pulls."""
    trajectory = tables["trajectory"]
    best = trajectory[trajectory.m2 == m2].sort_values("chi2").iloc[0]
    levels, pulls = (tables[name] for name in ("fit_levels", "fit_pulls"))
    return best, *(table[(table.m2 == m2) & (table.branch == best.branch)] for table in (levels, pulls))


def print_table(rows: list[dict[str, str]]) -> None:
    frame = pd.DataFrame(rows).fillna("")
    for cells in [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]:
        print(f"| {' | '.join(cells)} |")
    print()


def main(folder: Path) -> None:
    runs = {"K14_p6": folder} | {path.name: path for path in sorted(folder.glob("variants/*"))}
    couplings, deviations, masses = [], [], []
    for case, path in runs.items():
        tables = load_results(path)
        for m2 in tables["trajectory"].dropna(subset="chi2").m2.unique():
            best, levels, pulls = lowest_minimum(tables, m2)
            row = {"case": case, "m²": f"{m2:g}"}
            if "pole" in str(best.note) or "edge" in str(best.note):
                row["case"] += " (spurious)"
            fitted = {"λ1": best.lambda1, "λ2": best.lambda2, "scale": best.scale, "a²σ": best.a2_sigma}
            couplings.append(
                row
                | {name: f"{value:.2f}" for name, value in fitted.items()}
                | {"λ3": f"{best.lambda3:.3g}", "χ²/dof": f"{best.chi2:.1f}/{best.dof:.0f}"}
            )
            names = pulls.quantity.map({"c2": "c² ", "splitting": "split "}) + pulls.state
            deviations.append(row | dict(zip(names, pulls.value.map("{:.2f}".format), strict=True)))
            mass = levels.set_index("state").M2_over_sigma ** 0.5
            error = levels.set_index("state").M2_over_sigma_error / (2 * mass)
            masses.append(row | {state: f"{mass[state]:.2f}({100 * error[state]:.0f})" for state in STATES})
    for name in SHIPPED:
        lattice = {level.label: level for level in averaged_doublets(read_lattice_spectrum(name))}
        masses.append({"case": name} | {state: f"{lattice[state].M_over_sqrt_sigma:.2f}" for state in STATES})
    for rows in (couplings, deviations, masses):
        print_table(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results-lorentz"))
