# The counterterm that stops the drift in K. See lctl/pipeline/stages/counterterm_check.py.


rule counterterm_check:
    """counterterm.csv."""
    input:
        target("counterterm_check"),


# One job for each coupling point.
use rule compute as best_counterterm with:
    output:
        result=stored("best_counterterm"),
