# The m² at which the lowest level, or the string tension, vanishes.

from lctl.parameters import Truncation, m2_from_beta

SURFACE = scan.config.surfaces
LADDER = [m2_from_beta(beta) for beta in SURFACE.beta]
RUNGS = vertices(max(SURFACE.K, config["string_tension"]["K"]), map(as_text, LADDER))
FITTED_LOOPS = scan.config.string_tension.loops()
CLIMB = costs.lowest_levels_cost([Truncation(SURFACE.K, SURFACE.p_max), *FITTED_LOOPS]) * (len(LADDER) / 2)


rule surface_row:
    """Climbs the ladder of m² at each λ2, for one λ1."""
    input:
        vertices=RUNGS,
    output:
        stored("surface_row", "lambda1={lambda1}", replace(CLIMB * len(SURFACE.lambda2), threaded=False)),
    log:
        log_of("surface_row"),
    group:
        batch_of("surface_row")
    threads: threads_of("surface_row")
    resources:
        **resources_of("surface_row"),
    params:
        lambda2=config["surfaces"]["lambda2"],
        lambda3=SURFACE.lambda3,
        K=SURFACE.K,
        p_max=SURFACE.p_max,
        ladder=LADDER,
        loops=[vars(loop) for loop in FITTED_LOOPS],
    script:
        tracked("scripts/surface_row.py")


rule surface_point:
    """Climbs it at one coupling point."""
    input:
        vertices=RUNGS + vertices(SURFACE.K),
        fit=fitted_point,
    output:
        stored("surface_point", POINT, CLIMB),
    log:
        log_of("surface_point"),
    group:
        batch_of("surface_point")
    threads: threads_of("surface_point")
    resources:
        **resources_of("surface_point"),
    params:
        lambda3=SURFACE.lambda3,
        K=SURFACE.K,
        p_max=SURFACE.p_max,
        ladder=LADDER,
    script:
        tracked("scripts/surface_point.py")


rule surface_tables:
    input:
        rows=results("surface_row", [{"lambda1": as_text(value)} for value in SURFACE.lambda1]),
        points=at_points("surface_point"),
        stamp=stamp("surface_tables"),
    output:
        published("surface_tables", "surfaces", ["surfaces", "surface_trajectory"]),
    log:
        log_of("surface_tables"),
    localrule: True
    params:
        theory=THEORY,
    message:
        "{rule}"
    script:
        tracked("scripts/surface_tables.py")


rule surfaces:
    """surfaces.csv and surface_trajectory.csv."""
    input:
        target("surfaces"),
