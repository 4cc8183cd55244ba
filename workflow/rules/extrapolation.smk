# Each level of the grid at K, p → ∞, with its error budget.

HOLD_OUT = config["extrapolation"]["hold_out_above"]


rule extrapolation_tables:
    input:
        spectra=at_points("spectrum", scan.config.truncations),
        stamp=stamp("extrapolation_tables"),
    output:
        published(
            "extrapolation_tables", "extrapolation", ["extrapolated"] + ["hold_out"] * (HOLD_OUT is not None)
        ),
    log:
        log_of("extrapolation_tables"),
    localrule: True
    params:
        form=vars(scan.config.extrapolation.form),
        by_wavefunction=config["extrapolation"]["tracking"] == "wavefunction",
        hold_out_above=HOLD_OUT,
    message:
        "{rule}"
    script:
        tracked("scripts/extrapolation_tables.py")


rule extrapolation:
    """extrapolated.csv, and hold_out.csv if it is asked for."""
    input:
        target("extrapolation"),
