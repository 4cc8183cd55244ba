# The scaling trajectory: the minima of χ² at each m², and the one branch that later stages solve on.

from lctl.stages.fit.jobs import fit_cost, largest_K, minima_cost
from lctl.stages.fit.saved import FIT, defaults_of


def fit_problem():
    return scan.config.fit.problem(scan.config.fit_truncations, scan.config.string_tension.loops())


if scan.config.fits:

    PROBLEM = fit_problem()
    MINIMA_COST = minima_cost(
        PROBLEM,
        len(config["fit"]["starts"] or ()),
        config["fit"]["scattered_starts"],
        config["fit"]["search_truncation"],
    )
    FIT_K = max(largest_K(PROBLEM), (config["fit"]["search_truncation"] or {"K": 0})["K"])
    MEASURED = [list(level) for level in scan.config.fit.compared_levels]
    AT_EACH_M2 = [{"m2": m2} for m2 in MASSES]

    # The local minima of χ² at one m².
    use rule lctl_compute as minima with:
        input:
            unless_stored,
            vertices=vertices(FIT_K),
        output:
            stored("minima", "m2={m2}", MINIMA_COST),
        priority: FIT_FIRST
        params:
            call="lctl.stages.fit.jobs.local_minima",
            problem=PROBLEM.searched.to_dict(),
            starts=config["fit"]["starts"],
            scattered_starts=config["fit"]["scattered_starts"],
            search_truncation=config["fit"]["search_truncation"],

    # Finds the tension at each minimum, joins them into branches, and follows one to its ends.
    use rule lctl_compute as branch with:
        input:
            unless_stored,
            fits=results("minima", AT_EACH_M2),
            vertices=vertices(FIT_K, MASSES),
        output:
            stored("branch", "trajectory", fit_cost(PROBLEM, descents=2)),
        priority: FIT_FIRST
        params:
            call="lctl.stages.fit.jobs.followed_branch",
            problem=PROBLEM.to_dict(),
            theory=scan.config.theory.record,

    # The trajectory's point at one m², with its speeds.
    use rule lctl_compute as fit_point with:
        input:
            unless_stored,
            branch=result("branch"),
            vertices=vertices(FIT_K),
        output:
            stored("fit_point", "m2={m2}", fit_cost(PROBLEM, descents=0.25)),
        priority: FIT_FIRST
        params:
            call="lctl.stages.fit.jobs.trajectory_point",

    use rule lctl_tabulate as fit_tables with:
        input:
            followed=one_result("branch"),
            described=results("fit_point", AT_EACH_M2),
            marker=stale_marker("fit_tables"),
        output:
            published("fit_tables", "fit", ["trajectory", "fit_levels", "fit_pulls"], [FIT]),
        params:
            call="lctl.stages.fit.tables.tabulate",
            masses=config["m2"],
            lattice=MEASURED,
            lattice_name=Path(config["fit"]["lattice"]).name,
            defaults=defaults_of(config),


rule fit:
    """trajectory.csv, fit_levels.csv, fit_pulls.csv and fit.json."""
    input:
        target("fit"),
