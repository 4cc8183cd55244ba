# The string tension from winding modes. See lctl/pipeline/stages/string_tension/.


rule string_tension:
    """winding.csv and string_tension.csv."""
    input:
        target("string_tension"),


# One job for each coupling point.
use rule compute as winding with:
    output:
        result=stored("winding"),
