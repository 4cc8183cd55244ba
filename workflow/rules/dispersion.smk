# Each level at transverse momentum, and the speed of light that follows.

from lctl.parameters import Sector

MOVING = scan.config.dispersion
MOMENTA = sorted({0.0, *MOVING.aP})
CHARGES = list(dict.fromkeys(sector.C for sector in scan.config.sectors))
# The curvature costs about as much as two more momenta.
MOVING_COST = costs.solve_cost(MOVING.truncation, tuple(Sector(C=C) for C in CHARGES), MOVING.levels) * (
    len(MOMENTA) + 2
)


# The lowest levels of each C at every aP, at one coupling point.
use rule lctl_compute as momentum with:
    input:
        vertices=lambda wildcards: vertices(float(wildcards.K), [wildcards.m2]),
        fit=fitted_point,
    output:
        stored("momentum", f"{POINT}_{CUTOFFS}", MOVING_COST),
    params:
        call="lctl.stages.dispersion.moving_levels",
        C=CHARGES,
        aP=MOMENTA,
        levels=MOVING.levels,
        tolerance=config["tolerance"],


use rule lctl_tabulate as dispersion_tables with:
    input:
        levels=at_points("momentum", [MOVING.truncation]),
        windings=lattice_spacings,
        tables=tables("fit_levels"),
        marker=stale_marker("dispersion_tables"),
    output:
        published("dispersion_tables", "dispersion", ["dispersion"]),
    params:
        call="lctl.stages.dispersion.tabulate",


rule dispersion:
    """dispersion.csv."""
    input:
        target("dispersion"),
