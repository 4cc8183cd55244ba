# The scaling trajectory. See lctl/pipeline/stages/fit/.


rule fit:
    """trajectory.csv, fit_levels.csv and fit_pulls.csv."""
    input:
        target("fit"),


# One job for each m².
use rule compute as minima with:
    output:
        result=stored("minima"),


# One for all of them.
use rule compute as branch with:
    output:
        result=stored("branch"),


# One for each m².
use rule compute as fit_point with:
    output:
        result=stored("fit_point"),
