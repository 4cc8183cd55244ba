# Each level seen at a transverse momentum transfer.


# The form factors of each level, at one coupling point.
use rule lctl_compute as probed_levels with:
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("probed_levels", f"{POINT}_{CUTOFFS}", sectors_cost(scan.config.form_factors)),
    params:
        call="lctl.stages.form_factors.probed_levels",
        sectors=config["sectors"],
        aQ=config["form_factors"]["aQ"],
        levels=config["form_factors"]["levels"],
        tolerance=config["tolerance"],


use rule lctl_tabulate as form_factors_tables with:
    input:
        levels=at_points("probed_levels", [scan.config.form_factors.truncation]),
        windings=lattice_spacings,
        marker=stale_marker("form_factors_tables"),
    output:
        published(
            "form_factors_tables", "form_factors", ["form_factors", "radii", "generalised_distributions"]
        ),
    params:
        call="lctl.stages.form_factors.tabulate",
        sqrt_sigma_MeV=config["form_factors"]["sqrt_sigma_MeV"],


rule form_factors:
    """form_factors.csv, radii.csv and generalised_distributions.csv."""
    input:
        target("form_factors"),
