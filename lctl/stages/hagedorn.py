"""The Hagedorn temperature, from the free energy of a long loop. docs/hagedorn.md derives it.

Z_K(b) is the sum of exp(−b M²/K) over every state of momentum K, and φ(b) is the limit of ln(2K Z_K) / K.
Then T_H²/σ is the limit of scale / (4bφ) as b → ∞.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit, polyval
from pydantic import Field, model_validator

from lctl.analytic.hagedorn import string_temperature
from lctl.basis import Basis
from lctl.basis.counting import count_states
from lctl.errors import Doubt
from lctl.fitter.long_loops import LongLoops
from lctl.hamiltonian import Hamiltonian
from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import Sector, Truncation
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    Results,
    by_point,
    doubt,
    setting,
    source_label,
    with_points,
)
from lctl.plots.style import GREY, legend_below, panels, series
from lctl.point import Point
from lctl.settings.fields import Axis, Count, MassSquared, NonNegative, Resolution, Section, Whole
from lctl.settings.messages import validated
from lctl.settings.truncations import require_indexable
from lctl.solver.cost import estimate_memory, require_solvable
from lctl.solver.levels import every_eigenvalue
from lctl.solver.traces import probes
from lctl.solver.validity import LIFTING_LAMBDA3
from lctl.spacetime import spacetime
from lctl.stages.stage import Answer, Caveat, Findings, Stored, table_rows
from lctl.store.csv_tables import Column, Table
from lctl.support.display import with_error
from lctl.support.latex import Quoted
from lctl.support.progress_bar import in_turn
from lctl.tables.columns import POINT_COLUMNS, Row, common
from lctl.tables.grouping import grouped
from lctl.tables.headlines import by_source, middle, place
from lctl.terms import changed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# T_c/√σ of the Euclidean lattice at N = ∞, by the number of transverse axes. See docs/hagedorn.md.
LATTICE_T_C = {1: 0.9026, 2: 0.5949}
# φ comes from two values of K this far apart, which have the same windings.
K_STEP = 2
# The smaller K has a thirtieth of the states or fewer, and so can afford more probes.
MORE_PROBES = 4
# Up to here a sector is diagonalised, which is exact and as quick as its probes.
DENSE_STATES = 500
# The three blocks of a trace take as much memory as a solve for so many levels.
AS_MANY_LEVELS = 4
# The limit is fitted at these fractions of the largest b.
FITTED = np.linspace(0.5, 1, 6)
# With φ above this fraction of φ(0) at the largest b, the errors fail on chains whose limit is known.
LARGEST_FRACTION = 0.55
# Where the series for the limit differ by more than this fraction of it, K is too small for the largest b.
LARGEST_DISAGREEMENT = 0.3
# The coefficients of 1/b, 1/b² and 1/b³.
SERIES = ("A1", "A2", "A3")
# A tachyon is looked for among the words with up to so many links beyond the winding.
LIGHT_LINKS = 6
LARGEST_EXPONENT = 50


class HagedornSection(Section):
    """The Hagedorn temperature from the free energy of a long loop."""

    four_dimensional: ClassVar = {"K": 6, "b": (0.5, 0.7, 0.85, 1, 1.25), "probes": 8}

    m2: Axis[MassSquared] | None = Field(
        None, description="It is found at the scanned m² nearest to each of these. Left out: at all."
    )
    K: Annotated[Resolution, Field(ge=4)] = Field(
        9, description="The momentum of the loop. K − 2 is used too, for the limit in K."
    )
    b: Axis[Annotated[NonNegative, Field(le=10)]] = Field(
        (0.2, 0.4, 0.5, 0.6, 0.7, 0.8),
        max_length=200,
        description="Where φ is tabulated, in a/(g²N). The limit is taken from the largest.",
    )
    probes: Annotated[Count, Field(ge=4, le=10_000)] = Field(16, description="Random vectors in each sector.")
    seed: Annotated[Whole, Field(ge=0)] = Field(
        0, description="Of the random vectors. The same seed gives the same numbers."
    )

    def loops(self) -> list[Truncation]:
        """Each winding, but for its mirror images, at both K."""
        return [loop for K in (self.K - K_STEP, self.K) for loop in all_windings(K, self._dimensions)]

    def probes_at(self, K: float) -> tuple[int, int]:
        """The number of estimates, and the probes in each."""
        return self.probes, 1 if K == self.K else MORE_PROBES

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        for loop in self.loops() if self.enabled else ():
            require_indexable(loop)
        return self


def all_windings(K: float, dimensions: str) -> list[Truncation]:
    links, both = round(2 * K), spacetime(dimensions).axes > 1
    nets = [
        (x, y)
        for x in range(links + 1)
        for y in range(x * both + 1)
        if x + y in range(links % 2, links + 1, 2)
    ]
    return [Truncation(K, None, x, x + y == 1, dimensions, y) for x, y in nets]


def images(loop: Truncation) -> int:
    """How many windings the lattice's reflections and rotations make of this one."""
    return len(
        {
            tuple(sign * n for sign, n in zip(signs, net, strict=True))
            for net in permutations(loop.net)
            for signs in product((1, -1), repeat=len(net))
        }
    )


def nodes(b: Sequence[float]) -> np.ndarray:
    """Where the traces are taken: at 0, where the limit is fitted, and where φ is tabulated."""
    return np.concatenate([[0], max(b) * FITTED, b])


def winding_traces(point: Point, K: float, n: int, n_y: int, settings: Row, threads: int | None) -> Row:
    """`Z[estimate, node]`, of one winding with its images, and its lowest M²."""
    asked = validated(HagedornSection, point.theory.dimensions, settings)
    loop = Truncation(K, None, n, n + n_y == 1, point.theory.dimensions, n_y)
    require_solvable(loop, AS_MANY_LEVELS)
    times, (estimates, each) = nodes(asked.b) / K, asked.probes_at(K)
    lifted = changed(point.couplings, lambda3=max(point.couplings.lambda3, LIFTING_LAMBDA3))
    lowest = lowest_M2(replace(loop, p_max=loop.net_links + LIGHT_LINKS), point.tables, lifted, 1e-3, threads)
    Z = np.zeros((estimates, len(times)))
    # The weight of so deep a tachyon would overflow.
    if lowest * times.max() < -LARGEST_EXPONENT:
        return {"Z": Z + math.nan, "lowest": lowest}
    # These parts are fewer than the sectors, and each costs as much.
    bases = [Basis(loop, part) for part in loop.parts(Sector())]
    first = Hamiltonian(bases[0], point.tables, point.couplings, threads=threads)
    for index, basis in enumerate(in_turn([each for each in bases if each.size], len, lambda _: str(loop))):
        hamiltonian = first.on(basis)
        if hamiltonian.size <= DENSE_STATES:
            traces = np.exp(-np.outer(times, every_eigenvalue(hamiltonian))).sum(axis=1)
        else:
            seeds = [[asked.seed, loop.two_K, n, n_y, index, number] for number in range(estimates * each)]
            traces = probes(hamiltonian, times, seeds).reshape(estimates, each, -1).mean(axis=1)
        Z += images(loop) * traces
    return {"Z": Z, "lowest": lowest}


def traces_cost(loop: Truncation, asked: HagedornSection) -> tuple[float, int, int]:
    """Seconds, bytes and states."""
    states, per_state = count_states(loop), 1e-6 if spacetime(loop.dimensions).axes > 1 else 2.5e-7
    return (
        0.1 + per_state * states * (3 + math.prod(asked.probes_at(loop.K))),
        estimate_memory(loop, levels=AS_MANY_LEVELS),
        states,
    )


def free_energy(K: float, Z: np.ndarray, smaller: np.ndarray, decay: float = 0.5) -> np.ndarray:
    """φ from Z at K and at K − 2, if ln(2K Z) − Kφ falls as exp(−`decay` K φ).

    At b = 0 that remainder counts the words which repeat after half a turn, so its `decay` is 1/2.
    """
    here, before = np.log(2 * K * Z), np.log(2 * (K - K_STEP) * smaller)
    growth = np.exp(decay * K_STEP * here / K)
    return (growth * here - before) / (growth * K - (K - K_STEP))


def limit_in_b(b: np.ndarray, phi: np.ndarray) -> tuple[float, float]:
    """The limit of 1/√(4bφ), from a cubic in 1/b, and the distance of the furthest rival series.

    Both are NaN if any series ends at or below zero.
    """
    values = 1 / (4 * b * phi)
    squares = [
        *(polyfit(1 / b, values, degree)[0] for degree in (3, 2)),
        *(1 / polyfit(1 / b, 1 / values, degree)[0] for degree in (3, 2, 1)),
    ]
    if not min(squares) > 0:
        return math.nan, math.nan
    best, *rivals = np.sqrt(squares)
    return float(best), float(np.abs(rivals - best).max())


HAGEDORN = Table(
    "hagedorn",
    "With `hagedorn`: the Hagedorn temperature from the free energy of a long loop. See hagedorn.md.",
    (
        *POINT_COLUMNS,
        *common("K"),
        Column("b_max", "The largest b.", "a/(g²N)"),
        Column(
            "T_H", "The temperature. Empty without a scale, or where `warning` says that there is none.", "√σ"
        ),
        Column("error", "The next three in quadrature. That of `scale` is not included.", "√σ"),
        Column("error_noise", "From the random vectors.", "√σ"),
        Column("error_K", "The shift if the limit in K is approached half as fast.", "√σ"),
        Column("error_b", "Largest shift under another series for b → ∞.", "√σ"),
        Column("warning", "Why there is no temperature, or only a poor one."),
        *(
            Column(
                name,
                f"The coefficient of 1/b^{power} in the series of `T_at_b`² whose constant is `T_H`².",
                since=3,
            )
            for power, name in enumerate(SERIES, 1)
        ),
    ),
)
FREE_ENERGY = Table(
    "free_energy",
    "With `hagedorn`: φ(b), the limit of ln(2K Z)/K, where Z sums exp(−b M²/K) over all states.",
    (
        *POINT_COLUMNS,
        *common("K"),
        Column("b", "The weight of M²/K.", "a/(g²N)"),
        Column("phi", "φ at K → ∞."),
        Column("error", "Its error, from the random vectors and from K."),
        Column("phi_at_K", "ln(2K Z)/K at this `K`."),
        Column("T_at_b", "√(`scale`/4bφ), which tends to the Hagedorn temperature as b → ∞.", "√σ"),
        Column("T_at_b_error", "Its error.", "√σ"),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Hagedorn(Answer):
    """The free energy φ(b) of a long loop, and the Hagedorn temperature `T_H` that follows, in units of √σ.

    Its tables are `free_energy` and `hagedorn`. Where `T_H` is NaN, `doubts` gives the reason.
    """

    K: float
    b: Sequence[float]
    # [estimate, node], at K and at K − 2.
    Z: np.ndarray
    smaller: np.ndarray
    # Why there is no limit, if there is none.
    instability: str

    tables = (FREE_ENERGY, HAGEDORN)
    printed = ("b", "phi", "error", "T_at_b")
    quoted: ClassVar = {
        HAGEDORN: (Quoted("K", "$K$"), Quoted("T_H", r"$T_H/\sqrt{\sigma}$", "error")),
        FREE_ENERGY: (
            Quoted("b", "$b$"),
            Quoted("phi", r"$\phi$", "error"),
            Quoted("T_at_b", r"$T(b)/\sqrt{\sigma}$", "T_at_b_error"),
        ),
    }

    @property
    def T_H(self) -> float:
        self.point.scale_for("T_H")
        return self._temperature.get("T_H", math.nan)

    @property
    def error(self) -> float:
        """Of `T_H`. `to_frame("hagedorn")` has its three parts."""
        self.point.scale_for("the error of T_H")
        return self._temperature.get("error", math.nan)

    @property
    def doubts(self) -> list[str]:
        if self._obstacle:
            return [self._obstacle]
        if (share := self._limit["error_b"] / self._limit["T_H"]) > LARGEST_DISAGREEMENT:
            return [self._too_far(f"T_H is poorly known, since its series differ by {100 * share:.0f} %")]
        return []

    @cached_property
    def _obstacle(self) -> str:
        """Why there is no temperature, or nothing if there is one."""
        if self.instability:
            advice = "The theory is unstable at these couplings. Raise m2, lambda1 or lambda2."
            return Doubt(f"there is no Hagedorn temperature, since {self.instability}", advice)
        phi = self._estimate(lambda phi: phi[: 1 + len(FITTED)])[0]
        # The true φ is positive and falls. Once a few light levels carry Z, that at a finite K does not.
        if not (phi[-1] > 0 and np.all(np.diff(phi) <= 0)):
            return self._too_far("b → ∞ is out of reach, since φ does not fall towards zero")
        if (fraction := phi[-1] / phi[0]) > LARGEST_FRACTION:
            return (
                f"b → ∞ is out of reach, since φ is {fraction:.2f} of φ(0) at b = {max(self.b):g}: "
                f"raise the largest b until that is below {LARGEST_FRACTION}"
            )
        if math.isnan(self._limit["error"]):
            return self._too_far("b → ∞ is out of reach, since a series for T_H² ends below zero")
        return ""

    def _too_far(self, finding: str) -> str:
        return f"{finding} at b = {max(self.b):g}, K = {self.K:g}: lower the largest b, or raise K"

    def rows(self, table: Table) -> Iterator[Row]:
        if table is HAGEDORN:
            yield {"K": self.K, "b_max": max(self.b), "warning": "; ".join(self.doubts), **self._temperature}
            return
        listed = slice(-len(self.b), None)
        at_K = np.log(2 * self.K * self.Z.mean(axis=0)[listed]) / self.K
        for b, phi_at_K, phi, *errors in zip(
            self.b, at_K, *self._estimate(lambda phi: phi[listed]), strict=True
        ):
            row = {"K": self.K, "b": b, "phi_at_K": phi_at_K}
            if not self.instability:
                row |= {"phi": phi, "error": math.hypot(*errors)}
            if not self.instability and self.point.scale and b * phi > 0:
                T = math.sqrt(self.point.scale / (4 * b * phi))
                row |= {"T_at_b": T, "T_at_b_error": T * row["error"] / (2 * phi)}
            yield row

    def _estimate(self, of: Callable[[np.ndarray], Any]) -> tuple[Any, Any, Any]:
        """A function of φ, its error from the noise by the jackknife, and its error from K."""
        count, means = len(self.Z), (self.Z.mean(axis=0), self.smaller.mean(axis=0))
        without = [
            (count * mean - own) / (count - 1)
            for mean, own in zip(means, (self.Z, self.smaller), strict=True)
        ]
        noise = math.sqrt(count - 1) * np.std(
            [of(phi) for phi in free_energy(self.K, without[0], without[1])], axis=0
        )
        value = of(free_energy(self.K, *means))
        return value, noise, np.abs(of(free_energy(self.K, *means, decay=0.25)) - value)

    @cached_property
    def _limit(self) -> dict[str, float]:
        """The cells of the temperature. Without a scale, they are those of scale 1."""
        b, scale, fitted = max(self.b) * FITTED, self.point.scale or 1, slice(1, 1 + len(FITTED))
        (T_H, error_b), (noise, _), (error_K, _) = self._estimate(
            lambda phi: math.sqrt(scale) * np.array(limit_in_b(b, phi[fitted]))
        )
        _, *cubic = polyfit(1 / b, scale / (4 * b * self._estimate(lambda phi: phi[fitted])[0]), 3).tolist()
        errors = {"error_noise": float(noise), "error_K": float(error_K), "error_b": float(error_b)}
        return {"T_H": float(T_H), "error": math.hypot(*errors.values()), **errors} | dict(
            zip(SERIES, cubic, strict=True)
        )

    @property
    def _temperature(self) -> dict[str, float]:
        return {} if self._obstacle or self.point.scale is None else self._limit

    def _headline(self) -> str:
        if not (found := self._temperature):
            return f"φ(b) from K = {self.K:g}, with no temperature" + ", which needs a scale" * (
                not self._obstacle
            )
        parts = "noise {error_noise:.3f}, K {error_K:.3f}, b → ∞ {error_b:.3f}".format_map(found)
        return f"T_H/√σ = {with_error(self.T_H, self.error)} from K = {self.K:g}; errors: {parts}"

    def _draw(self, panel: Axes, results: Results) -> None:
        self.point.scale_for("a plot of the temperature")
        _draw_approach(panel, _approach(results))


def gathered(
    point: Point, asked: HagedornSection, traces: Iterable[tuple[Truncation, Mapping[str, Any] | Stored]]
) -> Hagedorn:
    """From what `winding_traces` gave for each of the section's loops."""
    Z: dict[float, Any] = defaultdict(int)
    levels = {}
    for loop, found in traces:
        Z[loop.K] = Z[loop.K] + found["Z"]
        # The one-link state has a light level that no longer loop shares.
        levels[loop] = math.inf if loop.one_link else found["lowest"]
    lowest, instability = min(levels, key=levels.__getitem__), ""
    terms = [name for name, value in vars(point.couplings).items() if value]
    if LongLoops(point.tables, terms).energy(point.couplings) <= 0:
        instability = "a long loop has a negative energy for each link, and M² has no lower bound"
    elif levels[lowest] < 0 or np.isnan(Z[asked.K]).any():
        instability = f"there is a tachyon: M² = {levels[lowest]:.3g} at {lowest}"
    return Hagedorn(point, asked.K, asked.b, Z[asked.K], Z[asked.K - K_STEP], instability)


def tabulate(traces: Sequence[Stored], settings: Row) -> Findings:
    findings, answers = Findings(), []
    for own in grouped(traces, lambda stored: stored.point):
        asked = validated(HagedornSection, own[0].point.theory.dimensions, settings)
        # A sum that lacks a winding would pass for a higher temperature.
        if len(own) < len(loops := asked.loops()):
            findings.warn("no Hagedorn temperature, since some windings failed", own[0].label, "failed")
            continue
        answers.append(answer := gathered(own[0].point, asked, zip(loops, own, strict=True)))
        findings.caveats += [Caveat(doubt, place([answer.point.columns])) for doubt in answer.doubts]
    findings.add(Hagedorn.tables, answers)
    for rows in by_source(row for row in table_rows(HAGEDORN, answers) if "T_H" in row):
        (row, where), world = middle(rows), spacetime(rows[0]["dimensions"])
        findings.headlines.append(
            f"Hagedorn temperature T_H/√σ = {with_error(row['T_H'], row['error'])} ({where}). "
            f"A free string has {string_temperature(world.axes + 2):.3f}. "
            f"The lattice deconfines at a different temperature, T_c = {LATTICE_T_C[world.axes]:.2f}"
        )
    return findings


def _approach(results: Results) -> pd.DataFrame:
    """T at each b, and then its limit, which has b = inf."""
    finite = results.tables["free_energy"].rename(columns={"T_at_b": "T", "T_at_b_error": "T_error"})
    limits = results.tables["hagedorn"].rename(columns={"T_H": "T", "error": "T_error"}).assign(b=math.inf)
    both = pd.concat([finite, limits])
    # The tables of an earlier release have no series.
    both = both.assign(**{name: math.nan for name in SERIES if name not in both})
    table = with_points(both, "dimensions", "K", "b", "T", "T_error", *SERIES).dropna(subset="T")
    # The smallest b lie far above the rest, and say nothing of the limit.
    return table[table.b >= FITTED[0] * finite.b.max() - 1e-9]


def _draw_approach(panel: Axes, table: pd.DataFrame) -> None:
    points = by_point(table)
    for index, rows in enumerate(points):
        finite, limit = rows[rows.b < math.inf], rows[rows.b == math.inf]
        label = ", ".join(
            [source_label(rows)] * (table.source.nunique() > 1) + [setting(rows, "m2") + doubt(rows)]
        )
        style = series(index, linestyle="none")
        panel.errorbar(1 / finite.b, finite["T"], finite.T_error, **style, label=label)
        for row in limit.dropna(subset=list(SERIES)).to_dict("records"):
            inverse = np.linspace(0, 1 / (FITTED[0] * table.b[table.b < math.inf].max()))
            squares = polyval(inverse, [row["T"] ** 2, *(row[name] for name in SERIES)])
            panel.plot(inverse, np.sqrt(squares), **series(index, marker="none", linestyle="-"))
        # Side by side, so that their bars can be told apart.
        aside = 0.025 * (index - (len(points) - 1) / 2) / table.b.min()
        panel.errorbar([aside] * len(limit), limit["T"], limit.T_error, **style)
    if len(table):
        world = spacetime(table.dimensions.iloc[0])
        panel.axhline(
            string_temperature(world.axes + 2), color=GREY, linestyle="--", label="$T_H$ of a free string"
        )
        panel.axhline(LATTICE_T_C[world.axes], color="black", linestyle=":", label="$T_c$ of the lattice")
        panel.set_ylim(bottom=min(panel.get_ylim()[0], 0.95 * LATTICE_T_C[world.axes]))
    panel.axvline(0, color=GREY, linewidth=0.4)
    panel.set(
        xlabel="$1/b$  [$g^2N/a$]",
        ylabel=r"$\sqrt{\mathrm{scale}/4b\varphi}$,  which tends to $T_H/\sqrt{\sigma}$",
    )


def _draw_figure(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.2)
    _draw_approach(axes, table)
    legend_below(figure, axes)
    return figure


FIGURE = Drawing(
    "hagedorn",
    ("free_energy", "hagedorn"),
    _approach,
    _draw_figure,
    "The approach to the Hagedorn temperature T_H, above which the sum over free glueballs diverges. The "
    "points near 1/b = 0 are the limits, set side by side, with their whole errors. Each curve is the "
    "series in 1/b that leads to one. The dashed line is T_H "
    "of a free string. The dotted line is T_c, at which the Euclidean lattice deconfines. That is a "
    "different temperature: the transition is of first order, and comes before T_H is reached.",
    lambda results: f"K = {results.tables['hagedorn'].K.max():g}, any p",
)
