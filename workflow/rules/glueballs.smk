# Masses with an error budget, from the fit repeated at each cut-off.

from lctl.stages.fit.saved import MEMBERS
from lctl.stages.glueballs.jobs import recipe_record

if scan.config.fits and scan.enabled("glueballs"):

    RECIPE = scan.config.glueballs.recipe(
        scan.config.m2, scan.config.truncations, scan.config.extrapolation.form
    )
    MEASURED = [list(level) for level in scan.config.fit.lattice_levels]
    AT_QUOTED = [point for point in scan.fitted_points if float(point["m2"]) == RECIPE.m2]
    MEMBER_JOBS = {
        "all_levels": scan.fitted_points,
        "refit": [point | cutoffs(each) for point in AT_QUOTED for each in RECIPE.truncations],
        "left_out": AT_QUOTED,
        "rival_minima": [{}],
        "level_parities": AT_QUOTED,
    }

    def refit_cost(wildcards):
        return fit_cost(PROBLEM.at(truncation_of(wildcards)), descents=2)

    # The trajectory's point at one m², with the levels that were not fitted, and the same with no potential.
    use rule lctl_compute as all_levels with:
        input:
            vertices=vertices(FIT_K),
            branch=result("branch"),
            fit=fitted_point,
        output:
            stored("all_levels", POINT, fit_cost(PROBLEM, descents=1)),
        params:
            call="lctl.stages.glueballs.jobs.all_levels",
            levels=RECIPE.levels,

    # The same point at another cut-off, and there again with the counterterm shifted.
    use rule lctl_compute as refit with:
        input:
            vertices=lambda wildcards: vertices(max(float(wildcards.K), FIT_K), [wildcards.m2]),
            branch=result("branch"),
            fit=fitted_point,
        output:
            stored("refit", f"{POINT}_{CUTOFFS}", refit_cost),
        params:
            call="lctl.stages.glueballs.jobs.refit",
            levels=RECIPE.levels,
            shift=config["glueballs"]["counterterm_shift"] * (config["scheme"] == "dressed"),

    # Each fitted mass, as a fit without it predicts it.
    use rule lctl_compute as left_out with:
        input:
            vertices=vertices(FIT_K),
            branch=result("branch"),
            fit=fitted_point,
        output:
            stored("left_out", POINT, fit_cost(PROBLEM, descents=0.5 + len(PROBLEM.criterion.masses) / 3)),
        params:
            call="lctl.stages.glueballs.jobs.left_out_masses",
            lattice=MEASURED,

    # The acceptable minima off the trajectory, with the levels that were not fitted.
    use rule lctl_compute as rival_minima with:
        input:
            unless_stored,
            branch=result("branch"),
            vertices=vertices(FIT_K, MASSES),
        output:
            stored("rival_minima", "levels", fit_cost(PROBLEM, descents=len(MASSES) / 4)),
        params:
            call="lctl.stages.glueballs.jobs.rival_minima",
            levels=RECIPE.levels,

    # c² and ⟨P2f⟩ of each level that is listed.
    use rule lctl_compute as level_parities with:
        input:
            listed=result("all_levels"),
            vertices=vertices(FIT_K),
            branch=result("branch"),
            fit=fitted_point,
        output:
            stored("level_parities", POINT, fit_cost(PROBLEM, descents=1)),
        params:
            call="lctl.stages.glueballs.jobs.level_parities",
            levels=RECIPE.levels,

    use rule lctl_tabulate as glueball_table with:
        input:
            branch=one_result("branch"),
            # With it comes fit.json, so that this target alone leaves a fit to open.
            fit=tables("trajectory"),
            members=lambda _: [file for each in MEMBER_JOBS.items() for file in scan.results(*each)],
            marker=stale_marker("glueball_table"),
        output:
            published("glueball_table", "glueballs", ["glueballs", "leave_one_out"], [MEMBERS]),
        params:
            call="lctl.stages.glueballs.jobs.tabulate",
            recipe=recipe_record(RECIPE),
            sqrt_sigma_MeV=config["glueballs"]["sqrt_sigma_MeV"],
            lattice=MEASURED,
            spin_threshold=config["spin"]["threshold"],


rule glueballs:
    """glueballs.csv and leave_one_out.csv."""
    input:
        target("glueballs"),
