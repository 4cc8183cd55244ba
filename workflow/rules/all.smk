# The rules of each stage in turn, and what follows a run.

from snakemake.scheduling.job_scheduler import JobScheduler

from lctl.runs.lifecycle import Lifecycle
from lctl.stages import all_stages

scan, all_rules = config["scan"], config["all_rules"]
config = scan.config.model_dump(mode="json")
lifecycle = Lifecycle(scan, workflow, JobScheduler, logger)
ALL_READ = False
WRITTEN_PARAMS = {}


include: "common.smk"
include: "resources.smk"
include: "vertices.smk"


scan.stages["vertices"] = "vertices"


for name in (*all_stages(), "summary"):

    include: f"{name}.smk"

    scan.stages = dict.fromkeys([*scan.stored, *scan.published], name) | scan.stages


# Tables and figures are made on the login node. `use rule` would not inherit a `localrule` directive.
workflow.localrules(*scan.published)
ALL_READ = True
