# Each level at transverse momentum, and the speed of light that follows.

from lctl.parameters import Sector

MOVING = scan.config.dispersion
MOMENTA = sorted({0.0, *MOVING.aP})
CHARGES = list(dict.fromkeys(sector.C for sector in scan.config.sectors))
# The curvature costs about as much as two more momenta.
MOVING_COST = costs.solve_cost(MOVING.truncation, tuple(Sector(C=C) for C in CHARGES), MOVING.levels) * (
    len(MOMENTA) + 2
)


rule momentum:
    """The lowest levels of each C at every aP, at one coupling point."""
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("momentum", f"{POINT}_{CUTOFFS}", MOVING_COST),
    log:
        log_of("momentum"),
    group:
        batch_of("momentum")
    threads: threads_of("momentum")
    resources:
        **resources_of("momentum"),
    params:
        C=CHARGES,
        aP=MOMENTA,
        levels=MOVING.levels,
        tolerance=config["tolerance"],
    script:
        tracked("scripts/momentum.py")


rule dispersion_tables:
    input:
        levels=at_points("momentum", [MOVING.truncation]),
        windings=lattice_spacings,
        stamp=stamp("dispersion_tables"),
    output:
        published("dispersion_tables", "dispersion", ["dispersion"]),
    log:
        log_of("dispersion_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/dispersion_tables.py")


rule dispersion:
    """dispersion.csv."""
    input:
        target("dispersion"),
