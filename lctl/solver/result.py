"""The levels of M² in one sector, and over several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lctl.basis import Basis
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Sector, checked_at_least
from lctl.solver.diagram import level_diagram
from lctl.solver.eigenpairs import IN_DOUBT
from lctl.support.arguments import real
from lctl.support.display import Columns, Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A massless level may come out this far below zero.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabular):
    """Levels in rising order, with M² in units of g²N/a and one eigenvector in each row of `vectors`.

    `residuals` are ‖H x − M² x‖, each a bound on the error of its M². `in_doubt` is set, with a warning,
    where the solver could not show that it has missed no level.

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> lctl.solve(H, levels=2).vectors.shape
    (2, 22)
    """

    hamiltonian: Hamiltonian
    M2: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray
    in_doubt: bool = False

    @property
    def basis(self) -> Basis:
        return self.hamiltonian.basis

    def lowest(self, count: int) -> Spectrum:
        """Its first `count` levels."""
        count = checked_at_least("count", count, 0)
        return Spectrum(
            self.hamiltonian, self.M2[:count], self.vectors[:count], self.residuals[:count], self.in_doubt
        )

    @property
    def tachyon(self) -> bool:
        """Whether a level is negative by more than its error."""
        return bool(np.any(self.M2 + self.residuals < -ROUNDING))

    def plot(self, ax: Axes | None = None) -> Axes:
        """A level diagram, on new axes unless some are given."""
        return level_diagram(
            ax, [str(self.basis.sector)] * len(self.M2), self.M2, _axis_label(self.hamiltonian)
        )

    def _columns(self) -> Columns:
        sector = self.basis.sector
        return _level_columns([sector] * len(self.M2), sector, self.M2, self.residuals)

    def _parts(self) -> list[str | Columns]:
        return _level_parts(self, self.hamiltonian)


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Tabular):
    """The lowest levels over the sectors asked for, in rising order, with M² in units of g²N/a.

    `by_sector` has that many levels of each sector, with their eigenvectors. `sectors` gives each level's.
    `scale` is g²N/(aσ). With it, the levels are given in units of the string tension too.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> len(found), list(found.to_frame())
    (2, ['P1', 'C', 'level', 'M2', 'residual'])
    """

    M2: np.ndarray
    sectors: list[Sector]
    residuals: np.ndarray
    by_sector: dict[Sector, Spectrum]
    scale: float | None = None

    def __post_init__(self) -> None:
        if self.scale is not None:
            vars(self)["scale"] = scale = real("scale", self.scale)
            if not 0 < scale < math.inf:
                raise InputError(f"scale = {scale} is not allowed: it must be positive and finite")

    @property
    def M2_over_sigma(self) -> np.ndarray:
        """M²/σ, which is negative for a tachyon. Needs a scale, and aP = 0."""
        return self._over_sigma("M2_over_sigma")

    @property
    def M_over_sqrt_sigma(self) -> np.ndarray:
        """M/√σ, or NaN for a tachyon. Needs a scale, and aP = 0."""
        squares = self._over_sigma("M_over_sqrt_sigma")
        return np.sqrt(np.where(squares < 0, np.nan, squares))

    @property
    def tachyon(self) -> bool:
        return any(found.tachyon for found in self.by_sector.values())

    @property
    def in_doubt(self) -> bool:
        """Whether a level of any sector may have been missed."""
        return any(found.in_doubt for found in self.by_sector.values())

    @property
    def vectors(self) -> np.ndarray:
        """An eigenvector in each row, if all levels lie in one sector."""
        return self._only_sector("vectors").vectors[: len(self.M2)]

    @property
    def basis(self) -> Basis:
        return self._only_sector("basis").basis

    @property
    def hamiltonian(self) -> Hamiltonian:
        return self._only_sector("hamiltonian").hamiltonian

    def plot(self, ax: Axes | None = None) -> Axes:
        """A level diagram by sector. With a scale it shows M/√σ, or M²/σ if there is a tachyon."""
        if not self._has_masses:
            heights, label = self.M2, _axis_label(self._any_hamiltonian)
        elif np.any(self.M2 < 0):
            heights, label = self.M2_over_sigma, "M²/σ"
        else:
            heights, label = self.M_over_sqrt_sigma, "M/√σ"
        return level_diagram(ax, [str(sector) for sector in self.sectors], heights, label)

    @property
    def _any_hamiltonian(self) -> Hamiltonian:
        """The sectors share all but their basis."""
        return next(iter(self.by_sector.values())).hamiltonian

    @property
    def _has_masses(self) -> bool:
        return self.scale is not None and not _is_moving(self._any_hamiltonian)

    def _over_sigma(self, wanted: str) -> np.ndarray:
        if _is_moving(self._any_hamiltonian):
            raise InputError(f"{wanted} needs aP = 0: in motion, M2 is 2P⁺P⁻ and not a mass")
        if self.scale is None:
            raise InputError(f"{wanted} needs the scale g²N/(aσ), and these levels have none")
        return self.scale * self.M2

    def _only_sector(self, wanted: str) -> Spectrum:
        if len(set(self.sectors)) > 1:
            raise InputError(
                "these levels lie in several sectors, each with its own basis: "
                f"give the labels of one to lctl.spectrum, or use .by_sector[sector].{wanted}"
            )
        return self.by_sector[next(iter(self.sectors or self.by_sector))]

    def _columns(self) -> Columns:
        columns = _level_columns(self.sectors, next(iter(self.by_sector)), self.M2, self.residuals)
        if self._has_masses:
            columns |= {"M2_over_sigma": self.M2_over_sigma, "M_over_sqrt_sigma": self.M_over_sqrt_sigma}
        return columns

    def _parts(self) -> list[str | Columns]:
        return _level_parts(self, self._any_hamiltonian)


def _is_moving(hamiltonian: Hamiltonian) -> bool:
    return bool(hamiltonian.aP or hamiltonian.aP_y)


def _axis_label(hamiltonian: Hamiltonian) -> str:
    return f"{'2P⁺P⁻' if _is_moving(hamiltonian) else 'M²'} in {hamiltonian.basis.truncation.spacetime.unit}"


def _level_columns(
    sectors: Sequence[Sector], labels: Sector, M2: np.ndarray, residuals: np.ndarray
) -> dict[str, Any]:
    """`level` counts within a sector. `labels` is a sector that shows which labels exist."""
    return {
        **{name: [getattr(s, name) for s in sectors] for name, value in vars(labels).items() if value},
        "level": [sectors[:place].count(sector) for place, sector in enumerate(sectors)],
        "M2": M2,
        "residual": residuals,
    }


def _level_parts(found: Spectrum | Levels, hamiltonian: Hamiltonian) -> list[str | Columns]:
    quantity = "M2 is 2P⁺P⁻" if _is_moving(hamiltonian) else "M²"
    truncation = hamiltonian.basis.truncation
    return [
        f"{type(found).__name__}: {truncation}; {quantity} in {truncation.spacetime.unit}",
        hamiltonian.description,
        found._columns(),
        "There is a tachyon." * found.tachyon,
        IN_DOUBT * found.in_doubt,
    ]
