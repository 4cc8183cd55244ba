# The config and the rules. A Snakefile includes this and adds its `rule all`.

import atexit as _lctl_atexit
import gc as _lctl_gc

# Looking for garbage among the objects of the imports and the DAG would be a fifth of a short run.
_lctl_gc.set_threshold(100_000)
_lctl_atexit.register(_lctl_gc.freeze)

from lctl.runs.scan import Scan as _LctlScan

# No `configfile:` directive: it would merge config.yaml into every other config.
_lctl_scan = _LctlScan(workflow.configfiles, workflow.config_settings.config_args or ())


include: "stages.smk"
