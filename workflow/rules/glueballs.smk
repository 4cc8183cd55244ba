# Masses with an error budget, from the fit repeated at each cut-off.


if scan.config.fits and scan.enabled("glueballs"):

    QUOTED = scan.config.glueballs.quoted(scan.config.m2)
    REFITTED = scan.config.glueballs.truncations or scan.config.truncations
    REFITS = [
        point | cutoffs(each)
        for point in scan.fitted_points
        if float(point["m2"]) == QUOTED
        for each in REFITTED
    ]

    def refit_cost(wildcards):
        return fit_cost(PROBLEM.at(truncation_of(wildcards)), descents=2)

    # The trajectory's point at one m², with the levels and speeds that were not fitted.
    use rule lctl_compute as all_levels with:
        input:
            vertices=vertices(FIT_K),
            fit=fitted_point,
        output:
            stored("all_levels", POINT, fit_cost(PROBLEM, descents=2)),
        params:
            call="lctl.stages.glueballs.all_levels",
            problem=PROBLEM.to_dict(),
            levels=config["glueballs"]["levels"],

    # The same point at another cut-off, and there again with the counterterm shifted.
    use rule lctl_compute as refit with:
        input:
            vertices=lambda wildcards: vertices(max(float(wildcards.K), FIT_K), [wildcards.m2]),
            fit=fitted_point,
        output:
            stored("refit", f"{POINT}_{CUTOFFS}", refit_cost),
        params:
            call="lctl.stages.glueballs.refit",
            problem=PROBLEM.to_dict(),
            levels=config["glueballs"]["levels"],
            shift=config["glueballs"]["counterterm_shift"] * (config["scheme"] == "dressed"),

    use rule lctl_tabulate as glueball_table with:
        input:
            trajectory=results("all_levels", scan.fitted_points),
            refitted=results("refit", REFITS),
            marker=stale_marker("glueball_table"),
        output:
            published("glueball_table", "glueballs", ["glueballs"]),
        params:
            call="lctl.stages.glueballs.tabulate",
            m2=QUOTED,
            sqrt_sigma_MeV=config["glueballs"]["sqrt_sigma_MeV"],
            form=vars(scan.config.extrapolation.form),
            lattice=[list(level) for level in scan.config.fit.lattice_levels],


rule glueballs:
    """glueballs.csv."""
    input:
        target("glueballs"),
