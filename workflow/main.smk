# The config, the rules, and what happens around a run. A Snakefile includes this and adds its `rule all`.

import sys

from lctl.runs.scan import Scan

# No `configfile:` directive: it would merge config.yaml into every other config.
scan = Scan(workflow.configfiles, workflow.config_settings.config_args or ())


include: "stages.smk"


onstart:
    scan.start(workflow.local_exec)


onsuccess:
    print(f"\n{scan.summary()}")


onerror:
    print(f"\n{scan.failures()}\n", file=sys.stderr)
