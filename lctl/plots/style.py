"""One look for every figure. Series differ in marker and dashes too, so they survive grey print.

An open marker has one meaning everywhere: the quantity was an input of the fit.

Matplotlib is imported where a figure is made, since every stage imports this module.
"""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lctl.support.arguments import refusal
from lctl.terms import POTENTIAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# Okabe and Ito's palette for colour-blind readers, without its yellow, which vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
GREY = "#777777"
COLOUR_MAP = "cividis"
OTHER_MINIMA: dict[str, Any] = {
    "color": GREY,
    "marker": "o",
    "markersize": 2,
    "linestyle": "--",
    "linewidth": 0.7,
}
DOUBTFUL: dict[str, Any] = {
    "color": "#CC0000",
    "marker": "x",
    "markersize": 8,
    "linestyle": "none",
    "zorder": 4,
}
INPUT: dict[str, Any] = {"markerfacecolor": "white"}
LATTICE: dict[str, Any] = {"color": "black", "marker": "D", "markersize": 3, "linestyle": "none"}

LONGEST_LEGEND = 24
COLUMN_WIDTH = 3.4  # inches: one column of a two-column journal

LABELS = {
    "m2": r"$m^2 = \mu^2 a / g^2N$",
    **{term.name: f"${term.latex} / g^2N$" for term in POTENTIAL},
    "M2": r"$M^2$  [$g^2N/a$]",
    "M2_over_sigma": r"$M^2/\sigma$",
}

_SYMBOLS = {"m2": "m^2"} | {term.name: term.latex for term in POTENTIAL}

_SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw and render inside this. It ignores the user's matplotlibrc, and restores it afterwards."""
    import matplotlib

    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # A source name in a script that the fonts lack is drawn as boxes; the CSV keeps it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def load_fonts() -> None:
    """The first figure of a process takes a second longer than the next, so a fork server draws one."""
    with journal_style():
        figure, (axes,) = panels()
        axes.set(xlabel=LABELS["m2"], ylabel=LABELS["M2_over_sigma"])
        for kind in ("pdf", "png"):
            render(figure, kind)


def panels(count: int = 1, columns: int = 2, height: float = 2.7, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels: one journal column wide for one panel, a page wide for more."""
    from matplotlib.figure import Figure

    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure((COLUMN_WIDTH * min(columns, 2.1), height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def axes_or_new(ax: Axes | None) -> Axes:
    """A new figure is pyplot's, so that a notebook shows it."""
    from matplotlib import pyplot
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise refusal("ax", ax, "the Axes of a Matplotlib figure")
    return ax or pyplot.subplots(layout="constrained")[1]


def legend_below(figure: Figure, axes: Axes) -> None:
    """The legend of `axes` under the whole figure, unless it would be empty or would crowd out the data."""
    handles, labels = axes.get_legend_handles_labels()
    if 0 < len(labels) <= LONGEST_LEGEND:
        inches_each = 0.5 + 0.05 * max(map(len, labels))
        columns = max(1, int(figure.get_figwidth() / inches_each))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1)
        figure.set_figheight(figure.get_figheight() + 0.17 * math.ceil(len(labels) / columns))


def symbol(name: str) -> str:
    """Of m² or a coupling, in mathtext. An own coupling goes by its name."""
    return _SYMBOLS.get(name) or r"\mathrm{" + name.replace("_", r"\_") + "}"


def axis_label(name: str) -> str:
    return LABELS.get(name) or f"${symbol(name)}$"


def series(index: int, **changes: Any) -> dict[str, Any]:
    """The keywords of `Axes.plot` for the series with this number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    } | changes


def plain(text: object, longest: int = 40) -> str:
    """A user's text as a label: never read as mathematics, and never hidden for a leading underscore."""
    label = " ".join(str(text).split())
    if len(label) > longest:
        label = label[: longest - 1] + "…"
    label = label.replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def fix_layout(figure: Figure) -> None:
    """Otherwise each format lays the figure out again, and draws it twice to do so."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    # The PNG then finds its text already measured.
    FigureCanvasAgg(figure)
    figure.set_dpi(_SETTINGS["savefig.dpi"])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def render(figure: Figure, kind: str) -> bytes:
    """The figure as "pdf" or "png". It carries no date, so the same data give the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None)
    return buffer.getvalue()
