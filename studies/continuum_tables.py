"""Prints the tables of docs/continuum.md and draws its figure.

python studies/continuum_tables.py docs/figures
"""

import argparse
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lctl
from lctl.analytic import convergence_rate
from lctl.parameters import Couplings, Truncation
from lctl.plots.style import journal_style, legend_below, panels, render, series
from lctl.spacetime import ONE_AXIS
from lctl.stages.extrapolation import Form, extrapolate
from lctl.stages.string_tension import PAPER_WINDINGS, fit_winding_modes, winding_truncation


class Point(NamedTuple):
    m2: float
    lambda1: float
    lambda2: float
    scheme: str = "dressed"
    counterterm: float | None = None

    @property
    def rate(self) -> float:
        return convergence_rate(self.m2, Couplings(self.lambda1, self.lambda2))


Rows = Iterator[dict[str, Any]]
COMMON: dict[str, Any] = {"lambda3": 100, "tolerance": 1e-4}
TRAJECTORY = [Point(0.0158, -0.310, -0.193), Point(0.065, -0.470, -0.253), Point(0.291, -0.964, -0.430)]
PAPER_ROW, HEAVY_ROW = (0.065, -0.202, -0.55), (0.291, -0.778, -0.657)
# The recipe for the errors was chosen on the first group, and on scheme exact at PAPER_ROW.
HOLD_OUT_POINTS = {
    "dressed, chosen on": TRAJECTORY,
    "dressed, checked on": [
        Point(*PAPER_ROW),
        Point(0.153, -0.70, -0.33),
        Point(0.035, -0.38, -0.22, counterterm=0.10),
    ],
    "others, checked on": [Point(*HEAVY_ROW, "exact"), Point(*PAPER_ROW, "paper")],
}
SMALL_K = (8, 10, 12, 14, 16)
GRID = [(K, p) for p in (6, 8, 10) for K in SMALL_K if p < 10 or K <= 12]
# The cut-offs that are fitted, and those that are predicted.
WINDOWS = [
    (GRID, [(36, 6), (20, 8), (10, 12)]),
    ([(K, p) for K, p in GRID if K <= 12], [(24, 6), (16, 8)]),
    ([(K, p) for p in (6, 8) for K in (10, 12, 14, 16, 20)], [(36, 6)]),
    ([(10, 4), (10, 6), (10, 8), (12, 6), (14, 6)], [(24, 6)]),
]
FORMS = (Form(), Form(None), Form(None, mixed=True))
NAMES = ("(+,+)", "(+,+)*", "(−,−)", "(−,−)*")


@cache
def sector(point: Point, K: int, p_max: int, sign: int) -> np.ndarray:
    return lctl.spectrum(K=K, p_max=p_max, P1=sign, C=sign, levels=3, **point._asdict(), **COMMON).M2


def levels(point: Point, K: int, p_max: int = 6, count: int = 2) -> np.ndarray:
    return np.concatenate([sector(point, K, p_max, sign)[:count] for sign in (1, -1)])


def winding_modes(point: Point, K: int, extra_links: int = 4) -> np.ndarray:
    """The lowest M² of windings 2 to 5, and their slope."""
    cuts = [winding_truncation(n, K, extra_links) for n in PAPER_WINDINGS]
    options = {"reversal": 1, "levels": 1, **point._asdict(), **COMMON}
    M2 = [lctl.spectrum(K=cut.K, p_max=cut.p_max, winding=cut.winding, **options).M2[0] for cut in cuts]
    return np.array([*M2, fit_winding_modes(PAPER_WINDINGS, M2).slope])


def per_cent(value: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.round(100 * (value / reference - 1), 1)


def with_best_counterterm(point: Point) -> Point:
    found = lctl.estimate_counterterm(m2=point.m2, lambda1=point.lambda1, lambda2=point.lambda2, lambda3=100)
    print(point, found)
    return point._replace(counterterm=round(found.counterterm, 3))


def drift_in_K() -> Rows:
    with_best_counterterm(Point(0.0, -0.1, -0.2))
    for point in [*TRAJECTORY, *map(with_best_counterterm, TRAJECTORY)]:
        line = np.polyfit(1 / np.array(SMALL_K[1:]), [levels(point, K) for K in SMALL_K[1:]], 1)
        yield point._asdict() | {
            "16 to 36": per_cent(levels(point, 36), levels(point, 16)),
            "miss of 1/K": per_cent(line[0] / 36 + line[1], levels(point, 36)),
        }


def steps_in_p() -> Rows:
    for point in TRAJECTORY:
        M2 = {p: levels(point, 10, p) for p in (6, 8, 10, 12)}
        steps = {f"{p - 2} to {p}": per_cent(M2[p], M2[p - 2]) for p in (8, 10, 12)}
        rates = np.diff(np.log(-np.diff([each[0] for each in M2.values()]))) / 2
        steps["K = 10 to 20 at p ≤ 8"] = per_cent(levels(point, 20, 8), M2[8])
        yield {"m2": point.m2, **steps, "c of the lightest": rates.round(2), "Eq. (94)": point.rate}


def drift_of_winding_modes() -> Rows:
    for point in TRAJECTORY:
        first = winding_modes(point, 11)
        yield {
            "m2": point.m2,
            "11 to 20": per_cent(winding_modes(point, 20), first),
            "n + 4 to n + 6": per_cent(winding_modes(point, 11, 6), first),
        }


def bare_masses() -> Rows:
    """`exact` beside `dressed` at one bare mass, and `exact` at a bare mass below Δ*."""
    heavy = Point(*HEAVY_ROW)
    bare = heavy._replace(m2=heavy.m2 + ONE_AXIS.counterterm, scheme="exact")
    for point in (heavy, bare, Point(*PAPER_ROW, "exact")):
        cuts = [(8, 6), (16, 6), (32, 6)]
        yield point._asdict() | {f"K = {K}, p ≤ {p}": levels(point, K, p).round(2) for K, p in cuts}


def hold_out() -> Rows:
    for group, points in HOLD_OUT_POINTS.items():
        for form in FORMS:
            miss, error = np.array([pair for point in points for pair in predictions(point, form)]).T
            yield {
                "points": group,
                "form": str(form),
                "levels": len(miss),
                "inside": np.mean(miss <= error),
                "error/miss": np.median(error) / np.median(miss),
                "largest miss/error": max(miss / error),
            }


def predictions(point: Point, form: Form) -> Iterator[tuple[float, float]]:
    """The relative miss and error of each prediction that has an error."""
    for fitted, targets in WINDOWS:
        known = np.array([levels(point, *cut, count=3) for cut in fitted]).T
        for target in targets:
            for M2, actual in zip(known, levels(point, *target, count=3), strict=True):
                found = extrapolate(
                    [Truncation(*cut) for cut in fitted], M2, point.rate, form, Truncation(*target)
                )
                if not math.isnan(found.error):
                    yield abs(found.M2 / actual - 1), found.error / abs(actual)


def drift_figure() -> bytes:
    K = np.array([*SMALL_K, 20, 24, 36])
    with journal_style():
        figure, axes = panels(len(TRAJECTORY), columns=len(TRAJECTORY), sharey=True)
        for axis, point in zip(axes, TRAJECTORY, strict=True):
            change = 100 * (np.array([levels(point, int(each)) for each in K]) / levels(point, 16) - 1)
            for index, name in enumerate(NAMES):
                axis.plot(1 / K, change[:, index], label=name, **series(index))
            axis.set(title=f"$m^2 = {point.m2:g}$", xlabel="$1/K$", xlim=(0, None))
        axes[0].set_ylabel("Change of $M^2$ from $K = 16$  [%]")
        legend_below(figure, axes[0])
        return render(figure, "png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    folder = parser.parse_args().figures
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "continuum-drift.png").write_bytes(drift_figure())
    for table in (hold_out, steps_in_p, drift_in_K, bare_masses, drift_of_winding_modes):
        print(table.__name__, pd.DataFrame(table()).round(3).to_string(), sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
