"""Inside each meson: what its quarks add to the answers, tables and figures that it shares with glueballs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from lctl.observables.all_sectors import sector_spectra
from lctl.observables.content import link_probabilities
from lctl.observables.quarks import (
    HELICITIES,
    amplitude_moment,
    decay_amplitude,
    decay_constant,
    distribution_amplitude,
    helicity_probabilities,
    no_link_wavefunction,
    quark_distribution,
)
from lctl.parameters import Truncation
from lctl.plots.selection import Results, groups, sector_label
from lctl.plots.style import series
from lctl.point import Point
from lctl.settings.fields import Number, Positive
from lctl.settings.truncations import MESON_CUTOFFS, OneMesonTruncation
from lctl.solver.levels import Progress
from lctl.solver.result import Spectrum
from lctl.stages.distributions import (
    DISTRIBUTIONS,
    EXPECTATIONS,
    PROFILES,
    Distributions,
    DistributionsSection,
    link_summary,
)
from lctl.stages.form_factors import (
    FORM_FACTORS,
    GENERALISED,
    RADII,
    FormFactors,
    FormFactorsSection,
    draw_form_factors,
    length_columns,
    lightest_sectors,
    new_column,
)
from lctl.store.csv_tables import Table
from lctl.tables.columns import LEVEL_COLUMNS, Row, for_mesons
from lctl.terms import ANTIQUARK_MASS, QUARK_COUPLINGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOMENTS = {"xi": 1, "xi2": 2, "xi4": 4}
_HELICITY_WORDS = ("opposite, in a spin triplet", "opposite, in a spin singlet", "aligned")


class MesonDistributionsSection(DistributionsSection):
    """The quarks and links inside each meson."""

    four_dimensional: ClassVar = {}

    truncation: OneMesonTruncation = Field(MESON_CUTOFFS, description="The cut-offs K and p_max.")
    sqrt_sigma_MeV: Positive | None = Field(440, description="The √σ that gives decay constants in MeV.")


class MesonFormFactorsSection(FormFactorsSection):
    """The form factors, radii and generalised distributions of each meson."""

    four_dimensional: ClassVar = {}

    truncation: OneMesonTruncation = Field(MESON_CUTOFFS, description="The cut-offs K and p_max.")
    sqrt_sigma_MeV: Positive | None = Field(440, description="The √σ that gives MeV and fm.")
    charges: tuple[Number, ...] = Field(
        (2 / 3, 1 / 3),
        min_length=2,
        max_length=2,
        description="Those of the quark and of the antiquark. Left out: 2/3 and 1/3, as in a π⁺.",
    )


def meson_partons(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> dict[str, list[Row]]:
    spectra = sector_spectra(point, truncation, sectors, levels, tolerance, threads, progress)
    return {"sectors": list(map(_summary, spectra))}


def _summary(spectrum: Spectrum) -> Row:
    found, (x, ends) = link_summary(spectrum), quark_distribution(spectrum)
    found["expectations"] |= {
        "no_link": link_probabilities(spectrum)[0],
        "x_quark": ends["quark"] @ x,
        "x_quarks": (ends["quark"] + ends["antiquark"]) @ x,
        "amplitude": decay_amplitude(spectrum),
        **{name: amplitude_moment(spectrum, power) for name, power in MOMENTS.items()},
        **{f"prob_{name}": values for name, values in helicity_probabilities(spectrum).items()},
    }
    amplitudes = {"psi": no_link_wavefunction(spectrum), "phi": distribution_amplitude(spectrum)[1]}
    return found | amplitudes | {"quark_x": x, "ends": ends}


MESON_EXPECTATIONS = for_mesons(
    EXPECTATIONS,
    new_column("no_link", "Probability of a quark and an antiquark with no link."),
    new_column("x_quark", "The quark's share of P⁺."),
    new_column("x_quarks", "The share of P⁺ in the quark and the antiquark together."),
    *(
        new_column(f"prob_{name}", f"Probability that the two helicities are {words}.")
        for name, words in zip(HELICITIES, _HELICITY_WORDS, strict=True)
    ),
    new_column("amplitude", "The size of ∫ψ dx, where ψ is the part with no link."),
    new_column("f_over_sqrt_sigma", "Bare decay constant for N = 3, √(6/π) × `amplitude` / a.", "√σ"),
    new_column("f_MeV", "The same, from `sqrt_sigma_MeV`. The measured f_π is 130 MeV.", "MeV"),
    *(
        new_column(name, f"The mean of (2x − 1)^{power} in the distribution amplitude, if it has one.")
        for name, power in MOMENTS.items()
    ),
    *(
        new_column(f"term_{name}", f"The derivative of M² by `{name}`.")
        for name in (*QUARK_COUPLINGS, ANTIQUARK_MASS)
    ),
    description="Expectation values in each meson, its decay constant, and moments. See form-factors.md.",
)
MESON_DISTRIBUTIONS = for_mesons(
    DISTRIBUTIONS,
    new_column("parton", "`quark`, `antiquark` or `link`."),
    new_column("p", "The row counts links in words of p links. Empty for a total over p."),
    new_column("density", "Partons per unit x. Over all totals, the sum of `x` × `density` / `K` is 1."),
    description="The quarks and links of each meson by momentum fraction.",
)
DISTRIBUTION_AMPLITUDES = for_mesons(
    Table("distribution_amplitudes", "The part of each meson that has no link.", LEVEL_COLUMNS),
    new_column("x", "The quark's momentum fraction."),
    new_column("psi", "ψ(x). Σψ²/`K` is the probability of no link."),
    new_column("phi", "The distribution amplitude ψ/∫ψ dx. Empty where that integral vanishes."),
)


@dataclass(frozen=True, eq=False, repr=False)
class MesonDistributions(Distributions):
    """What is inside each meson. Each array has a row for each level, sector by sector.

    Its tables are `meson_expectations`, `meson_distributions`, `meson_profiles` and
    `meson_distribution_amplitudes`. `plot` shows the partons of the lightest level.
    """

    sqrt_sigma_MeV: float | None = None

    tables = (MESON_EXPECTATIONS, MESON_DISTRIBUTIONS, for_mesons(PROFILES), DISTRIBUTION_AMPLITUDES)
    printed = ("irrep", "C", "level", "M2", "no_link", "x_quarks", "amplitude", "f_over_sqrt_sigma", "xi2")

    @property
    def x(self) -> np.ndarray:
        """The momentum fractions of a quark."""
        return self.sectors[0]["quark_x"]

    @property
    def quark(self) -> np.ndarray:
        """Quarks per unit x, at each `x`."""
        return self.truncation.K * np.vstack([sector["ends"]["quark"] for sector in self.sectors])

    @property
    def antiquark(self) -> np.ndarray:
        """Antiquarks per unit x, at each `x`."""
        return self.truncation.K * np.vstack([sector["ends"]["antiquark"] for sector in self.sectors])

    @property
    def link(self) -> np.ndarray:
        """Links per unit x, at x = 1/K, 2/K, … 1 − 1/K."""
        return np.vstack([sector["densities"].sum(axis=1) for sector in self.sectors])

    @property
    def phi(self) -> np.ndarray:
        """The distribution amplitude at each `x`, with ∫φ dx = 1. NaN where `amplitude` is zero."""
        return np.vstack([sector["phi"] for sector in self.sectors])

    @property
    def xi2(self) -> np.ndarray:
        """The mean of (2x − 1)² in `phi`."""
        return self._each("xi2")

    @property
    def no_link(self) -> np.ndarray:
        """The probability of no link."""
        return self._each("no_link")

    @property
    def helicities(self) -> dict[str, np.ndarray]:
        """The probability that they are `aligned`, or opposite in a spin `singlet` or `triplet`."""
        return {name: self._each(f"prob_{name}") for name in HELICITIES}

    @property
    def amplitude(self) -> np.ndarray:
        """|∫ψ dx|, where ψ is the part with no link."""
        return self._each("amplitude")

    @property
    def f_over_sqrt_sigma(self) -> np.ndarray:
        """The bare decay constant for N = 3. NaN without `a2_sigma`."""
        return np.asarray(decay_constant(self.amplitude, self.a2_sigma or math.nan))

    def _each(self, name: str) -> np.ndarray:
        return np.concatenate([sector["expectations"][name] for sector in self.sectors])

    def _expectations(self, sector: Row, level: int) -> Iterator[Row]:
        for row in super()._expectations(sector, level):
            f = decay_constant(row["amplitude"], self.a2_sigma or math.nan)
            yield row | {"f_over_sqrt_sigma": f, "f_MeV": f * (self.sqrt_sigma_MeV or math.nan)}

    def _distribution(self, sector: Row, level: int) -> Iterator[Row]:
        for parton, shares in sector["ends"].items():
            for x, share in zip(sector["quark_x"], shares[level], strict=True):
                yield {"parton": parton, "p": None, "x": x, "density": self.truncation.K * share}
        yield from (row | {"parton": "link"} for row in super()._distribution(sector, level) if row["p"] != 0)

    def _amplitude(self, sector: Row, level: int) -> Iterator[Row]:
        for x, psi, phi in zip(sector["quark_x"], sector["psi"][level], sector["phi"][level], strict=True):
            yield {"x": x, "psi": psi, "phi": phi}

    def _headline(self) -> str:
        return f"{self.truncation}; M² in {self.point.spacetime.unit}"

    def _draw(self, panel: Axes, results: Results) -> None:
        levels, partons = results.tables["expectations"], results.tables["distributions"]
        draw_partons(panel, lightest_sectors(partons, levels, 1))


def draw_partons(panel: Axes, rows: pd.DataFrame) -> None:
    """The rows of meson_distributions for one level."""
    totals = rows[rows.p.isna()]
    if rows.C.notna().all():
        totals = totals[totals.parton != "antiquark"].replace({"parton": {"quark": "quark, or antiquark"}})
    for index, own in enumerate(groups(totals, ["parton"])):
        style = series(index, markevery=math.ceil(len(own) / 24))
        panel.plot(own.x, own.density, **style, label=own.parton.iloc[0])
    panel.set(xlabel="momentum fraction $x$", ylabel="partons per unit $x$", xlim=(0, 1), ylim=(0, None))
    panel.set_ylim(top=1.3 * panel.get_ylim()[1])
    if len(rows):
        title = f"{sector_label(rows)}, level {rows.level.iloc[0]}"
        panel.legend(loc="upper right", title=title, title_fontsize=8)


@dataclass(frozen=True, eq=False, repr=False)
class MesonFormFactors(FormFactors):
    """Each meson seen at each momentum transfer aQ, by gravity (A) and by a photon (F).

    Its tables are `meson_form_factors`, `meson_radii` and `meson_generalised_distributions`. Transitions
    are within a sector. `plot` shows F.
    """

    tables = (
        for_mesons(FORM_FACTORS, new_column("F", "Electromagnetic form factor, for the `charges` given.")),
        for_mesons(
            RADII,
            new_column("charge_radius_squared", "−6 dF/dQ², over the total charge unless that is 0.", "a²"),
            *length_columns("charge_radius", "Its root. Empty where the square is negative."),
        ),
        for_mesons(GENERALISED, new_column("F", "Its share of the electromagnetic form factor.")),
    )
    printed = (*FormFactors.printed, "F")

    @property
    def F(self) -> np.ndarray:
        """The electromagnetic form factor, with the rows and columns of `A`."""
        return self._elastic("F")

    @property
    def charge_radius(self) -> np.ndarray:
        """From the slope of each row of `F`, in units of a. NaN where r² is negative, as for a K⁰."""
        return self.to_frame("meson_radii").charge_radius.to_numpy()

    def _draw(self, panel: Axes, results: Results) -> None:
        shown = lightest_sectors(results.tables["form_factors"], results.tables["radii"])
        draw_form_factors(panel, shown, "F")
