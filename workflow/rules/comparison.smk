# Every number that the paper publishes, beside ours.

from lctl.stages.comparison.measured import TABLES_READ


use rule lctl_tabulate as comparison_table with:
    input:
        tables=tables(*TABLES_READ),
        marker=stale_marker("comparison_table"),
    output:
        published("comparison_table", "comparison", ["comparison"]),
    params:
        call="lctl.stages.comparison.tabulate",
        scheme=config["scheme"],
        tolerance=config["tolerance"],
        changed=scan.config.changes_from_the_paper(),


rule comparison:
    """comparison.csv."""
    input:
        target("comparison"),
