# Every rule of lctl. It needs `scan`, and a stage may use the results and tables of those before it.

from pathlib import Path

WORKFLOW = Path(workflow.snakefile).parent


include: "rules/common.smk"
include: "rules/resources.smk"
include: "rules/vertices.smk"
include: "rules/fit.smk"
include: "rules/glueballs.smk"
include: "rules/chi2_map.smk"
include: "rules/grid.smk"
include: "rules/extrapolation.smk"
include: "rules/counterterm_check.smk"
include: "rules/string_tension.smk"
include: "rules/potential.smk"
include: "rules/density_of_states.smk"
include: "rules/surfaces.smk"
include: "rules/dispersion.smk"
include: "rules/distributions.smk"
include: "rules/spin.smk"
include: "rules/models.smk"
include: "rules/comparison.smk"
include: "rules/figures.smk"
include: "rules/summary.smk"
