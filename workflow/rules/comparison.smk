# The run against the paper. See lctl/pipeline/stages/comparison.py.


rule comparison:
    """comparison.csv."""
    input:
        target("comparison"),
