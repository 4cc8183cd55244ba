"""What a mark means does not depend on the user's Matplotlib style."""

import pickle
import subprocess
import sys
import warnings

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot, style
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

import lctl
from lctl.plots.style import journal_style, render
from lctl.stages import all_drawings, all_stages
from lctl.stages.stage import Answer

CYCLE = cycler(color=["w", "r"], linestyle=[":", "none"], marker=["x", "+"], mfc=["none"] * 2)
ODD = {
    "markers.fillstyle": "none",
    "lines.linestyle": "none",
    "lines.marker": "*",
    "lines.color": "white",
    "lines.markerfacecolor": "white",
    "lines.markeredgecolor": "none",
    "lines.markeredgewidth": 0,
    "lines.markersize": 0,
    "lines.linewidth": 0,
    "errorbar.capsize": 9,
    "axes.prop_cycle": CYCLE,
    "axes.formatter.limits": (0, 0),
    "axes.formatter.use_mathtext": True,
    "text.parse_math": False,
    "text.usetex": True,
}
STYLES = {"odd": ODD} | {name: name for name in ("classic", "ggplot", "seaborn-v0_8", "dark_background")}
SMALL, LOOPS = {"K": 4, "p_max": 4}, {"K": 4, "windings": [2, 3], "extra_links": 2}
MODEL = lctl.Model(m2=0.065, lambda1=-0.3, lambda2=-0.2, lambda3=20, scale=3.6)


@pytest.fixture(scope="module")
def results():
    masses = {"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}
    start = {"lambda1": -0.4, "lambda2": -0.3}
    with warnings.catch_warnings(action="ignore"):
        fit = lctl.fit(m2=[0.065, 0.08], K=6, p_max=4, conditions=[masses], starts=[start], levels=2)
        return [
            fit,
            fit[0.065],
            fit[0.065].glueballs(truncations={"K": [5, 6], "p_max": 4}),
            levels := MODEL.spectrum(**SMALL, levels=2),
            next(iter(levels.by_sector.values())),
            lctl.potential(n=1, L=2, k_max=2, K=4, p_max=1, m2=0.065),
            MODEL.extrapolation(truncations={"K": [3, 4, 5], "p_max": [2, 4]}, levels=1),
            MODEL.string_tension(**LOOPS),
            MODEL.density_of_states(K=[3, 4], window=[0.5, 3.5]),
            MODEL.hagedorn(K=5, probes=4),
            MODEL.dispersion(truncation=SMALL, aP=[0.5], levels=2, string_tension=LOOPS),
            MODEL.distributions(truncation=SMALL, levels=1, string_tension=LOOPS),
            MODEL.form_factors(truncation=SMALL, aQ=[0, 1], string_tension=LOOPS),
            MODEL.spin(truncation=SMALL, levels=2),
            MODEL.potential(n=[0, 1], L=[2, 3], delta=0.5, k_max=1, extra_links=0, string_tension=LOOPS),
        ]


def marks(axes, dark=False):
    """All that tells one series from another, in the axes and in their legend."""
    swapped = {"#000000": "#ffffff", "#ffffff": "#000000"} if dark else {}

    def colours(*given):
        return [swapped.get(to_hex(each), to_hex(each)) for each in given]

    drawn = [*axes.lines, *axes.collections, *(axes.get_legend().findobj() if axes.get_legend() else ())]
    lines = [
        (
            *(each.get_linestyle(), each.get_marker(), each.get_fillstyle(), each.get_markeredgewidth()),
            *(each.get_linewidth() > 0, each.get_markersize() > 0),
            *colours(each.get_color(), each.get_markerfacecolor(), each.get_markeredgecolor()),
        )
        for each in drawn
        if isinstance(each, Line2D)
    ]
    return lines + [
        (
            [dashes is None for _, dashes in each.get_linestyle()],
            all(each.get_linewidth()),
            colours(*each.get_color()),
        )
        for each in drawn
        if isinstance(each, LineCollection)
    ]


@pytest.fixture(scope="module")
def expected(results):
    with style.context("default"):
        return [marks(each.plot(Figure().subplots())) for each in results]


def test_every_kind_of_answer_is_tried(results, expected):
    all_stages()
    drawn = {kind for kind in Answer.__subclasses__() if "_draw" in vars(kind)}
    tried = {kind for each in results for kind in type(each).__mro__}
    assert {kind for kind in drawn if kind.__module__.startswith("lctl.")} <= tried
    assert all(expected)


@pytest.mark.parametrize(("name", "new"), [(name, name == "odd") for name in STYLES])
def test_a_plot_has_the_same_marks_in_any_style(results, expected, name, new):
    with style.context(["default", STYLES[name]]):
        for result, usual in zip(results, expected, strict=True):
            axes = result.plot(None if new else Figure().subplots())
            pyplot.close(axes.figure)
            assert marks(axes, name == "dark_background") == usual, type(result)
            texts = [axes.yaxis.label, *(axes.get_legend().findobj(Text) if axes.get_legend() else ())]
            assert all(each.get_parse_math() and not each.get_usetex() for each in texts)


def test_settings_of_lines_and_markers_change_no_pixel(results):
    def picture(result):
        figure = result.plot(Figure((4, 3), dpi=40).subplots()).figure
        return render(figure, "png")

    odd = {key: each for key, each in ODD.items() if not key.startswith(("text.", "axes.formatter."))}
    for result in results:
        with style.context("default"):
            usual = picture(result)
        with style.context(["default", odd]):
            assert picture(result) == usual, type(result)


def test_the_user_keeps_their_sizes_settings_lines_and_place_in_the_cycle(results):
    with style.context(["dark_background", {"font.size": 17, "lines.linewidth": 3, "lines.marker": "*"}]):
        axes = Figure().subplots()
        axes.set_prop_cycle(color="kgb")
        (own,) = axes.plot([0, 1])
        results[7].plot(axes)
        assert axes.xaxis.label.get_size() == 17 and 3 in [each.get_linewidth() for each in axes.lines[1:]]
        (later,) = axes.plot([1, 0])
    assert (own.get_color(), later.get_color(), later.get_marker()) == ("k", "g", "*")


@pytest.mark.parametrize("name", STYLES)
def test_the_figures_of_a_run_are_drawn_with_the_same_settings_in_any_style(name):
    with journal_style():
        usual = dict(matplotlib.rcParams)
    with style.context(STYLES[name]), journal_style():
        assert dict(matplotlib.rcParams) == usual


def test_a_matplotlibrc_in_the_folder_changes_no_byte_of_a_figure(tmp_path):
    lines = [f"{key}: {str(value).strip('()')}" for key, value in ODD.items() if value is not CYCLE]
    (tmp_path / "matplotlibrc").write_text("\n".join([*lines, f"axes.prop_cycle: {CYCLE!r}"]))
    table = pd.DataFrame({"m2": 0.1, "lambda1": [0, 1, 0.5], "lambda2": 0, "chi2": [1, 2, 0.5]})
    table = table.assign(local_minimum=[False, False, True])
    script = """
import pickle, sys, matplotlib
from lctl.plots.style import journal_style, render
from lctl.stages import all_drawings
assert matplotlib.rcParams["markers.fillstyle"] == "none"
with journal_style():
    sys.stdout.buffer.write(render(all_drawings()["chi2_map"].draw(pickle.load(sys.stdin.buffer)), "png"))
"""
    command = [sys.executable, "-c", script]
    theirs = subprocess.run(command, input=pickle.dumps(table), cwd=tmp_path, capture_output=True, check=True)
    with journal_style():
        assert theirs.stdout == render(all_drawings()["chi2_map"].draw(table), "png")


def test_the_unit_is_that_of_the_dimensions():
    model = MODEL.replace(dimensions="3+1", scale=None)
    with warnings.catch_warnings(action="ignore"):
        assert "g^2N/a^2" in model.string_tension(**LOOPS).plot(Figure().subplots()).get_ylabel()
    row = dict.fromkeys(["M2_over_sigma", "state", "doubtful", "no_limit", "J", "P1"], "")
    row |= {"M2": "1", "error": "0.1", "m2": "0.1", "couplings_from": "given", "irrep": "A1", "C": "1"}
    _, note = all_drawings()["spectrum"].excerpt([row | {"level": "0", "dimensions": "3+1"}])
    assert "g²N/a²," in note
