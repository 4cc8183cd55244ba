"""Tables of the closed forms, the solvable models, and the convergence tests of Appendices B and C."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lctl import analytic
from lctl.inputs.published import TRANSVERSE_COUPLINGS
from lctl.runs.job import Job
from lctl.runs.points import Point, couplings_values
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common
from lctl.terms import beyond_the_paper

WINDINGS = range(2, 9)

TACHYON_BOUNDS = Table(
    "tachyon_bounds",
    "The transverse-only model at each coupling point. A negative exact margin proves a tachyon.",
    (
        *POINT_COLUMNS,
        Column("two_link_M2", "⟨M²⟩ of the two-link shape, below Eq. (46).", "g²N/a"),
        Column("two_link_margin", "2λ1 + λ2 + λ3 less the threshold of Eq. (50), exact in β.", "g²N"),
        Column("many_link_margin", "The smaller of 2λ1 and λ2, less that threshold.", "g²N"),
        Column("many_link_margin_linear", "The same with the paper's threshold, −(1 + 8β).", "g²N"),
        Column("m2_bound", "The m² below which these couplings give a many-link tachyon.", "g²N/a"),
        Column("c", "Rate of convergence in link number, Eq. (94)."),
    ),
)
WINDING_MATRIX = Table(
    "winding_matrix",
    "The 2 × 2 matrix of Eq. (55), exact in β, at each coupling point.",
    (
        *POINT_COLUMNS,
        *common("winding"),
        Column("straight", "Diagonal element of the loop of n links.", "g²N/a"),
        Column("folded", "Diagonal element of the loop of n + 2 links.", "g²N/a"),
        Column("mixing", "The element between them.", "g²N/a"),
        Column("M2", "The lower eigenvalue, an upper bound on the lowest winding level.", "g²N/a"),
    ),
)


def write_bounds(job: Job, *, theory: dict[str, Any], given: list[dict[str, str]]) -> None:
    """At each given or fitted point that has only the paper's terms."""
    places = [(each["source"], float(each["m2"]), couplings_values(each["couplings"])) for each in given]
    places += [("fit", fit.settings["m2"], fit["point"]) for fit in job.results("fits") if fit["point"]]
    known = [
        Point.from_columns(theory | values | {"source": source, "m2": m2})
        for source, m2, values in places
        if not beyond_the_paper(values)
    ]
    job.write_table(TACHYON_BOUNDS, map(_bounds, known))
    job.write_table(WINDING_MATRIX, (_matrix(point, n) for point in known for n in WINDINGS))


def _bounds(point: Point) -> dict[str, Any]:
    m2, couplings = point.m2, point.couplings
    return {
        **point.columns,
        "two_link_M2": analytic.two_link_M2(m2, couplings),
        "two_link_margin": analytic.two_link_margin(m2, couplings),
        "many_link_margin": analytic.many_link_margin(m2, couplings),
        "many_link_margin_linear": analytic.many_link_margin(m2, couplings, linear=True),
        "m2_bound": analytic.tachyon_m2(couplings),
        "c": analytic.convergence_rate(m2, couplings),
    }


def _matrix(point: Point, winding: int) -> dict[str, Any]:
    (straight, mixing), (_, folded) = analytic.winding_matrix(point.m2, point.couplings, winding)
    M2 = analytic.winding_M2(point.m2, point.couplings, winding)
    return {
        **point.columns,
        "winding": winding,
        "straight": straight,
        "folded": folded,
        "mixing": mixing,
        "M2": M2,
    }


FEWEST_FITTED_LINKS = 4

TRANSVERSE = Table(
    "transverse_convergence",
    "The lowest level of the transverse-only model at m² = 0, λ1 = −0.1, λ2 = −0.2 and λ3 = 0.",
    (
        *common("p_max", "M2"),
        Column("ln_delta", "ln of its distance from the last row's `M2`."),
        Column("ln_delta_fit", "a + c p + b ln p, with c from Eq. (94). Empty outside the fitted range."),
    ),
)
TWO_LINK = Table(
    "two_link_convergence",
    "The lowest two-link levels at λ1 = λ2 = λ3 = 0, with all sectors together.",
    (
        *common("m2"),
        Column("treatment", "A vertex scheme, or `paper_order_0` for `paper` through β⁰ only."),
        *common("K"),
        Column("level", "Index from 0, in rising order."),
        *common("M2"),
    ),
)
FITS = Table(
    "convergence_fits",
    "The coefficients fitted to transverse_convergence.csv and two_link_convergence.csv.",
    (
        Column("quantity", "Its name, as in comparison.csv."),
        Column("value", "Its value, with M² in units of g²N/a."),
        Column("meaning", "The fit that it belongs to."),
    ),
)


def write_convergence(job: Job) -> None:
    levels = dict(job.result("transverse")["levels"])
    p_high = max(levels) - 4
    rate = analytic.convergence_rate(0, TRANSVERSE_COUPLINGS)
    fixed = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high, rate)
    free = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high)
    two_links = job.result("two_links")["rows"]
    form = f"ln Δ = a + c p + b ln p over {FEWEST_FITTED_LINKS} ≤ p ≤ {p_high}"
    fits = [
        ("transverse_rate", rate, "c of Eq. (94)"),
        ("transverse_constant", fixed.a, f"a in {form} at that c"),
        ("transverse_power", fixed.b, f"b in {form} at that c"),
        ("transverse_free_rate", free.c, f"c in {form} when it is fitted too"),
        *_two_link_fit(two_links),
    ]
    job.write_table(TRANSVERSE, _transverse_rows(levels, fixed))
    job.write_table(TWO_LINK, two_links)
    job.write_table(FITS, (dict(zip(FITS.column_names, fit, strict=True)) for fit in fits))


def _transverse_rows(levels: dict[int, float], fit: analytic.ConvergenceFit) -> Iterator[dict[str, Any]]:
    limit = levels[max(levels)]
    for p, M2 in levels.items():
        yield {
            "p_max": p,
            "M2": M2,
            "ln_delta": math.log(abs(M2 - limit)) if limit != M2 else None,
            "ln_delta_fit": fit.a + fit.c * p + fit.b * math.log(p) if p in fit.links else None,
        }


def _two_link_fit(rows: list[dict[str, Any]]) -> list[tuple[str, float, str]]:
    from lctl.stages.models.two_links import fit_inverse_powers

    levels = {
        row["K"]: row["M2"] for row in rows if (row["m2"], row["treatment"], row["level"]) == (0, "exact", 2)
    }
    a, b, c = fit_inverse_powers(list(levels), list(levels.values()))
    form = f"M² = a + b/K + c/K² for level 2 at m² = 0 over even {min(levels)} ≤ K ≤ {max(levels)}"
    return [
        ("two_link_limit", a, f"a in {form}"),
        ("two_link_slope", b, f"b in {form}"),
        ("two_link_curvature", c, f"c in {form}"),
    ]


# Counts up to here are exact in a spreadsheet's floats.
SHAPE_LINKS = range(2, 49, 2)
PEAK_LINKS = (12, 24, 48)
HIGHEST_LEVEL = 200
MODES = {"all": False, "odd": True}

_LINKS = Column("p", "Number of links.")
_MODES = Column("modes", "`all` as in the paper's generating function, or `odd` as in Eq. (70).")
SHAPE_COUNTS = Table(
    "shape_counts",
    "Closed shapes that differ by more than rotation, reversal and reflection.",
    (
        _LINKS,
        Column("shapes", "Their exact number."),
        Column("lower_bound", "C(p, p/2) / 4p."),
        Column("upper_bound", "C(p, p/2)."),
        Column("estimate", "Eq. (87)."),
    ),
)
SHAPE_PEAK = Table(
    "shape_peak",
    "The same shapes, by how much they fold.",
    (
        _LINKS,
        Column("gamma", "The fraction γ of neighbouring links that point the same way."),
        Column("shapes", "Their exact number."),
        Column("estimate", "Its form at large p."),
        Column("estimate_as_printed", "Eq. (88), which is too narrow."),
    ),
)
HAGEDORN_COUNTS = Table(
    "hagedorn_counts",
    "The number d_n of longitudinal states at M² = 2πσn, with 2^p shapes for each.",
    (
        _MODES,
        Column("n", "The level."),
        Column("M_over_sqrt_sigma", "Its mass.", "√σ"),
        Column("ln_count", "ln d_n, exactly. Empty where there is no state."),
        Column("ln_saddle", "The saddle point of Eq. (73), with its prefactor."),
        Column("ln_exponential", "Its exponential alone, Eq. (74)."),
    ),
)
HAGEDORN_TEMPERATURES = Table(
    "hagedorn_temperatures",
    "Hagedorn temperatures in closed form.",
    (
        Column(
            "model", "`string` for Eq. (61), or the longitudinal spectrum with `all_modes` or `odd_modes`."
        ),
        Column("T_c", "The temperature.", "√σ"),
    ),
)


def write_counts(job: Job) -> None:
    job.write_table(SHAPE_COUNTS, map(_shape_count, SHAPE_LINKS))
    job.write_table(SHAPE_PEAK, _shape_peaks())
    job.write_table(HAGEDORN_COUNTS, _level_counts())
    temperatures = {"string": analytic.string_temperature()} | {
        f"{modes}_modes": analytic.hagedorn_temperature(odd_only=odd_only)
        for modes, odd_only in MODES.items()
    }
    job.write_table(
        HAGEDORN_TEMPERATURES, ({"model": model, "T_c": T_c} for model, T_c in temperatures.items())
    )


def _shape_count(p: int) -> dict[str, Any]:
    lower, upper = analytic.shape_count_bounds(p)
    return {
        "p": p,
        "shapes": analytic.shape_count(p),
        "lower_bound": lower,
        "upper_bound": upper,
        "estimate": analytic.shape_count_estimate(p),
    }


def _shape_peaks() -> Iterator[dict[str, Any]]:
    for p in PEAK_LINKS:
        for fraction, shapes in analytic.shape_counts_by_gamma(p).items():
            gamma = float(fraction)
            yield {
                "p": p,
                "gamma": gamma,
                "shapes": shapes,
                "estimate": analytic.shape_peak_estimate(p, gamma),
                "estimate_as_printed": analytic.shape_peak_estimate(p, gamma, as_printed=True),
            }


def _level_counts() -> Iterator[dict[str, Any]]:
    for modes, odd_only in MODES.items():
        counts = analytic.level_counts(HIGHEST_LEVEL, odd_only=odd_only)
        for n in range(1, HIGHEST_LEVEL + 1):
            yield {
                "modes": modes,
                "n": n,
                "M_over_sqrt_sigma": math.sqrt(2 * math.pi * n),
                "ln_count": math.log(counts[n]) if counts[n] else None,
                "ln_saddle": analytic.log_level_count_estimate(n, odd_only=odd_only),
                "ln_exponential": analytic.log_level_count_estimate(n, odd_only=odd_only, prefactor=False),
            }


# Below, at and above λ = 1, where the minimum leaves M = 0.
SMEARINGS = (0.5, 1.0, 2.0)
# This puts the transition at μ² = −2.
G2 = 0.5
DENSITY_POINTS = 40

_MU2 = Column("mu2", "The μ² of Eq. (76).")
LINK_POTENTIAL = Table(
    "link_potential",
    "The potential of Eq. (11), where the integral is exp(−N²V), for M†M a multiple of the identity.",
    (
        Column("smearing", "The λ of Eq. (2)."),
        Column("eigenvalue", "The eigenvalue of M†M."),
        Column("V", "The potential."),
        Column("V_small", "Its limit at small M, Eq. (15)."),
        Column("V_large", "Its limit at large M, Eq. (13)."),
    ),
)
QUARTIC_LINK = Table(
    "quartic_link",
    "Eq. (76) with W(x) = x²/2, which has a third-order transition at μ² = −2.",
    (
        _MU2,
        Column("lower_edge", "Smallest eigenvalue of M†M. It leaves 0 at the transition."),
        Column("upper_edge", "Largest eigenvalue of M†M."),
        Column("mean", "Mean eigenvalue, which is ∂F/∂μ²."),
        Column("free_energy", "F = −ln Z/N², up to a constant."),
    ),
)
QUARTIC_DENSITY = Table(
    "quartic_link_density",
    "The density of eigenvalues in that model: above, at and below its transition.",
    (_MU2, Column("eigenvalue", "Eigenvalue of M†M."), Column("density", "Density ρ, with integral 1.")),
)


def write_one_link(job: Job) -> None:
    job.write_table(LINK_POTENTIAL, _potentials())
    job.write_table(QUARTIC_LINK, _free_energies())
    job.write_table(QUARTIC_DENSITY, _densities())


def _potentials() -> Iterator[dict[str, Any]]:
    for smearing in SMEARINGS:
        for eigenvalue in np.logspace(-3, 3, 25):
            yield {
                "smearing": smearing,
                "eigenvalue": eigenvalue,
                "V": analytic.link_potential(eigenvalue, smearing),
                "V_small": analytic.link_potential_small(eigenvalue, smearing),
                "V_large": analytic.link_potential_large(eigenvalue, smearing),
            }


def _free_energies() -> Iterator[dict[str, Any]]:
    for mu2 in np.arange(-40, 11) / 10:
        link = analytic.QuarticLink(mu2, G2)
        lower, upper = link.support
        yield {
            "mu2": mu2,
            "lower_edge": lower,
            "upper_edge": upper,
            "mean": link.mean,
            "free_energy": link.free_energy,
        }


def _densities() -> Iterator[dict[str, Any]]:
    for mu2 in (1.0, -2.0, -4.0):
        link = analytic.QuarticLink(mu2, G2)
        lower, upper = link.support
        eigenvalues = lower + (upper - lower) * (np.arange(DENSITY_POINTS) + 0.5) / DENSITY_POINTS
        for eigenvalue, density in zip(eigenvalues, link.density(eigenvalues), strict=True):
            yield {"mu2": mu2, "eigenvalue": eigenvalue, "density": density}


TABLES = tuple(table for table in list(globals().values()) if isinstance(table, Table))
