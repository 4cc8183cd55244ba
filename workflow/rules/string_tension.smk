# The lowest level at each winding, and the string tension that follows.

from lctl.stages.string_tension import loop_truncations

LOOPS = loop_truncations(
    **scan.config.string_tension.model_dump(exclude={"enabled"}), dimensions=config["dimensions"]
)


def scaled(among):
    return [point for point in among if point["source"] == "fit" or "scale=" in point["couplings"]]


def lattice_spacings(_):
    """The winding modes of every point that has a scale, whether or not their own stage is on."""
    return scan.results("winding", scaled(scan.points))


rule winding:
    """The lowest level of each winding, at one coupling point."""
    input:
        vertices=vertices(config["string_tension"]["K"]),
        fit=fitted_point,
    output:
        stored("winding", POINT, costs.lowest_levels_cost(LOOPS)),
    log:
        log_of("winding"),
    group:
        batch_of("winding")
    threads: threads_of("winding")
    resources:
        **resources_of("winding"),
    params:
        loops=[vars(loop) for loop in LOOPS],
        tolerance=config["tolerance"],
    script:
        tracked("scripts/winding.py")


rule string_tension_tables:
    input:
        levels=at_points("winding"),
        stamp=stamp("string_tension_tables"),
    output:
        published("string_tension_tables", "string_tension", ["winding", "string_tension"]),
    log:
        log_of("string_tension_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/string_tension_tables.py")


rule string_tension:
    """winding.csv and string_tension.csv."""
    input:
        target("string_tension"),
