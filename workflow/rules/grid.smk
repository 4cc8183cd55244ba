# The spectrum at every coupling point and truncation. See lctl/pipeline/stages/grid/.


rule grid:
    """spectrum.csv and structure.csv."""
    input:
        target("grid"),


# One job for each m² and scheme.
use rule compute as vertices with:
    output:
        result=stored("vertices"),


# One for each truncation.
use rule compute as basis with:
    output:
        result=stored("basis"),


# One for each m² and truncation. The four terms are kept apart, so new λ's rebuild nothing.
use rule compute as matrix with:
    output:
        result=stored("matrix"),


# One for each coupling point and truncation.
use rule compute as spectrum with:
    output:
        result=stored("spectrum"),
