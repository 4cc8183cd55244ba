"""The tables of the `mesons` stage."""

from __future__ import annotations

from dataclasses import replace

from lctl.fitter.estimate import ERROR_PARTS
from lctl.stages.glueballs.tables import GLUEBALLS
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, QUARK_COLUMNS
from lctl.terms import QUARK_COUPLINGS

_QUARKS = tuple(column for column in QUARK_COLUMNS if column.name in QUARK_COUPLINGS)
_MEANINGS = {
    "state": "J, P, C and stars: `0-+` is the π and `1--` the ρ. Other levels take the next measured state.",
    "status": "`fitted` if its mass is an input of the fit, or else `predicted`.",
    "error_fit": "From the fitted parameters of the quarks and of the links.",
    "lattice": "The mass from experiment, or from the file in `quark_fit.lattice`.",
    "error_model": "From the fits of quark_variants.csv, in which a further coupling is freed.",
    "chi2": "χ² of the quarks' fit at this m².",
    **dict.fromkeys(("spin_parity", "spin_verdict", "M_no_potential"), "Empty for mesons."),
}
MESONS = Table(
    "mesons",
    "Each meson at K, p → ∞, with the quarks' couplings fitted afresh at each cut-off. See mesons.md.",
    (
        *(replace(each, meaning=_MEANINGS.get(each.name, each.meaning)) for each in GLUEBALLS.columns),
        *_QUARKS,
    ),
)
VARIANTS = Table(
    "quark_variants",
    "The quarks' fit with each further coupling moved, at the fit's cut-offs. These give `error_model`.",
    (
        Column("coupling", "The coupling that is moved. The couplings of this row are those of that fit."),
        Column("value", "Where it is held while the others are fitted again."),
        Column("weight", "The square of a result's shift, times this, adds to the square of `error_model`."),
        Column("chi2", "χ² of that fit."),
        *POINT_COLUMNS,
        *_QUARKS,
    ),
)


def _estimated(name: str, description: str, *own: Column) -> Table:
    """The errors mean what they do in mesons.csv, in the unit of the value."""
    parts = {column.name: column.meaning for column in MESONS.columns}
    parts["error_trajectory"] = "The rms distance of the value at the trajectory's other m²."
    errors = (Column(f"error_{part}", parts[f"error_{part}"]) for part in ERROR_PARTS)
    total = Column("error", "The next seven in quadrature. Empty if the run cannot give one of them.")
    warning = Column("warning", parts["warning"])
    return Table(name, description, (*own, total, *errors, warning, *POINT_COLUMNS, *_QUARKS))


_Q = (
    Column("Q_over_sqrt_sigma", "Transverse momentum transfer.", "√σ"),
    Column("Q_MeV", "The same, from `sqrt_sigma_MeV`.", "MeV"),
)
_X = (
    Column("x", "Momentum fraction: one of `mesons.x`, or a point of the finest cut-off's grid."),
    Column("K", "Empty for the limit K, p → ∞. Else the finest cut-off, whose rows have no error."),
    Column("p_max", "Its p_max."),
)
_PARTON = Column("parton", "`quark` or `link`. The antiquark has the quark's distribution.")

PROPERTIES = _estimated(
    "meson_properties",
    "Numbers that describe the π and the ρ of helicity 0, at K, p → ∞. See form-factors.md for definitions.",
    Column("meson", "`pi` or `rho`."),
    Column(
        "quantity",
        "The decay constant `f_over_sqrt_sigma` or `f_MeV`; `xi2`; `charge_radius_fm`; the gravitational "
        "`radius_fm`; the probability `no_link` or `prob_aligned`; or the momentum share `x_quarks`.",
    ),
    Column("measured", "Its measured value, if lctl has one."),
    Column("measured_error", "The error of that."),
    Column("measured_by", "Where it is from."),
    Column("value", "The prediction."),
)
FORM_FACTORS = _estimated(
    "pion_form_factors",
    "The form factors of the π⁺ at K, p → ∞, and its transitions to the next levels of its sector.",
    Column("current", "`F` for the electromagnetic form factor, or `A` for the gravitational one."),
    Column("transition", "Whether it is that to levels 1 and 2, which cross, added in quadrature."),
    *_Q,
    Column("value", "The form factor."),
)
AMPLITUDE = _estimated(
    "pion_amplitude", "The pion's distribution amplitude.", *_X, Column("value", "φ(x), with ∫φ dx = 1.")
)
PARTONS = _estimated(
    "pion_partons",
    "The pion's quarks and links by momentum fraction.",
    _PARTON,
    *_X,
    Column("value", "Partons per unit x."),
)
GENERALISED = _estimated(
    "pion_generalised",
    "The pion's generalised distributions, with no skewness.",
    _PARTON,
    *_Q,
    *_X,
    Column("value", "H(x, Q). At Q = 0 it is the number of such partons per unit x."),
)
INSIDE = (PROPERTIES, FORM_FACTORS, AMPLITUDE, PARTONS, GENERALISED)
