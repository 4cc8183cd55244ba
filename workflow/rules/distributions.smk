# The inside of each level. See lctl/pipeline/stages/distributions/.


rule distributions:
    """distributions.csv, profiles.csv, two_link_amplitudes.csv and expectations.csv."""
    input:
        target("distributions"),


# One job for each coupling point.
use rule compute as partons with:
    output:
        result=stored("partons"),
