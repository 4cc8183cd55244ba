# Full spectra at small K, and the Hagedorn temperature that follows.

DENSITY_K = config["density_of_states"]["K"]


rule full_spectrum:
    """Every level at each K, with any number of links, at one coupling point."""
    input:
        vertices=vertices(max(DENSITY_K)),
        fit=fitted_point,
    output:
        stored("full_spectrum", POINT, costs.full_spectrum_cost(DENSITY_K, config["dimensions"])),
    log:
        log_of("full_spectrum"),
    group:
        batch_of("full_spectrum")
    threads: threads_of("full_spectrum")
    resources:
        **resources_of("full_spectrum"),
    params:
        K=DENSITY_K,
    script:
        tracked("scripts/full_spectrum.py")


rule density_tables:
    input:
        spectra=at_points("full_spectrum"),
        stamp=stamp("density_tables"),
    output:
        published("density_tables", "density_of_states", ["level_counts", "density_of_states"]),
    log:
        log_of("density_tables"),
    localrule: True
    params:
        window=config["density_of_states"]["window"],
    message:
        "{rule}"
    script:
        tracked("scripts/density_tables.py")


rule density_of_states:
    """level_counts.csv and density_of_states.csv."""
    input:
        target("density_of_states"),
