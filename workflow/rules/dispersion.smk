# Levels at transverse momentum. See lctl/pipeline/stages/dispersion/.


rule dispersion:
    """dispersion.csv."""
    input:
        target("dispersion"),


# One job for each coupling point.
use rule compute as momentum with:
    output:
        result=stored("momentum"),
