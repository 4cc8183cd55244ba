# Inside each level: its links in x and across the lattice, and the terms of its mass.


# The distributions and expectation values of each level, at one coupling point.
use rule lctl_compute as partons with:
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("partons", f"{POINT}_{CUTOFFS}", sectors_cost(scan.config.distributions)),
    params:
        call="lctl.stages.distributions.partons",
        sectors=config["sectors"],
        levels=config["distributions"]["levels"],
        tolerance=config["tolerance"],


use rule lctl_tabulate as distributions_tables with:
    input:
        levels=at_points("partons", [scan.config.distributions.truncation]),
        windings=lattice_spacings,
        marker=stale_marker("distributions_tables"),
    output:
        published(
            "distributions_tables",
            "distributions",
            ["distributions", "profiles", "two_link_amplitudes", "expectations"],
        ),
    params:
        call="lctl.stages.distributions.tabulate",


rule distributions:
    """distributions.csv, profiles.csv, two_link_amplitudes.csv and expectations.csv."""
    input:
        target("distributions"),
