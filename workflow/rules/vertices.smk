# The vertex tables, which every solve needs.

# A job covers a fixed band of K, so a new truncation never rebuilds the tables already there.
BAND = 32
# Half of a run waits for the fit, so the jobs that lead to it go first, and the others fill the gaps.
FIT_FIRST = 1


def vertices(K, masses=("{m2}",)):
    """The results that between them hold every table up to K."""
    return [
        result("vertices", m2=m2, K=last) for m2 in masses for last in range(BAND, int(K + 0.5) + BAND, BAND)
    ]


# The tables of one m², for the band that ends at K.
use rule lctl_compute as vertices with:
    input:
        unless_stored,
    output:
        stored(
            "vertices",
            "m2={m2}/K={K}",
            lambda wildcards: Cost(0.1 * (int(wildcards["K"]) / BAND) ** 2.5, threaded=False),
        ),
    priority: FIT_FIRST
    params:
        call="lctl.stages.grid.vertex_arrays",
        theory=scan.config.theory._replace(terms=()).columns,
        band=BAND,
