# Full spectra at small K, and the Hagedorn temperature that follows.

from lctl.settings.fields import nearest
from lctl.stages.hagedorn import traces_cost

DENSITY_K = config["density_of_states"]["K"]


# Every level at each K, with any number of links, at one coupling point.
use rule lctl_compute as full_spectrum with:
    input:
        vertices=vertices(max(DENSITY_K)),
        fit=fitted_point,
    output:
        stored("full_spectrum", POINT, costs.full_spectrum_cost(DENSITY_K, config["dimensions"])),
    params:
        call="lctl.stages.density_of_states.full_spectra",
        K=DENSITY_K,


use rule lctl_tabulate as density_tables with:
    input:
        spectra=at_points("full_spectrum"),
        marker=stale_marker("density_tables"),
    output:
        published("density_tables", "density_of_states", ["level_counts", "density_of_states"]),
    params:
        call="lctl.stages.density_of_states.tabulate",
        window=config["density_of_states"]["window"],


if (HAGEDORN := scan.config.density_of_states.hagedorn).enabled:

    HAGEDORN_SETTINGS = HAGEDORN.model_dump(exclude={"enabled", "m2"})
    HAGEDORN_M2 = [nearest(scan.config.m2, m2) for m2 in HAGEDORN.m2 or scan.config.m2]
    HAGEDORN_LOOPS = {
        (as_text(each.K), str(each.winding), str(each.winding_y)): each for each in HAGEDORN.loops()
    }
    HAGEDORN_JOBS = [
        point | {"K": K, "n": n, "n_y": n_y}
        for point in scan.points
        if float(point["m2"]) in HAGEDORN_M2
        for K, n, n_y in HAGEDORN_LOOPS
    ]

    def loop_cost(wildcards):
        return Cost(*traces_cost(HAGEDORN_LOOPS[wildcards["K"], wildcards["n"], wildcards["n_y"]], HAGEDORN))

    # The trace of exp(−b M²/K) over one winding at one K, at one coupling point.
    use rule lctl_compute as traces with:
        input:
            vertices=vertices(HAGEDORN.K),
            fit=fitted_point,
        output:
            stored("traces", f"{POINT}_K={{K}}_n={{n}}_ny={{n_y}}", loop_cost),
        params:
            call="lctl.stages.hagedorn.winding_traces",
            settings=HAGEDORN_SETTINGS,

    use rule lctl_tabulate as hagedorn_tables with:
        input:
            traces=results("traces", HAGEDORN_JOBS),
            marker=stale_marker("hagedorn_tables"),
        output:
            published("hagedorn_tables", "density_of_states", ["hagedorn", "free_energy"]),
        params:
            call="lctl.stages.hagedorn.tabulate",
            settings=HAGEDORN_SETTINGS,


rule density_of_states:
    """level_counts.csv and density_of_states.csv, and with `hagedorn`, hagedorn.csv and free_energy.csv."""
    input:
        target("density_of_states"),
