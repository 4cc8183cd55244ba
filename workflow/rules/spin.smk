# The free parity of each level, set against the spin that a fit to masses gives it.


# ⟨P2f⟩ of each level, at one coupling point.
use rule lctl_compute as parity with:
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("parity", f"{POINT}_{CUTOFFS}", sectors_cost(scan.config.spin)),
    params:
        call="lctl.stages.spin.free_parities",
        sectors=config["sectors"],
        levels=config["spin"]["levels"],
        tolerance=config["tolerance"],


use rule lctl_tabulate as spin_tables with:
    input:
        levels=at_points("parity", [scan.config.spin.truncation]),
        tables=tables("fit_levels"),
        marker=stale_marker("spin_tables"),
    output:
        published("spin_tables", "spin", ["spin"]),
    params:
        call="lctl.stages.spin.tabulate",
        threshold=config["spin"]["threshold"],


rule spin:
    """spin.csv."""
    input:
        target("spin"),
