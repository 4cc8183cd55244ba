# The counterterm in use, set against the one that stops the drift in K.


if config["scheme"] == "dressed":

    # Δ* at one coupling point.
    use rule lctl_compute as best_counterterm with:
        input:
            vertices=vertices(24),
            fit=fitted_point,
        output:
            stored("best_counterterm", POINT, Cost(2 * SPACETIME.axes, threaded=False)),
        params:
            call="lctl.stages.counterterm_check.estimate_cells",

    use rule lctl_tabulate as counterterm_tables with:
        input:
            estimates=at_points("best_counterterm"),
            marker=stale_marker("counterterm_tables"),
        output:
            published("counterterm_tables", "counterterm_check", ["counterterm"]),
        params:
            call="lctl.stages.counterterm_check.tabulate",


rule counterterm_check:
    """counterterm.csv, in scheme `dressed`."""
    input:
        target("counterterm_check"),
