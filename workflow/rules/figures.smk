# Figures of the run's tables. See lctl/pipeline/stages/figures.py.


rule figures:
    """Each figure as PDF and PNG, beside the CSV that it plots."""
    input:
        target("figures"),
