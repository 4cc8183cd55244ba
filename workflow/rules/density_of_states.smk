# The density of states and T_c. See lctl/pipeline/stages/density_of_states/.


rule density_of_states:
    """level_counts.csv and density_of_states.csv."""
    input:
        target("density_of_states"),


# One job for each coupling point.
use rule compute as full_spectrum with:
    output:
        result=stored("full_spectrum"),
