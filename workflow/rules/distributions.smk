# Inside each level: its links in x and across the lattice, and the terms of its mass.


rule partons:
    """The distributions and expectation values of each level, at one coupling point."""
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("partons", f"{POINT}_{CUTOFFS}", sectors_cost(scan.config.distributions)),
    log:
        log_of("partons"),
    group:
        batch_of("partons")
    threads: threads_of("partons")
    resources:
        **resources_of("partons"),
    params:
        sectors=config["sectors"],
        levels=config["distributions"]["levels"],
        tolerance=config["tolerance"],
    script:
        tracked("scripts/partons.py")


rule distributions_tables:
    input:
        levels=at_points("partons", [scan.config.distributions.truncation]),
        windings=lattice_spacings,
        stamp=stamp("distributions_tables"),
    output:
        published(
            "distributions_tables",
            "distributions",
            ["distributions", "profiles", "two_link_amplitudes", "expectations"],
        ),
    log:
        log_of("distributions_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/distributions_tables.py")


rule distributions:
    """distributions.csv, profiles.csv, two_link_amplitudes.csv and expectations.csv."""
    input:
        target("distributions"),
