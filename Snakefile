# From config.yaml to tables and figures: `snakemake --cores N [--configfile other.yaml] [STAGE]`.
#
# lctl.pipeline plans the jobs and holds their code. The rules here tell Snakemake how to schedule them.

import sys

from lctl.pipeline.session import Session

# No `configfile:` directive: it would merge config.yaml into every other config.
session = Session(workflow.configfiles, workflow.config_settings.config_args or ())


rule all:
    """Every stage that the config switches on."""
    input:
        lambda _: session.target(),


include: "workflow/rules/report.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/grid.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/glueballs.smk"
include: "workflow/rules/chi2_map.smk"
include: "workflow/rules/extrapolation.smk"
include: "workflow/rules/counterterm_check.smk"
include: "workflow/rules/string_tension.smk"
include: "workflow/rules/density_of_states.smk"
include: "workflow/rules/surfaces.smk"
include: "workflow/rules/dispersion.smk"
include: "workflow/rules/distributions.smk"
include: "workflow/rules/spin.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/comparison.smk"
include: "workflow/rules/figures.smk"


onstart:
    session.start((file for job in workflow.dag.needrun_jobs() for file in job.output), workflow.local_exec)


onsuccess:
    print(f"\n{session.summary()}")


onerror:
    print(f"\n{session.failures()}\n", file=sys.stderr)
