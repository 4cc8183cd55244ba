# The potential between static sources, at each distance and cut-off, and its limit.

from lctl.basis.open_words import OpenTruncation
from lctl.parameters import SOURCE_KAPPAS

if scan.enabled("potential"):

    SOURCE_JOBS = [
        {name: as_text(value) for name, value in each._asdict().items() if name != "L"}
        for each in scan.config.potential.solves()
        if each.L == scan.config.potential.L[0]
    ]
    SOURCE_POINTS = [
        point for point in scan.points if float(point["m2"]) == scan.config.potential.quoted(scan.config.m2)
    ]

    def sources_cost(wildcards):
        truncation = OpenTruncation(*(points.as_number(wildcards[name]) for name in ("n", "K", "p_max")))
        return costs.sources_cost(truncation, config["potential"]["levels"]) * len(config["potential"]["L"])

    # The lowest levels at one n and cut-off, at every L.
    use rule lctl_compute as sources with:
        input:
            vertices=lambda wildcards: vertices(max(float(wildcards.K), *SOURCE_KAPPAS), [wildcards.m2]),
            fit=fitted_point,
        output:
            stored("sources", f"{POINT}_n={{n}}_k={{k_max}}_{CUTOFFS}", sources_cost),
        params:
            call="lctl.stages.potential.levels_at",
            distances=config["potential"]["L"],
            levels=config["potential"]["levels"],
            tolerance=config["tolerance"],

    use rule lctl_tabulate as potential_tables with:
        input:
            levels=results("sources", [point | job for point in SOURCE_POINTS for job in SOURCE_JOBS]),
            windings=results("winding", scaled(SOURCE_POINTS)),
            marker=stale_marker("potential_tables"),
        output:
            published(
                "potential_tables", "potential", ["potential_levels", "potential", "potential_tensions"]
            ),
        params:
            call="lctl.stages.potential.tabulate",
            settings=config["potential"],


rule potential:
    """potential_levels.csv, potential.csv and potential_tensions.csv."""
    input:
        target("potential"),
