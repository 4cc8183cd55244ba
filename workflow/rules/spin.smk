# Even or odd spin, from the free parity. See lctl/pipeline/stages/spin/.


rule spin:
    """spin.csv."""
    input:
        target("spin"),


# One job for each coupling point.
use rule compute as parity with:
    output:
        result=stored("parity"),
