"""What a stage is made of.

A rule calls a plain function of its stage: see `lctl.runs.calls`. One that computes returns a dict, which
is stored. One that tabulates takes such `Stored` results, and returns `Findings`. Both it and a `Model` make
an `Answer` of each point, so that the two routes share every step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import pandas as pd

from lctl.errors import Doubt
from lctl.parameters import Truncation
from lctl.plots.captions import NAMES, name_the_unit
from lctl.plots.drawing import Drawing
from lctl.plots.selection import Results
from lctl.plots.user_style import drawing_on
from lctl.point import Point
from lctl.settings.fields import Section
from lctl.store.csv_tables import Table
from lctl.support.arguments import one_of
from lctl.support.display import Columns, Tabular
from lctl.support.latex import Quoted, latex_number, latex_results, latex_text
from lctl.tables.columns import MESON_PREFIX, Row, TextRow, with_own_columns
from lctl.terms import ANTIQUARK_MASS, own_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Excerpt(NamedTuple):
    """A section of the report."""

    heading: str
    text: str
    rows: Sequence[TextRow] = ()


@dataclass(frozen=True)
class Stage:
    """`settings` is its section of the config. A stage with none always runs."""

    settings: type[Section] | None
    tables: tuple[Table, ...] = ()
    figures: tuple[Drawing, ...] = ()
    # Whether it runs if the config does not name it.
    by_default: bool = True
    # Whether its target works even while it is switched off.
    on_request: bool = False
    # Whether its default settings are those of the paper.
    follows_the_paper: bool = False
    # The summary and the report open with the stage of the lowest rank that has something to show.
    rank: int = 9
    # What the report shows of its first table: at the very top, and after the summary.
    opening: Callable[[list[TextRow]], list[Excerpt]] | None = None
    excerpts: Callable[[list[TextRow]], list[Excerpt]] | None = None
    # The names of the figures that follow its `opening`, each beside its own `excerpt` if it has one.
    opening_figures: tuple[str, ...] = ()


class Stored(Protocol):
    """What an earlier job returned, with its point, and with its params and wildcards as `settings`."""

    settings: dict[str, Any]

    @property
    def point(self) -> Point: ...
    @property
    def label(self) -> str: ...
    @property
    def file(self) -> str: ...
    @property
    def truncation(self) -> Truncation: ...
    def data(self, *keys: str) -> dict[str, Any]: ...
    def __getitem__(self, key: str) -> Any: ...


class Caveat(NamedTuple):
    """`severity` is `warning` or `failed`. It is `grave` if no result should be quoted without it.

    A `message` that is a `Doubt` brings its advice to the summary.
    """

    message: str
    point: str | None = None
    severity: str = "warning"
    grave: bool = False


@dataclass
class Findings:
    """What a stage tells of a whole scan. The summary opens with the `leads`, and then the `headlines`."""

    tables: dict[Table, Iterable[Mapping[str, Any]]] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    leads: list[str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)

    def warn(
        self, message: str, point: str | None = None, severity: str = "warning", grave: bool = False
    ) -> None:
        self.caveats.append(Caveat(message, point, severity, grave))

    def add(self, tables: Iterable[Table], answers: Sequence[Answer]) -> None:
        self.tables |= {table: table_rows(table, answers) for table in tables}


def _latex_point(point: Point) -> str:
    values = ", ".join(
        f"{latex_text(NAMES.get(name, name))} = {latex_number(value)}"
        for name, value in point.columns.items()
        if isinstance(value, int | float) and (value or name in ("m2", "counterterm"))
    )
    theory = f"Scheme {point.theory.scheme}, {point.theory.group}(N), {point.theory.dimensions} dimensions"
    return latex_text(f"{theory}, in units where {point.spacetime.unit} = 1") + f": {values}."


def _chosen(tables: Iterable[Table], name: str | None) -> Table:
    """The first, or the one named. A table of mesons also goes by the name that it has for glueballs."""
    known = {key: each for each in tables for key in (each.name, each.name.removeprefix(MESON_PREFIX))}
    return known[one_of("table", next(iter(known)) if name is None else name, known)]


def table_rows(table: Table, answers: Iterable[Answer]) -> Iterator[Row]:
    for answer in answers:
        cells = answer.point.columns
        yield from (cells | row for row in answer.rows(table))


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Tabular):
    """A stage's result at one point. Its `tables` have the columns of the workflow's files of those names."""

    point: Point
    tables: ClassVar[tuple[Table, ...]]
    # The columns of the first table that it prints.
    printed: ClassVar[tuple[str, ...]]
    # What `to_latex` shows of the tables that have errors, the main one first.
    quoted: ClassVar[Mapping[Table, Sequence[Quoted]]] = {}

    def rows(self, table: Table) -> Iterable[Row]:
        raise NotImplementedError

    @property
    def doubts(self) -> list[str]:
        """Why it should not be taken at face value."""
        return []

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """The rows of its first table, or of the one named, without the columns that describe the model."""
        frame = self._frame(_chosen(self.tables, table))
        return frame.drop(columns=[*self.point.columns, ANTIQUARK_MASS], errors="ignore")

    def to_latex(self, table: str | None = None) -> str:
        """Its main table, or the one named, for a paper: 4.09(39), with the model and any doubts below."""
        quoted = self.quoted or {self.tables[0]: [Quoted(name, latex_text(name)) for name in self.printed]}
        chosen = _chosen(quoted, table)
        return latex_results(list(self.rows(chosen)), quoted[chosen], _latex_point(self.point), self.doubts)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws it on `ax`, or on a new figure, and returns the axes."""
        frames = {each.name.removeprefix(MESON_PREFIX): self._frame(each) for each in self.tables}
        with drawing_on(ax) as ax:
            self._draw(ax, Results(frames, self.point.m2))
            ax.set_title("")
            if ax.get_legend_handles_labels()[0] and not ax.get_legend():
                ax.legend()
        name_the_unit([ax], self.point.theory.dimensions)
        return ax

    def _draw(self, panel: Axes, results: Results) -> None:
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _frame(self, table: Table) -> pd.DataFrame:
        names = with_own_columns(table, own_names(self.point.columns)).column_names
        frame = pd.DataFrame(table_rows(table, [self]), columns=names)
        # As in a table that is read from a file, an empty cell is NaN.
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))

    def _columns(self) -> Columns:
        return self.to_frame().to_dict("list")

    def _parts(self) -> list[str | Columns]:
        shown = self.to_frame()[list(self.printed)].dropna(axis=1, how="all")
        cells = shown.astype(object).where(shown.notna(), None).to_dict("list")
        title = f"{type(self).__name__}: {self._headline()}"
        doubts = [f"Warning: {Doubt.of(each).advised}" for each in self.doubts]
        return [title, self.point.description, cells, *doubts]
