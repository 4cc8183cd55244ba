# The spectrum at every coupling point and truncation.


def spectrum_cost(wildcards):
    settings = scan.config
    truncation = truncation_of(wildcards)
    return costs.spectrum_cost(truncation, settings.sectors, settings.levels, settings.save_wavefunctions)


# The index tables of one truncation, which all of its sectors share.
use rule lctl_compute as basis with:
    input:
        unless_stored,
    output:
        stored("basis", CUTOFFS, lambda wildcards: costs.basis_cost(truncation_of(wildcards))),
    params:
        call="lctl.stages.grid.basis_arrays",
        dimensions=config["dimensions"],


# The small blocks of each term of M². They are kept apart, so new couplings rebuild nothing.
use rule lctl_compute as matrix with:
    input:
        unless_stored,
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
    output:
        stored("matrix", f"m2={{m2}}/{CUTOFFS}", Cost(seconds=0.05)),
    params:
        call="lctl.stages.grid.matrix_blocks",


# The lowest levels of each sector, at one point of the grid.
use rule lctl_compute as spectrum with:
    input:
        basis=result("basis"),
        matrix=result("matrix"),
        fit=fitted_point,
    output:
        stored("spectrum", f"{POINT}_{CUTOFFS}", spectrum_cost),
    params:
        call="lctl.stages.grid.lowest_levels",
        sectors=config["sectors"],
        levels=config["levels"],
        tolerance=config["tolerance"],
        wavefunctions=config["save_wavefunctions"],


use rule lctl_tabulate as spectrum_tables with:
    input:
        spectra=at_points("spectrum", scan.config.truncations),
        marker=stale_marker("spectrum_tables"),
    output:
        published(
            "spectrum_tables",
            "grid",
            ["spectrum", "structure"] + ["wavefunctions"] * config["save_wavefunctions"],
        ),
    params:
        call="lctl.stages.grid.tabulate",
        wavefunctions=config["save_wavefunctions"],


rule grid:
    """spectrum.csv and structure.csv."""
    input:
        target("grid"),
