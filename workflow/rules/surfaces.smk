# The surfaces of zero mass and zero string tension. See lctl/pipeline/stages/surfaces/.


rule surfaces:
    """surfaces.csv and surface_trajectory.csv."""
    input:
        target("surfaces"),


# One job for each λ1.
use rule compute as surface_row with:
    output:
        result=stored("surface_row"),


# One for each coupling point.
use rule compute as surface_point with:
    output:
        result=stored("surface_point"),
