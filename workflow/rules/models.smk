# Closed forms, solvable models, and the convergence tests of Appendices B and C.


# The transverse-only model at each number of links.
use rule lctl_compute as transverse_model with:
    input:
        unless_stored,
    output:
        stored("transverse_model", "links={links}", Cost(seconds=5, memory=5e8, threaded=False)),
    params:
        call="lctl.stages.models.convergence.transverse_levels",


# The two-link levels at each K, under each treatment of the vertices.
use rule lctl_compute as two_link_model with:
    input:
        unless_stored,
    output:
        stored("two_link_model", "levels", Cost()),
    params:
        call="lctl.stages.models.convergence.two_link_levels",


use rule lctl_tabulate as bound_tables with:
    input:
        fits=lambda _: scan.results("fit_point", scan.fitted_points) if scan.fitted_points else [],
        marker=stale_marker("bound_tables"),
    output:
        published("bound_tables", "models", ["tachyon_bounds", "winding_matrix"]),
    params:
        call="lctl.stages.models.bounds.tabulate",
        theory=scan.config.theory.record,
        given=[
            {"source": source, "m2": m2, **vars(couplings), "scale": scale}
            for source, m2, couplings, scale in scan.config.coupling_points()
        ],


use rule lctl_tabulate as convergence_tables with:
    input:
        transverse=one_result("transverse_model", links=config["models"]["transverse_p_max"]),
        two_links=one_result("two_link_model"),
        marker=stale_marker("convergence_tables"),
    output:
        published(
            "convergence_tables",
            "models",
            ["transverse_convergence", "two_link_convergence", "convergence_fits"],
        ),
    params:
        call="lctl.stages.models.convergence.tabulate",


use rule lctl_tabulate as count_tables with:
    input:
        marker=stale_marker("count_tables"),
    output:
        published(
            "count_tables",
            "models",
            ["shape_counts", "shape_peak", "hagedorn_counts", "hagedorn_temperatures"],
        ),
    params:
        call="lctl.stages.models.counts.tabulate",


use rule lctl_tabulate as one_link_tables with:
    input:
        marker=stale_marker("one_link_tables"),
    output:
        published("one_link_tables", "models", ["link_potential", "quartic_link", "quartic_link_density"]),
    params:
        call="lctl.stages.models.one_link.tabulate",


rule models:
    """The tables of bounds, convergence tests, state counts and one-link models."""
    input:
        target("models"),
