# The limit in K and link number. See lctl/pipeline/stages/extrapolation/.


rule extrapolation:
    """extrapolated.csv, and hold_out.csv if it is asked for."""
    input:
        target("extrapolation"),
