# The scaling trajectory. See lctl/pipeline/stages/fit/.


rule fit:
    """trajectory.csv, fit_levels.csv and fit_pulls.csv."""
    input:
        target("fit"),


# One job for each m².
use rule compute as minima with:
    output:
        result=stored("minima"),


use rule compute as branch_tension with:
    output:
        result=stored("branch_tension"),
