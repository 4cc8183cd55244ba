# What a finished run says about itself, and the first page of `snakemake --report`.

from lctl.report.page import FRONT_PAGE


# A report of named targets may have no such page.
report: Path(scan.path(FRONT_PAGE)).absolute() if os.path.exists(scan.path(FRONT_PAGE)) else "../report/workflow.rst"


def published_before(*later):
    """Found late, so that it includes the tables of a user's own stages."""
    own = {file for rule in later for file in scan.outputs(rule)}
    return [file for file in scan.target() if file not in own]


use rule lctl_tabulate as run_summary with:
    input:
        published=lambda _: published_before("run_summary", "front_page"),
        marker=stale_marker("run_summary"),
    output:
        published("run_summary", "summary", ["problems"], ["provenance.json", "summary.txt"]),
    params:
        call="lctl.runs.summary.summarise",
        config=dict(config),
        notices=scan.notices,


use rule lctl_tabulate as front_page with:
    input:
        published=lambda _: published_before("front_page"),
        marker=stale_marker("front_page"),
    output:
        published("front_page", "summary", files=[FRONT_PAGE]),
    params:
        call="lctl.report.page.write_front_page",
