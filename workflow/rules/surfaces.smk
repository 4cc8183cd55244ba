# The m² at which the lowest level, or the string tension, vanishes.

from lctl.parameters import Truncation, m2_from_beta

SURFACE = scan.config.surfaces
LADDER = [m2_from_beta(beta) for beta in SURFACE.beta]
RUNGS = vertices(max(SURFACE.K, config["string_tension"]["K"]), map(as_text, LADDER))
FITTED_LOOPS = scan.config.string_tension.loops()
CLIMB = costs.lowest_levels_cost([Truncation(SURFACE.K, SURFACE.p_max), *FITTED_LOOPS]) * (len(LADDER) / 2)


# Climbs the ladder of m² at each λ2, for one λ1.
use rule lctl_compute as surface_row with:
    input:
        unless_stored,
        vertices=RUNGS,
    output:
        stored("surface_row", "lambda1={lambda1}", replace(CLIMB * len(SURFACE.lambda2), threaded=False)),
    params:
        call="lctl.stages.surfaces.zeros_along_a_row",
        lambda2=config["surfaces"]["lambda2"],
        lambda3=SURFACE.lambda3,
        K=SURFACE.K,
        p_max=SURFACE.p_max,
        ladder=LADDER,
        loops=[vars(loop) for loop in FITTED_LOOPS],


# Climbs it at one coupling point.
use rule lctl_compute as surface_point with:
    input:
        vertices=RUNGS + vertices(SURFACE.K),
        fit=fitted_point,
    output:
        stored("surface_point", POINT, CLIMB),
    params:
        call="lctl.stages.surfaces.zero_below_a_point",
        lambda3=SURFACE.lambda3,
        K=SURFACE.K,
        p_max=SURFACE.p_max,
        ladder=LADDER,


use rule lctl_tabulate as surface_tables with:
    input:
        rows=results("surface_row", [{"lambda1": as_text(value)} for value in SURFACE.lambda1]),
        points=at_points("surface_point"),
        marker=stale_marker("surface_tables"),
    output:
        published("surface_tables", "surfaces", ["surfaces", "surface_trajectory"]),
    params:
        call="lctl.stages.surfaces.tabulate",
        theory=THEORY,


rule surfaces:
    """surfaces.csv and surface_trajectory.csv."""
    input:
        target("surfaces"),
