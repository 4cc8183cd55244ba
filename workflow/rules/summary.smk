# What a finished run says about itself, and report.html.


# The first page of `snakemake --report`. It is a template, so it must never come from a results folder.
report: "../report/workflow.rst"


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
        published("front_page", "summary", files=[folder.REPORT]),
    params:
        call="lctl.report.page.write_report",


# Snakemake reads braces in a param as wildcards, and pastes params into its report as they are. These hold
# users' text, so it sees them only within `request`, which is how a job gets them anyway.
for name in scan.published:
    params = getattr(rules, name).rule.params
    WRITTEN_PARAMS[name] = dict(params.items())
    for key in params.keys() - {"request"}:
        setattr(params, key, "in request")
