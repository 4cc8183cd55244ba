"""From config.yaml to tables and figures: `snakemake --cores N [--configfile other.yaml] [STAGE]`.

lctl.pipeline plans the jobs and holds their code. The rules here tell Snakemake how to schedule them.
"""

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


for stage in "fit chi2_map extrapolation string_tension density_of_states surfaces dispersion distributions spin models comparison figures".split():
    if os.path.exists(f"{workflow.basedir}/workflow/rules/{stage}.smk"):

        include: f"workflow/rules/{stage}.smk"


onstart:
    session.start((file for job in workflow.dag.needrun_jobs() for file in job.output), workflow.local_exec)


onsuccess:
    print(f"\n{session.summary()}")


onerror:
    print(f"\n{session.failures()}\n", file=sys.stderr)
