# The lowest level at each winding, and the string tension that follows.

from lctl.stages.string_tension import loop_truncations

WINDING_MODES = scan.config.string_tension.model_dump(exclude={"enabled"})
LOOPS = loop_truncations(**WINDING_MODES, dimensions=config["dimensions"])


def scaled(among):
    return [point for point in among if point["source"] == "fit" or "scale=" in point["couplings"]]


def lattice_spacings(_):
    """The winding modes of every point that has a scale, whether or not their own stage is on."""
    return scan.results("winding", scaled(scan.points))


# The lowest level of each winding, at one coupling point.
use rule lctl_compute as winding with:
    input:
        vertices=vertices(config["string_tension"]["K"]),
        fit=fitted_point,
    output:
        stored("winding", POINT, costs.lowest_levels_cost(LOOPS)),
    params:
        **WINDING_MODES,
        call="lctl.stages.string_tension.winding_levels",
        tolerance=config["tolerance"],


use rule lctl_tabulate as string_tension_tables with:
    input:
        levels=at_points("winding"),
        marker=stale_marker("string_tension_tables"),
    output:
        published("string_tension_tables", "string_tension", ["winding", "string_tension"]),
    params:
        call="lctl.stages.string_tension.tabulate",


rule string_tension:
    """winding.csv and string_tension.csv."""
    input:
        target("string_tension"),
