# The counterterm in use, set against the one that stops the drift in K.


if config["scheme"] == "dressed":

    rule best_counterterm:
        """Δ* at one coupling point."""
        input:
            vertices=vertices(24),
            fit=fitted_point,
        output:
            stored(
                "best_counterterm",
                POINT,
                Cost(seconds=5 if config["dimensions"] == "2+1" else 25, threaded=False),
            ),
        log:
            log_of("best_counterterm"),
        group:
            batch_of("best_counterterm")
        threads: threads_of("best_counterterm")
        resources:
            **resources_of("best_counterterm"),
        script:
            tracked("scripts/best_counterterm.py")

    rule counterterm_tables:
        input:
            estimates=at_points("best_counterterm"),
            stamp=stamp("counterterm_tables"),
        output:
            published("counterterm_tables", "counterterm_check", ["counterterm"]),
        log:
            log_of("counterterm_tables"),
        localrule: True
        message:
            "{rule}"
        script:
            tracked("scripts/counterterm_tables.py")


rule counterterm_check:
    """counterterm.csv, in scheme `dressed`."""
    input:
        target("counterterm_check"),
