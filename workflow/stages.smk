# Every rule of lctl. It needs `scan`.

from pathlib import Path

from lctl.stages import all_stages

WORKFLOW = Path(workflow.snakefile).parent


include: "rules/common.smk"
include: "rules/resources.smk"
include: "rules/vertices.smk"


for name in all_stages():

    include: f"rules/{name}.smk"


include: "rules/summary.smk"
