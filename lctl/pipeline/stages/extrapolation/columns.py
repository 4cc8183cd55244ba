"""The columns of extrapolated.csv and hold_out.csv."""

from lctl.pipeline.columns import POINT_COLUMNS, common
from lctl.store.tables import Column, Table

_LEVEL = Column("level", "Index in the sector at the largest K that is fitted, from 0.")
_FORM = Column("form", "The terms fitted beside the constant.")
_ERRORS = (
    Column(
        "error", "The next three in quadrature. Empty if the truncations cannot give one of them.", "g²N/a"
    ),
    Column("error_form", "Largest shift under another dependence on K that the data support.", "g²N/a"),
    Column("error_window", "Larger shift on leaving out the lowest or the highest third of K.", "g²N/a"),
    Column("error_links", "Larger shift on leaving out the smallest p_max or using `measured_c`.", "g²N/a"),
)

EXTRAPOLATED = Table(
    "extrapolated",
    "Each level at K, p → ∞. The values need not be in order. docs/continuum.md explains the errors.",
    (
        *POINT_COLUMNS,
        *common("P1", "C"),
        _LEVEL,
        *common("M2", "M2_over_sigma"),
        *_ERRORS,
        Column("error_over_sigma", "`scale` × `error`.", "σ"),
        _FORM,
        Column("power", "The q in K^-q that was used. Empty if the level is not extrapolated in K."),
        Column("measured_power", "The q, from 0.1 to 4, that best fits points of equal p_max."),
        Column("c", "The rate in exp(cp) that was used, from Eq. (cp)."),
        Column("measured_c", "The rate that three consecutive p_max show at one K."),
        Column("overlap", "Smallest squared overlap of the level with itself at the largest K, an estimate."),
        Column("warning", "Why `M2` should not be taken at face value."),
    ),
)
HOLD_OUT = Table(
    "hold_out",
    "With `hold_out_above`: each level at each larger K, predicted by the chosen form and by the paper's.",
    (
        *POINT_COLUMNS,
        _FORM,
        *common("K", "p_max", "P1", "C"),
        _LEVEL,
        *common("M2"),
        Column("predicted", "M² from the fit to smaller K.", "g²N/a"),
        *_ERRORS,
        Column("inside", "Whether `predicted` is within `error` of `M2`. Empty if there is no error."),
    ),
)
