# The config and the rules. A Snakefile includes this and adds its `rule all`.

from lctl.runs.scan import Scan as _LctlScan

# No `configfile:` directive: it would merge config.yaml into every other config.
_lctl_scan = _LctlScan(workflow.configfiles, workflow.config_settings.config_args or ())


include: "stages.smk"
