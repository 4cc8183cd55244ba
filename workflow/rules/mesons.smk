# Meson masses and the inside of the π and ρ, from the quarks' fit repeated at each cut-off.

from lctl.parameters import MesonTruncation
from lctl.stages.fit.saved import QUARK_MEMBERS
from lctl.stages.glueballs.jobs import recipe_record
from lctl.stages.mesons.jobs import inside_cost, variants_cost

if scan.enabled("mesons"):

    MESON_RECIPE = scan.config.mesons.recipe(
        scan.config.m2, QUARKS.truncations, scan.config.extrapolation.form
    )
    QUARK_POINTS = [point | {"couplings": scan.digest("quark_point")} for point in scan.fitted_points]
    QUOTED_QUARKS = [point for point in QUARK_POINTS if float(point["m2"]) == MESON_RECIPE.m2]
    MESON_JOBS = {
        "meson_levels": QUARK_POINTS,
        "quark_refit": [
            point | cutoffs(each) for point in QUOTED_QUARKS for each in MESON_RECIPE.truncations
        ],
        "quark_variants": QUOTED_QUARKS,
        "quark_rivals": [{}],
        "meson_speeds": QUOTED_QUARKS,
    }

    def meson_members(_):
        return [file for each in MESON_JOBS.items() for file in scan.results(*each)]

    def quark_refit_cost(wildcards):
        truncation = MesonTruncation(wildcards.K, points.as_number(wildcards.p_max))
        return fit_cost(QUARKS.at(truncation), descents=2, levels=MESON_RECIPE.levels)

    # The quarks' trajectory at one m², with the levels that were not fitted.
    use rule lctl_compute as meson_levels with:
        input:
            vertices=vertices(QUARK_K),
            branch=result("quark_branch"),
            fit=fitted_quarks,
        output:
            stored("meson_levels", POINT, fit_cost(QUARKS, descents=0.25, levels=MESON_RECIPE.levels)),
        params:
            call="lctl.stages.glueballs.jobs.all_levels",
            levels=MESON_RECIPE.levels,

    # The same point at another cut-off, and there again with the counterterm shifted.
    use rule lctl_compute as quark_refit with:
        input:
            vertices=lambda wildcards: vertices(max(float(wildcards.K), QUARK_K), [wildcards.m2]),
            branch=result("quark_branch"),
            fit=fitted_quarks,
        output:
            stored("quark_refit", f"{POINT}_{CUTOFFS}", quark_refit_cost),
        params:
            call="lctl.stages.glueballs.jobs.refit",
            levels=MESON_RECIPE.levels,
            shift=config["mesons"]["counterterm_shift"] * (config["scheme"] == "dressed"),

    # The fit with each further coupling freed.
    use rule lctl_compute as quark_variants with:
        input:
            vertices=vertices(QUARK_K),
            branch=result("quark_branch"),
            fit=fitted_quarks,
        output:
            stored("quark_variants", POINT, variants_cost(QUARKS, MESON_RECIPE)),
        params:
            call="lctl.stages.mesons.jobs.freed_couplings",
            levels=MESON_RECIPE.levels,

    # The acceptable minima off the quarks' trajectory.
    use rule lctl_compute as quark_rivals with:
        input:
            unless_stored,
            branch=result("quark_branch"),
            vertices=vertices(QUARK_K, MASSES),
        output:
            stored("quark_rivals", "levels", fit_cost(QUARKS, descents=len(MASSES) / 4)),
        params:
            call="lctl.stages.glueballs.jobs.rival_minima",
            levels=MESON_RECIPE.levels,

    # c² of each level that is listed.
    use rule lctl_compute as meson_speeds with:
        input:
            listed=result("meson_levels"),
            vertices=vertices(QUARK_K),
            branch=result("quark_branch"),
            fit=fitted_quarks,
        output:
            stored("meson_speeds", POINT, fit_cost(QUARKS, descents=1, levels=MESON_RECIPE.levels)),
        params:
            call="lctl.stages.glueballs.jobs.level_parities",
            levels=MESON_RECIPE.levels,

    # The inside of the π and ρ in every member of the fit's family, and from that its errors.
    use rule lctl_compute as meson_inside with:
        input:
            unless_stored,
            branch=one_result("quark_branch"),
            members=meson_members,
        output:
            stored("meson_inside", "estimate", inside_cost(QUARKS, MESON_RECIPE)),
        params:
            call="lctl.stages.mesons.jobs.inside",
            recipe=recipe_record(MESON_RECIPE),
            Q=config["mesons"]["Q"],
            x=config["mesons"]["x"],
            sqrt_sigma_MeV=config["quark_fit"]["sqrt_sigma_MeV"],

    use rule lctl_tabulate as meson_tables with:
        input:
            branch=one_result("quark_branch"),
            # With it comes quark_fit.json, so that this target alone leaves a fit to open.
            fit=tables("quark_trajectory"),
            members=meson_members,
            insides=results("meson_inside", [{}]),
            marker=stale_marker("meson_tables"),
        output:
            published(
                "meson_tables",
                "mesons",
                [each.name for each in all_stages()["mesons"].tables],
                [QUARK_MEMBERS],
            ),
        params:
            call="lctl.stages.mesons.jobs.tabulate",
            recipe=recipe_record(MESON_RECIPE),
            lattice=MEASURED_MESONS,
            lattice_name=MESONS_FROM,
            sqrt_sigma_MeV=config["quark_fit"]["sqrt_sigma_MeV"],


rule mesons:
    """mesons.csv, quark_variants.csv, meson_properties.csv, and the pion's tables."""
    input:
        target("mesons"),
