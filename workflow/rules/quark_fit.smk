# The quarks' couplings at each point of the links' trajectory.

from lctl.stages.fit.saved import QUARK_FIT
from lctl.stages.mesons.settings import quark_defaults


@per_job
def fitted_quarks(wildcards):
    """As `fitted_point`, with the quarks' couplings too."""
    return unless_stored(wildcards) or result("quark_point", m2=wildcards.m2)


if scan.enabled("quark_fit"):

    QUARKS = scan.config.quark_fit.problem({}, PROBLEM.criterion.windings)
    QUARK_K = max(largest_K(QUARKS), FIT_K)
    MEASURED_MESONS = [list(level) for level in scan.config.quark_fit.lattice_levels]
    MESONS_FROM = Path(config["quark_fit"]["lattice"]).name

    # What the quarks need of the links at one m²: their couplings, errors and winding loops.
    use rule lctl_compute as held_links with:
        input:
            vertices=vertices(FIT_K),
            branch=result("branch"),
            fit=fitted_point,
        output:
            stored("held_links", POINT, costs.lowest_levels_cost(PROBLEM.criterion.windings)),
        priority: FIT_FIRST
        params:
            call="lctl.stages.quark_fit.jobs.links_record",

    # The local minima of the quarks' χ² at one m².
    use rule lctl_compute as quark_minima with:
        input:
            vertices=vertices(QUARK_K),
            held=result("held_links"),
            fit=fitted_point,
        output:
            stored(
                "quark_minima",
                POINT,
                minima_cost(
                    QUARKS, len(config["quark_fit"]["starts"]), config["quark_fit"]["scattered_starts"], None
                ),
            ),
        priority: FIT_FIRST
        params:
            call="lctl.stages.quark_fit.jobs.quark_minima",
            problem=QUARKS.to_dict(),
            starts=[dict(vars(each)) for each in scan.config.quark_fit.start_couplings],
            scattered_starts=config["quark_fit"]["scattered_starts"],

    # Joins them into branches, and follows one to its ends.
    use rule lctl_compute as quark_branch with:
        input:
            unless_stored,
            fits=results("quark_minima", scan.fitted_points),
            vertices=vertices(QUARK_K, MASSES),
        output:
            stored("quark_branch", "trajectory", fit_cost(QUARKS, descents=1)),
        priority: FIT_FIRST
        params:
            call="lctl.stages.quark_fit.jobs.quark_branch",
            problem=QUARKS.to_dict(),
            theory=scan.config.theory.record,

    # The quarks' trajectory at one m².
    use rule lctl_compute as quark_point with:
        input:
            unless_stored,
            branch=result("quark_branch"),
            vertices=vertices(QUARK_K),
        output:
            stored("quark_point", "m2={m2}", fit_cost(QUARKS, descents=0.25)),
        priority: FIT_FIRST
        params:
            call="lctl.stages.fit.jobs.trajectory_point",

    use rule lctl_tabulate as quark_tables with:
        input:
            followed=one_result("quark_branch"),
            described=results("quark_point", AT_EACH_M2),
            marker=stale_marker("quark_tables"),
        output:
            published("quark_tables", "quark_fit", ["quark_trajectory", "quark_pulls"], [QUARK_FIT]),
        params:
            call="lctl.stages.quark_fit.tables.tabulate",
            masses=config["m2"],
            lattice=MEASURED_MESONS,
            lattice_name=MESONS_FROM,
            defaults=quark_defaults(config),


rule quark_fit:
    """quark_trajectory.csv, quark_pulls.csv and quark_fit.json."""
    input:
        target("quark_fit"),
