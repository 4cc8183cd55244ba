# The free parity of each level, set against the spin that a fit to masses gives it.


rule parity:
    """⟨P2f⟩ of each level, at one coupling point."""
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("parity", f"{POINT}_{CUTOFFS}", sectors_cost(scan.config.spin)),
    log:
        log_of("parity"),
    group:
        batch_of("parity")
    threads: threads_of("parity")
    resources:
        **resources_of("parity"),
    params:
        sectors=config["sectors"],
        levels=config["spin"]["levels"],
        tolerance=config["tolerance"],
    script:
        tracked("scripts/parity.py")


rule spin_tables:
    input:
        levels=at_points("parity", [scan.config.spin.truncation]),
        tables=tables("fit_levels"),
        stamp=stamp("spin_tables"),
    output:
        published("spin_tables", "spin", ["spin"]),
    log:
        log_of("spin_tables"),
    localrule: True
    params:
        threshold=config["spin"]["threshold"],
    message:
        "{rule}"
    script:
        tracked("scripts/spin_tables.py")


rule spin:
    """spin.csv."""
    input:
        target("spin"),
