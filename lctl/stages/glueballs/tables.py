"""glueballs.csv and leave_one_out.csv."""

from __future__ import annotations

from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common

GLUEBALLS = Table(
    "glueballs",
    "Each glueball at K, p → ∞, with the couplings fitted afresh at each cut-off. See errors.md.",
    (
        Column(
            "state",
            "J, P1 (in 3+1, P), C and stars. A level with no condition takes the lattice's next state.",
        ),
        Column("status", "`fitted` if its lattice mass is an input of the fit, or else `predicted`."),
        Column("M_over_sqrt_sigma", "The mass.", "√σ"),
        Column(
            "error",
            "The next five, `error_minima` and any `error_model`, in quadrature. Empty if the run cannot "
            "give one of the first six.",
            "√σ",
        ),
        Column("error_K", "From the extrapolation in K.", "√σ"),
        Column("error_p_max", "From the extrapolation in link number.", "√σ"),
        Column("error_counterterm", "Shift of the limit under `counterterm_shift`; `dressed` only.", "√σ"),
        Column("error_fit", "From the fitted parameters, times √(χ²/dof) if that is above 1.", "√σ"),
        Column("error_trajectory", "The rms distance of the mass at the trajectory's other m².", "√σ"),
        Column("lattice", "The Euclidean lattice's mass, as measured.", "√σ"),
        Column("lattice_error", "Its error.", "√σ"),
        Column("c2", "Speed of light squared, at the fit's own cut-offs."),
        Column("c2_fitted", "Whether `c2` is a condition of the fit."),
        Column("J", "|J| of `state`. It is assigned, not measured."),
        *common("P1", "irrep", "C", "level", "M2_over_sigma"),
        Column("M_MeV", "In 3+1, the mass at `sqrt_sigma_MeV`.", "MeV"),
        Column("error_MeV", "Its error, without that of √σ.", "MeV"),
        *POINT_COLUMNS,
        Column("warning", "Why the extrapolation should not be taken at face value."),
        Column(
            "error_model", "From the terms left out. Empty with under three masses to leave out.", "√σ", 2
        ),
        Column(
            "error_minima", "The rms distance of the other acceptable minima from the trajectory.", "√σ", 2
        ),
        Column("M_lowest", "The lowest mass among all acceptable minima, at the fit's cut-offs.", "√σ", 2),
        Column("M_highest", "The highest.", "√σ", 2),
        Column("undetermined", "Whether those two differ by over 20 %. If so, quote no mass.", since=2),
        Column("spin_parity", "(−1)^J as in spin.csv, but at the fit's cut-offs. Empty in 3+1.", since=2),
        Column(
            "spin_verdict", "That against `J`: `agrees`, `differs`, `ambiguous` or `unlabelled`.", since=2
        ),
        Column("chi2", "χ² of the fit at this m².", since=2),
        Column("dof", "Its degrees of freedom.", since=2),
        Column(
            "M_no_potential",
            "The mass with every coupling zero and only the scale fitted, at the fit's cut-offs.",
            "√σ",
            3,
        ),
    ),
)
LEAVE_ONE_OUT = Table(
    "leave_one_out",
    "Each input mass as a fit without it predicts it, at the fit's cut-offs. These give `error_model`.",
    (
        Column("state", "The state whose mass is left out. In 3+1, the mean of its members."),
        Column("M_over_sqrt_sigma", "Its predicted mass.", "√σ"),
        Column("error_fit", "From the parameters of that fit, times √(χ²/dof) if that is above 1.", "√σ"),
        Column("lattice", "The mass that was left out.", "√σ"),
        Column("lattice_error", "Its error.", "√σ"),
        Column("miss", "The prediction over `lattice`, less 1."),
        Column("chi2", "χ² of the fit without it."),
        Column("dof", "Its degrees of freedom."),
        Column("counts", "Whether the prediction is determined, and so enters `error_model`."),
        Column("note", "What is wrong with that fit's minimum."),
        *POINT_COLUMNS,
    ),
)
