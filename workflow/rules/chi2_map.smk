# χ² of the fit over (λ1, λ2), with its local minima: the other trajectories of section 4.3.

try:
    MAPPED = fit_problem(scan.config)
except InputError:
    # The target works while the stage is off, and the settings of a fit that is off need not make sense.
    MAPPED = None


if MAPPED:

    MAP_M2 = [{"m2": as_text(m2)} for m2 in scan.config.chi2_map.masses(scan.config.m2)]
    MAP_K = largest_K(MAPPED)

    rule chi2_grid:
        """χ² on the grid, at one m²."""
        input:
            vertices=vertices(MAP_K),
        output:
            stored("chi2_grid", "m2={m2}", costs.map_cost(*problem_at(MAPPED), scan.config.chi2_map.cells)),
        log:
            log_of("chi2_grid"),
        group:
            batch_of("chi2_grid")
        threads: threads_of("chi2_grid")
        resources:
            **resources_of("chi2_grid"),
        params:
            problem=MAPPED,
            lambda1=config["chi2_map"]["lambda1"],
            lambda2=config["chi2_map"]["lambda2"],
        script:
            tracked("scripts/chi2_grid.py")

    rule chi2_map_table:
        input:
            maps=results("chi2_grid", MAP_M2),
            stamp=stamp("chi2_map_table"),
        output:
            published("chi2_map_table", "chi2_map", ["chi2_map"]),
        log:
            log_of("chi2_map_table"),
        localrule: True
        params:
            theory=THEORY,
            objective=problem_at(MAPPED)[0].name,
        message:
            "{rule}"
        script:
            tracked("scripts/chi2_map_table.py")


def refuse_map(_):
    with one_line_errors():
        fit_problem(scan.config)


rule chi2_map:
    """chi2_map.csv."""
    input:
        target("chi2_map") if MAPPED else refuse_map,
