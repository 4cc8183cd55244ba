# χ² of the fit over (λ1, λ2), with its local minima: the other trajectories of section 4.3.

try:
    MAPPED = fit_problem()
except InputError:
    # The target works while the stage is off, and the settings of a fit that is off need not make sense.
    MAPPED = None


if MAPPED:

    MAP_M2 = [{"m2": as_text(m2)} for m2 in scan.config.chi2_map.masses(scan.config.m2)]
    MAP_K = largest_K(MAPPED)

    # χ² on the grid, at one m².
    use rule lctl_compute as chi2_grid with:
        input:
            unless_stored,
            vertices=vertices(MAP_K),
        output:
            stored("chi2_grid", "m2={m2}", scan.config.chi2_map.cost(MAPPED)),
        params:
            call="lctl.stages.chi2_map.mapped",
            problem=MAPPED.searched.to_dict(),
            lambda1=config["chi2_map"]["lambda1"],
            lambda2=config["chi2_map"]["lambda2"],

    use rule lctl_tabulate as chi2_map_table with:
        input:
            maps=results("chi2_grid", MAP_M2),
            marker=stale_marker("chi2_map_table"),
        output:
            published("chi2_map_table", "chi2_map", ["chi2_map"]),
        params:
            call="lctl.stages.chi2_map.tabulate",
            theory=THEORY,
            objective=MAPPED.criterion.name,


def refuse_map(_):
    with one_line_errors():
        fit_problem()


rule chi2_map:
    """chi2_map.csv."""
    input:
        target("chi2_map") if MAPPED else refuse_map,
