# Closed forms, solvable models, and the convergence tests of Appendices B and C.


rule transverse_model:
    """The transverse-only model at each number of links."""
    output:
        stored("transverse_model", "links={links}", Cost(seconds=5, memory=5e8, threaded=False)),
    log:
        log_of("transverse_model"),
    group:
        batch_of("transverse_model")
    threads: threads_of("transverse_model")
    resources:
        **resources_of("transverse_model"),
    script:
        tracked("scripts/transverse_model.py")


rule two_link_model:
    """The two-link levels at each K, under each treatment of the vertices."""
    output:
        stored("two_link_model", "levels", Cost()),
    log:
        log_of("two_link_model"),
    group:
        batch_of("two_link_model")
    threads: threads_of("two_link_model")
    resources:
        **resources_of("two_link_model"),
    script:
        tracked("scripts/two_link_model.py")


rule bound_tables:
    input:
        fits=lambda _: scan.results("fit_point", scan.fitted_points) if scan.fitted_points else [],
        stamp=stamp("bound_tables"),
    output:
        published("bound_tables", "models", ["tachyon_bounds", "winding_matrix"]),
    log:
        log_of("bound_tables"),
    localrule: True
    params:
        theory=THEORY,
        given=[point for point in scan.points if point["source"] != "fit"],
    message:
        "{rule}"
    script:
        tracked("scripts/bound_tables.py")


rule convergence_tables:
    input:
        transverse=results("transverse_model", [{"links": config["models"]["transverse_p_max"]}]),
        two_links=results("two_link_model", [{}]),
        stamp=stamp("convergence_tables"),
    output:
        published(
            "convergence_tables",
            "models",
            ["transverse_convergence", "two_link_convergence", "convergence_fits"],
        ),
    log:
        log_of("convergence_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/convergence_tables.py")


rule count_tables:
    input:
        stamp=stamp("count_tables"),
    output:
        published(
            "count_tables",
            "models",
            ["shape_counts", "shape_peak", "hagedorn_counts", "hagedorn_temperatures"],
        ),
    log:
        log_of("count_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/count_tables.py")


rule one_link_tables:
    input:
        stamp=stamp("one_link_tables"),
    output:
        published("one_link_tables", "models", ["link_potential", "quartic_link", "quartic_link_density"]),
    log:
        log_of("one_link_tables"),
    localrule: True
    message:
        "{rule}"
    script:
        tracked("scripts/one_link_tables.py")


rule models:
    """The tables of bounds, convergence tests, state counts and one-link models."""
    input:
        target("models"),
