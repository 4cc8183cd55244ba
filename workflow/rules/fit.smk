# The scaling trajectory: the minima of χ² at each m², and the one branch that later stages solve on.

from lctl.parameters import SOURCE_KAPPAS
from lctl.stages.fit.problem import fit_problem, problem_at


def largest_K(problem):
    sources = [max(each.K, *SOURCE_KAPPAS) for each in problem_at(problem)[0].sources]
    return max(config["string_tension"]["K"], *(K for K, _ in problem["truncations"]), *sources)


if scan.config.fits:

    PROBLEM = fit_problem(scan.config)
    FIT_COST = costs.fit_cost(*problem_at(PROBLEM))
    FIT_K = max(largest_K(PROBLEM), (config["fit"]["search_truncation"] or {"K": 0})["K"])
    AT_EACH_M2 = [{"m2": m2} for m2 in MASSES]

    # The local minima of χ² at one m².
    use rule lctl_compute as minima with:
        input:
            vertices=vertices(FIT_K),
        output:
            stored("minima", "m2={m2}", FIT_COST),
        params:
            call="lctl.stages.fit.problem.local_minima",
            problem=PROBLEM,
            starts=config["fit"]["starts"],
            scattered=config["fit"]["scattered_starts"],
            cheaper=config["fit"]["search_truncation"],

    # Joins the minima into branches, and follows one to its ends.
    use rule lctl_compute as branch with:
        input:
            fits=lambda _: undated(scan.results("minima", AT_EACH_M2)),
            vertices=vertices(FIT_K, MASSES),
        output:
            stored("branch", "trajectory", FIT_COST),
        params:
            call="lctl.stages.fit.problem.followed_branch",
            problem=PROBLEM,

    # The trajectory's point at one m², with its speeds, and the tension at each minimum.
    use rule lctl_compute as fit_point with:
        input:
            branch=result("branch"),
            vertices=vertices(FIT_K),
        output:
            stored("fit_point", "m2={m2}", FIT_COST),
        params:
            call="lctl.stages.fit.problem.trajectory_point",
            truncation=PROBLEM["truncations"][-1],
            aP=problem_at(PROBLEM)[0].aP,
            windings=[vars(loop) for loop in scan.config.string_tension.loops()],

    use rule lctl_tabulate as fit_tables with:
        input:
            followed=one_result("branch"),
            described=results("fit_point", AT_EACH_M2),
            marker=stale_marker("fit_tables"),
        output:
            published("fit_tables", "fit", ["trajectory", "fit_levels", "fit_pulls"]),
        params:
            call="lctl.stages.fit.tables.tabulate",
            objective=problem_at(PROBLEM)[0].name,
            theory=THEORY,
            masses=config["m2"],
            truncations=PROBLEM["truncations"],


rule fit:
    """trajectory.csv, fit_levels.csv and fit_pulls.csv."""
    input:
        target("fit"),
