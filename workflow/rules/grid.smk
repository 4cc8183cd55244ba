# The spectrum at every coupling point and truncation.


def spectrum_cost(wildcards):
    settings = scan.config
    truncation = truncation_of(wildcards)
    return costs.spectrum_cost(truncation, settings.sectors, settings.levels, settings.save_wavefunctions)


rule basis:
    """The index tables of one truncation, which all of its sectors share."""
    output:
        stored("basis", CUTOFFS, lambda wildcards: costs.basis_cost(truncation_of(wildcards))),
    log:
        log_of("basis"),
    group:
        batch_of("basis")
    threads: threads_of("basis")
    resources:
        **resources_of("basis"),
    params:
        dimensions=config["dimensions"],
    script:
        tracked("scripts/basis.py")


rule matrix:
    """The small blocks of each term of M². They are kept apart, so new couplings rebuild nothing."""
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
    output:
        stored("matrix", f"m2={{m2}}/{CUTOFFS}", Cost()),
    log:
        log_of("matrix"),
    group:
        batch_of("matrix")
    threads: threads_of("matrix")
    resources:
        **resources_of("matrix"),
    script:
        tracked("scripts/matrix.py")


rule spectrum:
    """The lowest levels of each sector, at one point of the grid."""
    input:
        basis=result("basis"),
        matrix=result("matrix"),
        fit=fitted_point,
    output:
        stored("spectrum", f"{POINT}_{CUTOFFS}", spectrum_cost),
    log:
        log_of("spectrum"),
    group:
        batch_of("spectrum")
    threads: threads_of("spectrum")
    resources:
        **resources_of("spectrum"),
    params:
        sectors=config["sectors"],
        levels=config["levels"],
        tolerance=config["tolerance"],
        wavefunctions=config["save_wavefunctions"],
    script:
        tracked("scripts/spectrum.py")


rule spectrum_tables:
    input:
        spectra=at_points("spectrum", scan.config.truncations),
        stamp=stamp("spectrum_tables"),
    output:
        published(
            "spectrum_tables",
            "grid",
            ["spectrum", "structure"] + ["wavefunctions"] * config["save_wavefunctions"],
        ),
    log:
        log_of("spectrum_tables"),
    localrule: True
    params:
        wavefunctions=config["save_wavefunctions"],
    message:
        "{rule}"
    script:
        tracked("scripts/spectrum_tables.py")


rule grid:
    """spectrum.csv and structure.csv."""
    input:
        target("grid"),
