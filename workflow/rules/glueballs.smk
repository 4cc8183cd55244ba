# Masses with an error budget. See lctl/pipeline/stages/glueballs.py.


rule glueballs:
    """glueballs.csv."""
    input:
        target("glueballs"),


# One job for each cut-off and counterterm at the m² that is quoted, and one at each m² of the trajectory.
use rule compute as refit with:
    output:
        result=stored("refit"),
