# Each level of the grid at K, p → ∞, with its error budget.

HOLD_OUT = config["extrapolation"]["hold_out_above"]


use rule lctl_tabulate as extrapolation_tables with:
    input:
        spectra=at_points("spectrum", scan.config.truncations),
        marker=stale_marker("extrapolation_tables"),
    output:
        published(
            "extrapolation_tables", "extrapolation", ["extrapolated"] + ["hold_out"] * (HOLD_OUT is not None)
        ),
    params:
        call="lctl.stages.extrapolation.stage.tabulate",
        form=vars(scan.config.extrapolation.form),
        by_wavefunction=config["extrapolation"]["tracking"] == "wavefunction",
        hold_out_above=HOLD_OUT,


rule extrapolation:
    """extrapolated.csv, and hold_out.csv if it is asked for."""
    input:
        target("extrapolation"),
