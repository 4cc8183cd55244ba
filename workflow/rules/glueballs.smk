# Masses with an error budget, from the fit repeated at each cut-off.


if scan.config.fits and scan.enabled("glueballs"):

    QUOTED = scan.config.glueballs.quoted(scan.config.m2)
    REFITTED = scan.config.glueballs.truncations or scan.config.truncations
    AT_QUOTED = [point for point in scan.fitted_points if float(point["m2"]) == QUOTED]
    REFITS = [point | cutoffs(each) for point in AT_QUOTED for each in REFITTED]
    MEASURED = [list(level) for level in scan.config.fit.lattice_levels]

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
            call="lctl.stages.glueballs.jobs.all_levels",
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
            call="lctl.stages.glueballs.jobs.refit",
            problem=PROBLEM.to_dict(),
            levels=config["glueballs"]["levels"],
            shift=config["glueballs"]["counterterm_shift"] * (config["scheme"] == "dressed"),

    # Each fitted mass, as a fit without it predicts it.
    use rule lctl_compute as left_out with:
        input:
            vertices=vertices(FIT_K),
            fit=fitted_point,
        output:
            stored("left_out", POINT, fit_cost(PROBLEM, descents=1 + len(PROBLEM.criterion.masses) / 2)),
        params:
            call="lctl.stages.glueballs.jobs.left_out_masses",
            problem=PROBLEM.to_dict(),
            lattice=MEASURED,

    # The acceptable minima off the trajectory, with the levels that were not fitted.
    use rule lctl_compute as rival_minima with:
        input:
            unless_stored,
            branch=result("branch"),
            vertices=vertices(FIT_K, MASSES),
        output:
            stored("rival_minima", "levels", fit_cost(PROBLEM, descents=len(MASSES))),
        params:
            call="lctl.stages.glueballs.jobs.rival_minima",
            problem=PROBLEM.to_dict(),
            levels=config["glueballs"]["levels"],

    # ⟨P2f⟩ of each level that is listed.
    use rule lctl_compute as level_parities with:
        input:
            vertices=vertices(FIT_K),
            fit=fitted_point,
        output:
            stored("level_parities", POINT, fit_cost(PROBLEM, descents=0.5)),
        params:
            call="lctl.stages.glueballs.jobs.level_parities",
            problem=PROBLEM.to_dict(),
            levels=config["glueballs"]["levels"],

    use rule lctl_tabulate as glueball_table with:
        input:
            trajectory=results("all_levels", scan.fitted_points),
            refitted=results("refit", REFITS),
            left_out=results("left_out", AT_QUOTED),
            rivals=results("rival_minima", [{}]),
            parities=results("level_parities", AT_QUOTED if SPACETIME.axes == 1 else []),
            marker=stale_marker("glueball_table"),
        output:
            published("glueball_table", "glueballs", ["glueballs", "leave_one_out"]),
        params:
            call="lctl.stages.glueballs.jobs.tabulate",
            m2=QUOTED,
            sqrt_sigma_MeV=config["glueballs"]["sqrt_sigma_MeV"],
            form=vars(scan.config.extrapolation.form),
            lattice=MEASURED,
            spin_threshold=config["spin"]["threshold"],


rule glueballs:
    """glueballs.csv and leave_one_out.csv."""
    input:
        target("glueballs"),
