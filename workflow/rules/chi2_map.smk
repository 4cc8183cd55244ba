# χ² of the fit over (λ1, λ2). See lctl/pipeline/stages/chi2_map/.


rule chi2_map:
    """chi2_map.csv."""
    input:
        target("chi2_map"),


# One job for each m² that is mapped.
use rule compute as chi2_grid with:
    output:
        result=stored("chi2_grid"),
