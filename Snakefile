# From config.yaml to tables and figures: `snakemake --cores N [--configfile other.yaml] [STAGE]`.

import sys

from lctl.runs.scan import Scan

# No `configfile:` directive: it would merge config.yaml into every other config.
scan = Scan(workflow.configfiles, workflow.config_settings.config_args or ())


include: "workflow/stages.smk"


# Every stage that the config switches on.
rule all:
    default_target: True
    input:
        target(),
    message:
        "all"


onstart:
    scan.start(workflow.local_exec)


onsuccess:
    print(f"\n{scan.summary()}")


onerror:
    print(f"\n{scan.failures()}\n", file=sys.stderr)
