# Figures of whichever tables the run makes.

from lctl.plots.figure_files import MODEL_FIGURES, SCAN_FIGURES, figure_paths

# The ratio is to a g²/√σ that only 2+1 dimensions have.
LEFT_OUT = ["coupling_ratio"] * (config["dimensions"] == "3+1")
SCANNED, MODELLED = (
    [name for name, table in each.items() if tables(table) and name not in LEFT_OUT]
    for each in (SCAN_FIGURES, MODEL_FIGURES)
)
FIT_CUTOFFS = [[each.K, each.p_max] for each in scan.config.fit_truncations]


def lattice_levels():
    with one_line_errors():
        measured = scan.config.fit.lattice_levels
        fitted = scan.config.fit.lattice_data().levels if config["dimensions"] == "2+1" else ()
    name, spare = Path(config["fit"]["lattice"]).name, config["fit"]["spare_levels"]
    return {
        "name": name,
        "fitted": list(map(list, fitted)),
        "measured": list(map(list, measured)),
        "spare_levels": spare,
    }


if scan.enabled("figures"):

    rule scan_figures:
        input:
            tables=tables(*SCAN_FIGURES.values(), "density_of_states", "fit_levels", "potential_levels"),
            stamp=stamp("scan_figures"),
        output:
            published("scan_figures", "figures", files=figure_paths(SCANNED)),
        log:
            log_of("scan_figures"),
        localrule: True
        params:
            names=SCANNED,
            m2=config["figures"]["m2"],
            lattice=lattice_levels(),
            fit_truncations=FIT_CUTOFFS,
        message:
            "{rule}"
        script:
            tracked("scripts/scan_figures.py")

    rule surfaces_figure:
        input:
            tables=tables("surfaces", "surface_trajectory", "trajectory", stage="surfaces"),
            stamp=stamp("surfaces_figure"),
        output:
            published("surfaces_figure", "surfaces", files=figure_paths(["surfaces"])),
        log:
            log_of("surfaces_figure"),
        localrule: True
        params:
            names=["surfaces"],
            fit_truncations=FIT_CUTOFFS,
        message:
            "{rule}"
        script:
            tracked("scripts/surfaces_figure.py")


if scan.enabled("figures") and MODELLED:

    rule model_figures:
        input:
            tables=tables(*MODEL_FIGURES.values()),
            stamp=stamp("model_figures"),
        output:
            published("model_figures", "figures", files=figure_paths(MODELLED)),
        log:
            log_of("model_figures"),
        localrule: True
        params:
            names=MODELLED,
        message:
            "{rule}"
        script:
            tracked("scripts/model_figures.py")


if scan.enabled("figures") and MAPPED:

    rule chi2_map_figure:
        input:
            tables=tables("chi2_map", stage="chi2_map"),
            stamp=stamp("chi2_map_figure"),
        output:
            published("chi2_map_figure", "chi2_map", files=figure_paths(["chi2_map"])),
        log:
            log_of("chi2_map_figure"),
        localrule: True
        params:
            names=["chi2_map"],
            m2=config["figures"]["m2"],
            fit_truncations=FIT_CUTOFFS,
        message:
            "{rule}"
        script:
            tracked("scripts/chi2_map_figure.py")


rule figures:
    """Each figure as PDF and PNG, beside the CSV that it plots."""
    input:
        target("figures"),
