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

    rule minima:
        """The local minima of χ² at one m²."""
        input:
            vertices=vertices(FIT_K),
        output:
            stored("minima", "m2={m2}", FIT_COST),
        log:
            log_of("minima"),
        group:
            batch_of("minima")
        threads: threads_of("minima")
        resources:
            **resources_of("minima"),
        params:
            problem=PROBLEM,
            starts=config["fit"]["starts"],
            scattered=config["fit"]["scattered_starts"],
            cheaper=config["fit"]["search_truncation"],
        script:
            tracked("scripts/minima.py")

    rule branch:
        """Joins the minima into branches, and follows one to its ends."""
        input:
            fits=lambda _: vouched(scan.results("minima", AT_EACH_M2)),
            vertices=vertices(FIT_K, MASSES),
        output:
            stored("branch", "trajectory", FIT_COST),
        log:
            log_of("branch"),
        group:
            batch_of("branch")
        threads: threads_of("branch")
        resources:
            **resources_of("branch"),
        params:
            problem=PROBLEM,
        script:
            tracked("scripts/branch.py")

    rule fit_point:
        """The trajectory's point at one m², with its speeds, and the tension at each minimum."""
        input:
            branch=result("branch"),
            vertices=vertices(FIT_K),
        output:
            stored("fit_point", "m2={m2}", FIT_COST),
        log:
            log_of("fit_point"),
        group:
            batch_of("fit_point")
        threads: threads_of("fit_point")
        resources:
            **resources_of("fit_point"),
        params:
            truncation=PROBLEM["truncations"][-1],
            aP=problem_at(PROBLEM)[0].aP,
            windings=[vars(loop) for loop in scan.config.string_tension.loops()],
        script:
            tracked("scripts/fit_point.py")

    rule fit_tables:
        input:
            branch=results("branch", [{}]),
            points=results("fit_point", AT_EACH_M2),
            stamp=stamp("fit_tables"),
        output:
            published("fit_tables", "fit", ["trajectory", "fit_levels", "fit_pulls"]),
        log:
            log_of("fit_tables"),
        localrule: True
        params:
            objective=problem_at(PROBLEM)[0].name,
            theory=THEORY,
            masses=config["m2"],
            truncations=PROBLEM["truncations"],
        message:
            "{rule}"
        script:
            tracked("scripts/fit_tables.py")


rule fit:
    """trajectory.csv, fit_levels.csv and fit_pulls.csv."""
    input:
        target("fit"),
