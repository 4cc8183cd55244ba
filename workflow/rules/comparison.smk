# Every number that the paper publishes, beside ours.

COMPARED = (
    "spectrum structure extrapolated string_tension density_of_states trajectory fit_levels convergence_fits"
)


rule comparison_table:
    input:
        tables=tables(*COMPARED.split()),
        stamp=stamp("comparison_table"),
    output:
        published("comparison_table", "comparison", ["comparison"]),
    log:
        log_of("comparison_table"),
    localrule: True
    params:
        scheme=config["scheme"],
        tolerance=config["tolerance"],
        changed=scan.config.changes_from_the_paper(),
    message:
        "{rule}"
    script:
        tracked("scripts/comparison_table.py")


rule comparison:
    """comparison.csv."""
    input:
        target("comparison"),
