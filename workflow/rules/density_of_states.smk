# Full spectra at small K, and the Hagedorn temperature that follows.

DENSITY_K = config["density_of_states"]["K"]


# Every level at each K, with any number of links, at one coupling point.
use rule lctl_compute as full_spectrum with:
    input:
        vertices=vertices(max(DENSITY_K)),
        fit=fitted_point,
    output:
        stored("full_spectrum", POINT, costs.full_spectrum_cost(DENSITY_K, config["dimensions"])),
    params:
        call="lctl.stages.density_of_states.full_spectra",
        K=DENSITY_K,


use rule lctl_tabulate as density_tables with:
    input:
        spectra=at_points("full_spectrum"),
        marker=stale_marker("density_tables"),
    output:
        published("density_tables", "density_of_states", ["level_counts", "density_of_states"]),
    params:
        call="lctl.stages.density_of_states.tabulate",
        window=config["density_of_states"]["window"],


rule density_of_states:
    """level_counts.csv and density_of_states.csv."""
    input:
        target("density_of_states"),
