import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from tables.direct import run_plan

import lctl
from lctl.extrapolation.budget import NO_LIMIT
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.parameters import Couplings
from lctl.plots.selection import Results, curves, example_points, scan_axis
from lctl.plots.style import journal_style, plain
from lctl.stages import all_drawings, all_stages
from lctl.stages.fit import LatticeData
from lctl.stages.string_tension import coupling_ratio
from lctl.store.csv_tables import csv_bytes, read_table

MEASURED = read_lattice_spectrum("teper_1998")
LATTICE = LatticeData(MEASURED, omit=("1++",)).levels
DRAWINGS = all_drawings()
# Each figure that a scan draws unasked, and the table that it needs.
SCAN_FIGURES = {
    each.name: each.tables[0]
    for stage in all_stages().values()
    for each in stage.figures
    if each.note is None and not stage.on_request
}
SMALL = {"K": 4, "p_max": 4}
BASE = {
    "m2": 0.065,
    "truncations": [{"K": [3, 4], "p_max": 4}, {"K": 4, "p_max": None}],
    "levels": 2,
    "fit": False,
    "string_tension": {"K": 3, "windings": [2, 3], "extra_links": 2},
    "potential": {"n": [0, 1], "L": [2, 3], "delta": 0.5, "k_max": 1, "extra_links": 0},
    "density_of_states": {"K": [4, 5], "window": [0.5, 4], "hagedorn": {"K": 5, "probes": 4}},
    "dispersion": {"truncation": SMALL, "aP": 0.5},
    "distributions": {"truncation": SMALL},
    "form_factors": {"truncation": SMALL},
    **dict.fromkeys(("spin", "models", "comparison", "figures"), False),
}
SCANS = {
    "one point": {"couplings": {"lambda1": -0.2, "lambda2": -0.55, "lambda3": "inf", "scale": 3.5}},
    "grid without a scale": {
        "couplings": {"lambda1": [-0.2, 0], "lambda2": [-0.5, -3], "lambda3": 1},
        "sectors": [{"P1": 1, "C": 1}],
        "extrapolation": False,
    },
}


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    return {name: run_plan(tmp_path_factory.mktemp("scan"), BASE | scan) for name, scan in SCANS.items()}


def through_csv(table, folder):
    (folder / "table.csv").write_bytes(csv_bytes(table.columns, table.to_dict("records")))
    return read_table(folder / "table.csv")


def drawn(name, table):
    with journal_style():
        figure = DRAWINGS[name].draw(table)
        figure.draw_without_rendering()
    return figure


def test_each_figure_has_its_own_name_and_a_caption_and_reads_tables_that_exist():
    assert len(DRAWINGS) == sum(len(stage.figures) for stage in all_stages().values())
    declared = {table.name for stage in all_stages().values() for table in stage.tables}
    assert all(each.caption and set(each.inputs) <= declared for each in DRAWINGS.values())


@pytest.mark.parametrize("scan", SCANS)
def test_each_figure_is_drawn_from_its_csv_alone_with_labelled_axes(scans, scan, tmp_path):
    tables = {
        name: table.assign(source=r"_$\nonsense{ <b>") if "source" in table else table
        for name, table in scans[scan].items()
    }
    empty = []
    for name in (name for name, needed in SCAN_FIGURES.items() if needed in tables):
        table = DRAWINGS[name].select(Results(tables, 0.065, LATTICE, "$my_$.csv", MEASURED))
        if table.empty:
            empty.append(name)
            continue
        figure = drawn(name, through_csv(table, tmp_path))
        caption = DRAWINGS[name].full_caption(table)
        assert "scheme exact" in caption and "K = " in caption and not figure.get_suptitle(), name
        assert not any("lambda" in axes.get_title() for axes in figure.axes), name
        for axes in figure.axes:
            assert axes.get_xlabel() and axes.get_ylabel() and axes.has_data(), name
    assert empty == ([] if scan == "one point" else ["coupling_ratio", "hagedorn"])


def test_a_stage_whose_points_all_failed_gives_a_figure_that_says_so(scans, tmp_path):
    full = scans["one point"]
    empty = {name: through_csv(table[:0], tmp_path) for name, table in full.items()}
    for name, needed in SCAN_FIGURES.items():
        if needed in full:
            assert DRAWINGS[name].select(Results(empty, 0.065, LATTICE)).empty
            alone = {table: empty[table] for table in (needed, "extrapolated")}
            assert DRAWINGS[name].select(Results(full | alone, 0.065, LATTICE)).empty
    assert DRAWINGS["spectrum"].contents(Results(empty, 0.065))["figures/spectrum.pdf"].startswith(b"%PDF")


def test_the_spectrum_shows_the_extrapolated_levels_and_the_squared_lattice_masses(scans):
    tables = scans["one point"]
    table = DRAWINGS["spectrum"].select(Results(tables, 0.065, LATTICE, "teper", MEASURED))
    ours, lattice = table[table.source == "given"], table[table.source == "teper"]
    assert sorted(ours.M2_over_sigma) == sorted(tables["extrapolated"].M2_over_sigma)
    lightest = lattice.nsmallest(1, "M2_over_sigma").iloc[0]
    assert (lightest.M2_over_sigma, lightest.error_over_sigma) == pytest.approx((4.065**2, 2 * 4.065 * 0.055))
    plotted = [container.lines[0].get_ydata() for container in drawn("spectrum", table).axes[0].containers]
    assert [list(values) for values in plotted] == [list(lattice.M2_over_sigma), list(ours.M2_over_sigma)]


def test_the_spectrum_draws_only_what_the_lattice_measured(scans):
    spin_2 = [level for level in LATTICE if level.J == 2]
    table = DRAWINGS["spectrum"].select(Results(scans["one point"], 0.065, spin_2, "teper", MEASURED))
    lattice = table[table.source == "teper"].set_index("state").M2_over_sigma
    assert "2++*" in set(table.state) - set(lattice.index)
    assert list(lattice[["2++", "2-+"]]) == pytest.approx([6.88**2, 6.89**2])


def test_the_spectrum_has_the_errors_of_the_limit_however_large(scans):
    limits = scans["one point"]["extrapolated"].assign(error_over_sigma=[230, np.nan, *[0.5] * 6])
    table = DRAWINGS["spectrum"].select(Results(scans["one point"] | {"extrapolated": limits}, 0.065))
    np.testing.assert_equal(table.error_over_sigma.to_numpy(), limits.error_over_sigma.to_numpy())
    axes = drawn("spectrum", table).axes[0]
    assert [text.get_text() for text in axes.texts] == ["?"]
    assert np.ptp(axes.containers[0].lines[2][0].get_segments()[0][:, 1]) == pytest.approx(460)
    assert axes.get_ylim()[1] < 1.3 * limits.M2_over_sigma.max()


def test_levels_name_their_truncation_and_fixed_couplings(scans):
    table = DRAWINGS["levels"].select(Results(scans["grid without a scale"], 0.065))
    assert table.conditions.iloc[0] == (
        "2+1 dimensions, scheme exact, SU(N); K = 4, any p, not extrapolated; "
        "config's couplings: m² = 0.065, λ3 = 1"
    )


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({}, "paper's Table 1 couplings"),
        *(({key: 1.0}, "config's couplings") for key in ("lambda1", "lambda3", "scale")),
    ],
)
def test_a_legend_says_whose_the_given_couplings_are(scans, change, name):
    point = {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250, "scale": 3.47} | change
    table = DRAWINGS["levels"].select(
        Results({"spectrum": scans["one point"]["spectrum"].assign(**point)}, 0)
    )
    assert set(table.source) == {"given"}
    assert [text.get_text() for text in drawn("levels", table).legends[0].get_texts()] == [name]


# These draw estimates, whose tables a scan at given couplings lacks.
ESTIMATES = ["glueballs", *(each.name for each in all_stages()["mesons"].figures)]


@pytest.mark.parametrize("name", [name for name in SCAN_FIGURES if name not in ESTIMATES])
def test_a_doubtful_fit_point_is_marked(scans, name):
    tables = {key: table.assign(source="fit") for key, table in scans["one point"].items()}
    minimum = tables["string_tension"].assign(
        branch=1, chosen=True, good=True, lambda1_error=0.1, lambda2_error=0.1
    )
    tables["fit_levels"] = tables["extrapolated"].assign(chosen=True, J=0, state="0++")
    for note in (np.nan, "it has λ2 > 0"):
        table = DRAWINGS[name].select(
            Results(tables | {"trajectory": minimum.assign(note=note)}, 0.065, LATTICE)
        )
        with journal_style():
            texts = [text.get_text() for text in DRAWINGS[name].draw(table).findobj(Text)]
        assert any("doubtful" in text for text in texts) == isinstance(note, str)


def test_profiles_show_their_tails(scans):
    table = DRAWINGS["transverse_profiles"].select(Results(scans["one point"], 0))
    assert {axes.get_yscale() for axes in drawn("transverse_profiles", table).axes} == {"log"}


@pytest.mark.parametrize(
    ("name", "quantity", "subject", "expected"),
    [
        ("spectrum", "M2_over_sigma", "0--", {(-1, -1, 0)}),
        ("spectrum", "c2", "0--", set()),
        ("dispersion", "c2", "0--", {(-1, -1, 0)}),
        ("dispersion", "M2_over_sigma", "0--", set()),
    ],
)
def test_only_the_inputs_of_the_fit_have_open_markers(scans, name, quantity, subject, expected):
    tables = {key: table.assign(source="fit") for key, table in scans["one point"].items()}
    lowest = tables["extrapolated"].query("P1 == C and level == 0")
    tables["fit_levels"] = lowest.assign(chosen=True, J=0, state=lowest.C.map({1: "0++", -1: "0--"}))
    tables["fit_levels"]["c2_fitted"] = tables["fit_levels"].state.eq(subject) & (quantity == "c2")
    tables["fit_pulls"] = pd.DataFrame(
        [{"m2": 0.065, "chosen": True, "state": subject, "quantity": quantity}]
    )
    table = DRAWINGS[name].select(Results(tables, 0.065))
    assert set(table[table.fitted.eq(True)][["P1", "C", "level"]].itertuples(index=False)) == expected
    lines = [line for line in drawn(name, table).axes[0].lines if len(line.get_xdata())]
    assert sum(line.get_markerfacecolor() == "white" for line in lines) == len(expected)


def test_levels_have_bars(scans):
    limits = scans["one point"]["extrapolated"].assign(error_over_sigma=0.5)
    table = DRAWINGS["levels"].select(Results(scans["one point"] | {"extrapolated": limits}, 0.065))
    bars = [
        each
        for axes in drawn("levels", table).axes
        for own in axes.collections
        for each in own.get_segments()
    ]
    assert [np.ptp(each[:, 1]) for each in bars] == pytest.approx([1] * len(limits))


def test_the_ratio_of_couplings_has_the_error_of_a_fitted_scale(scans):
    tension = scans["one point"]["string_tension"].assign(source="fit")
    minimum = tension.assign(branch=1, chosen=True, good=True, scale_error=0.35)
    (row,) = (
        DRAWINGS["coupling_ratio"]
        .select(Results({"string_tension": tension, "trajectory": minimum}, 0))
        .itertuples()
    )
    slope = tension.slope[0]
    shift = (coupling_ratio(3.85, 3.85 * slope) - coupling_ratio(3.15, 3.15 * slope)) / 2
    assert row.error == pytest.approx(np.hypot(shift, row.ratio_error), rel=1e-3)


def test_glueballs_tell_fitted_from_predicted_and_split_the_error(tmp_path):
    parts = dict.fromkeys(("error_p_max", "error_counterterm", "error_fit", "error_trajectory"), 0.04)
    states = pd.DataFrame(
        {
            "state": ["0++", "0--*", None],
            "status": ["fitted", "predicted", "predicted"],
            "M_over_sqrt_sigma": [4, 8, 10],
            "error": [0.1, 0.1, None],
            "error_K": [0.06, 0.06, None],
            "lattice": [4.1, 7.8, None],
            "lattice_error": [0.01, 0.02, None],
        }
    ).assign(
        source="fit", scheme="dressed", m2=0.065, lambda1=-0.5, P1=1, C=1, level=0, warning=None, **parts
    )
    table = DRAWINGS["glueballs"].select(Results({"glueballs": states}, 0.065))
    masses, errors = drawn("glueballs", through_csv(table, tmp_path)).axes
    lines = [container.lines[0] for container in masses.containers]
    assert [list(line.get_ydata()) for line in lines] == [[4.1, 7.8], [4], [8, 10]]
    assert len({line.get_marker() for line in lines}) == 3
    assert [text.get_text() for text in masses.texts] == ["", "", "±?"]
    assert [bar.get_height() for bar in errors.containers[0]][:2] == pytest.approx([1.5, 0.75])


def test_an_undetermined_glueball_is_drawn_as_a_range_and_not_as_a_mass(tmp_path):
    states = pd.DataFrame(
        {
            "state": ["0++", "0--"],
            "M_over_sqrt_sigma": [4, 6],
            "P1": [1, -1],
            "C": [1, -1],
            "level": [0, 0],
            "undetermined": [True, False],
            "lattice": [5, 5],
        }
    ).assign(status="predicted", error=0.1, error_minima=0.1, lattice_error=0.01, M_lowest=2.5, M_highest=5)
    states = states.assign(
        source="fit", scheme="dressed", m2=0.6, lambda1=-0.5, warning=None, chi2=12, dof=13
    )
    table = DRAWINGS["glueballs"].select(Results({"glueballs": states}, 0.6))
    masses, _ = drawn("glueballs", through_csv(table, tmp_path)).axes
    assert list(masses.containers[-1].lines[0].get_ydata()) == [6]
    assert [list(bar[:, 1]) for bar in masses.collections[-1].get_segments()] == [[2.5, 5]]
    assert "20.0 % rms" in masses.get_title() and "χ² = 12.0" in masses.get_title()


def test_files_are_the_same_whatever_the_user_s_matplotlibrc(scans):
    results = Results(scans["one point"], 0.065)
    files = DRAWINGS["lattice_spacing"].contents(results)
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        assert DRAWINGS["lattice_spacing"].contents(results) == files
    assert files["figures/lattice_spacing.png"].startswith(b"\x89PNG")
    assert b"/Type3" not in files["figures/lattice_spacing.pdf"]


def test_a_grid_is_drawn_along_the_coupling_that_varies(scans):
    table = scans["grid without a scale"]["string_tension"]
    assert scan_axis(table) == "lambda1"
    assert [list(rows.lambda1) for _, rows in curves(table, "lambda1")] == [[-0.2, 0]] * 2
    assert len(example_points(table, 0.3)) == 1


def test_a_label_keeps_dollars_and_a_leading_underscore():
    axes = Figure().subplots()
    axes.plot([0], [0], label=plain(r"_$\x$"))
    assert [text.get_text() for text in axes.legend().get_texts()] == [r" _\$\x\$"]


def test_branches_are_joined_by_their_number_and_not_by_being_chosen():
    rows = [(0.0, 1, True, -0.1), (0.1, 1, False, -0.2), (0.0, 2, False, 0.3), (0.1, 2, True, 0.4)]
    trajectory = pd.DataFrame(rows, columns=["m2", "branch", "chosen", "lambda1"]).assign(
        source="fit", lambda2=0.0, lambda1_error=0.01, lambda2_error=np.nan, chi2=1.0
    )
    table = DRAWINGS["trajectory"].select(Results({"trajectory": trajectory}, 0.065))
    joined = [line for line in drawn("trajectory", table).axes[0].lines if line.get_linestyle() != "None"]
    assert [list(line.get_ydata()) for line in joined] == [[-0.1, -0.2], [0.3, 0.4]]


def test_a_curve_is_cut_where_the_chosen_minimum_changes_branch():
    points = pd.DataFrame({"m2": [0, 0.1, 0.2, 0.3], "branch": [1, 1, 2, 1]}).assign(
        source="fit", **vars(Couplings()), scale=1, chosen=True, slope=1, a2_sigma=2
    )
    table = DRAWINGS["lattice_spacing"].select(Results({"trajectory": points, "string_tension": points}, 0))
    lines = drawn("lattice_spacing", table).axes[0].lines
    assert [list(line.get_xdata()) for line in lines] == [[0, 0.1], [0.2], [0.3]]


def test_a_map_puts_each_value_at_its_couplings():
    rows = [(0, 1, 10, False), (0, 2, np.nan, False), (0, 4, 30, False), (0.01, 1.1, 9, True)]
    chi2_map = pd.DataFrame(rows, columns=["lambda1", "lambda2", "chi2", "local_minimum"]).assign(m2=0.1)
    axes = drawn("chi2_map", DRAWINGS["chi2_map"].select(Results({"chi2_map": chi2_map}, 0))).axes[0]
    assert axes.collections[0].get_array().tolist() == [[10], [None], [30]]
    assert axes.collections[0].get_coordinates()[:, 0, 1].tolist() == [0.5, 1.5, 3, 5]
    assert axes.lines[0].get_xydata().tolist() == [[0.01, 1.1]]


def test_a_level_with_no_limit_is_dotted_even_in_rows_that_say_so_only_in_words():
    point = lctl.Model(m2=0.1).columns | {"couplings_from": "given", "doubtful": False}
    rows = [point | {"P1": 1, "C": 1, "level": n, "M2": 4.0 + n, "error": 0.1} for n in range(2)]
    table = pd.DataFrame(rows).assign(J=None, irrep=None, M2_over_sigma=None).drop(columns="dimensions")
    marks = [{"no_limit": [False, True]}, {"warning": ["", NO_LIMIT]}, {"no_limit": False}]
    legends = [drawn("spectrum", table.assign(**each)).legends[0].get_texts() for each in marks]
    assert ["lower bound" in str(list(texts)) for texts in legends] == [True, True, False]


def test_levels_are_drawn_from_the_tables_of_a_release(scans):
    tables = dict(scans["one point"])
    tables["extrapolated"] = tables["extrapolated"].drop(columns=["no_limit", "at_one_K", "at_one_p"])
    old, new = (DRAWINGS["spectrum"].select(Results(each, 0.065)) for each in (tables, scans["one point"]))
    pd.testing.assert_frame_equal(old, new)
