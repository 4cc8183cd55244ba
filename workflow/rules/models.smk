# Closed forms and solvable models. See lctl/pipeline/stages/models/.


rule models:
    """The tables of bounds, convergence tests, state counts and one-link models."""
    input:
        target("models"),


use rule compute as transverse_model with:
    output:
        result=stored("transverse_model"),


use rule compute as two_link_model with:
    output:
        result=stored("two_link_model"),
