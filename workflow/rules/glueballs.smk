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
        return costs.fit_cost(*problem_at(PROBLEM, truncation_of(wildcards)))

    rule all_levels:
        """The trajectory's point at one m², with the levels and speeds that were not fitted."""
        input:
            vertices=vertices(FIT_K),
            fit=fitted_point,
        output:
            stored("all_levels", POINT, FIT_COST * 0.5),
        log:
            log_of("all_levels"),
        group:
            batch_of("all_levels")
        threads: threads_of("all_levels")
        resources:
            **resources_of("all_levels"),
        params:
            problem=PROBLEM,
            levels=config["glueballs"]["levels"],
        script:
            tracked("scripts/all_levels.py")

    rule refit:
        """The same point at another cut-off, and there again with the counterterm shifted."""
        input:
            vertices=lambda wildcards: vertices(max(float(wildcards.K), FIT_K), [wildcards.m2]),
            fit=fitted_point,
        output:
            stored("refit", f"{POINT}_{CUTOFFS}", refit_cost),
        log:
            log_of("refit"),
        group:
            batch_of("refit")
        threads: threads_of("refit")
        resources:
            **resources_of("refit"),
        params:
            problem=PROBLEM,
            levels=config["glueballs"]["levels"],
            shift=config["glueballs"]["counterterm_shift"] * (config["scheme"] == "dressed"),
        script:
            tracked("scripts/refit.py")

    rule glueball_table:
        input:
            trajectory=results("all_levels", scan.fitted_points),
            refits=results("refit", REFITS),
            stamp=stamp("glueball_table"),
        output:
            published("glueball_table", "glueballs", ["glueballs"]),
        log:
            log_of("glueball_table"),
        localrule: True
        params:
            m2=QUOTED,
            sqrt_sigma_MeV=config["glueballs"]["sqrt_sigma_MeV"],
            form=vars(scan.config.extrapolation.form),
            lattice=[list(level) for level in scan.config.fit.lattice_levels],
        message:
            "{rule}"
        script:
            tracked("scripts/glueball_table.py")


rule glueballs:
    """glueballs.csv."""
    input:
        target("glueballs"),
