"""Drawing in a user's Matplotlib style, which sets the fonts, sizes and frame, but not what a mark means."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lctl.plots.style import COLOURS, axes_or_new

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_CLASSIC: Any = "_internal.classic_mode"
# A fixed place for the legend could hide marks.
_MARKS = ("legend.loc", "lines.", "markers.", "errorbar.", "scatter.", "patch.", "hatch.", _CLASSIC)
_SIZES = ("lines.linewidth", "lines.markersize")


@contextmanager
def own_marks() -> Iterator[None]:
    """Lines and markers that are made inside this take nothing from the user's style but their size."""
    import matplotlib

    given: Any = matplotlib.rcParams
    settings: dict[Any, Any] = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key.startswith(_MARKS)
    }
    settings |= {key: given[key] for key in _SIZES if given[key]}
    settings |= {"lines.color": COLOURS[0], "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS)}
    with matplotlib.rc_context(settings):
        yield


@contextmanager
def drawing_on(ax: Axes | None) -> Iterator[Axes]:
    """The user's axes, or new ones. Every `plot` of a result draws inside this."""
    from matplotlib.collections import LineCollection

    ax = axes_or_new(ax)
    before = set(ax.get_children())
    # Axes keep their own cycle, which may hold markers and dashes. No public call can put it back as it was.
    cycles = {name: getattr(ax, name) for name in ("_get_lines", "_get_patches_for_fill")}
    vars(ax).update({name: copy.copy(cycle) for name, cycle in cycles.items()})
    try:
        with own_marks():
            ax.set_prop_cycle(None)
            yield ax
            added = [part for child in ax.get_children() if child not in before for part in child.findobj()]
            # Bars with no colour of their own would look it up again as they are rendered.
            for bars in (each for each in added if isinstance(each, LineCollection)):
                bars.set_color(bars.get_color())
    finally:
        vars(ax).update(cycles)
    for artist in (*added, ax.xaxis.label, ax.yaxis.label, ax.title):
        _keep_legible(artist, _dark_background(ax))


def _dark_background(ax: Axes) -> Any:
    """Its colour, or None if it is light."""
    from matplotlib.colors import to_rgba

    for patch in (ax.patch, ax.figure.patch):
        red, green, blue, opacity = to_rgba(patch.get_facecolor())
        if opacity:
            return (red, green, blue) if 0.3 * red + 0.6 * green + 0.1 * blue < 0.4 else None
    return None


def _keep_legible(artist: Artist, dark: Any) -> None:
    """On a dark background black would vanish, and the white inside an open marker would fill it."""
    import matplotlib
    from matplotlib.collections import LineCollection
    from matplotlib.colors import same_color
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

    if isinstance(artist, Text):
        # The labels are written for mathtext, and LaTeX would refuse their σ and √.
        artist.set(usetex=False, parse_math=True)
    if isinstance(artist, Line2D):
        is_open = dark and same_color(artist.get_markerfacecolor(), "white")
        for part in ("color", "markerfacecolor", "markeredgecolor") if dark else ():
            if same_color(getattr(artist, f"get_{part}")(), "black"):
                artist.set(**{part: "white"})
        if is_open:
            artist.set_markerfacecolor(dark)
        # That style gives every marker a black edge as it is rendered.
        if matplotlib.rcParams.get(_CLASSIC):
            artist.set_markeredgecolor(artist.get_color())
    elif dark and isinstance(artist, LineCollection):
        colours: Any = artist.get_color()
        artist.set_color([each if any(each[:3]) else (1, 1, 1, each[3]) for each in colours])
