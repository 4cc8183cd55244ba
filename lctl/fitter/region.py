"""The couplings that a fit searches, in coordinates that keep a trajectory nearly still as m² changes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from lctl.analytic.transverse_elements import tachyon_threshold
from lctl.errors import InputError
from lctl.fitter.conditions import Array
from lctl.observables.all_sectors import sector_hamiltonians
from lctl.parameters import MAX_COUPLING, Couplings, Truncation
from lctl.solver.levels import solve_trial
from lctl.spacetime import DEFAULT_DIMENSIONS, spacetime
from lctl.terms import COUPLING_NAMES, check_lambda3, check_theory_has, couplings_from
from lctl.vertices import VertexTables

# A descent may leave the square of starting points, as far as this.
LARGEST_COORDINATE = 3.0
SMALLEST_LAMBDA3 = -0.5
# Beyond this the expanded tables of the `paper` scheme move the levels towards a false tachyon.
LARGEST_PAPER_LAMBDA3 = 300.0
# The light levels hardly move beyond λ3 = 20, so the starting values lie far apart.
STARTING_LAMBDA3 = (200.0, 25.0, 8.0, 1.0)
# Terms that act on two-link loops alone can be larger.
UNITS = {"lambda1": 0.5, "sextic4": 2, "sextic5": 2, "hopping": 4, "lambda5": 16, "tau": 2, "lambda3_odd": 16}
# Eq. (50), in `coupling_units`.
STABILITY_BOUNDS = {"lambda1": -1, "lambda2": -1}
# The plaquette's sign only moves a winding loop's lowest state to the edge of the Brillouin zone.
# The potential is nearly even in τ, and a meson's levels are even in its quarks' mass and kappas.
FLOORS = STABILITY_BOUNDS | {"plaquette": 0, "tau": 0, "quark_mass": 0, "kappa_S": 0, "kappa_A": 0}
SCATTER = 0.6
ANCHORS = ((-0.3, -0.35), (0.3, -0.6), (-0.6, 0.4), (0.45, 0.45), (1.6, -0.5), (-0.3, 1.6), (1.8, 1.8))


def coupling_units(m2: float, own: Mapping[str, float] | None = None) -> dict[str, float]:
    """The sizes of λ1 and λ2 at which long loops are tachyonic. Other couplings grow with m² as λ2 does.

    `own` has the unit of each of the user's terms, as a multiple of that of λ2.
    """
    sizes = {name: UNITS.get(name, 1) for name in COUPLING_NAMES if name != "lambda3"} | dict(own or {})
    return {name: -tachyon_threshold(m2) * size for name, size in sizes.items()}


def own_units(tables: VertexTables, truncation: Truncation) -> dict[str, float]:
    """How strong each term of the user's must be, to disturb the lowest levels as λ2 = 1 does."""
    if not (names := [term.name for term in tables.terms]):
        return {}
    small = Truncation(
        min(truncation.K, 6), min(truncation.link_numbers[-1], 4), dimensions=tables.dimensions
    )
    lowest = [solve_trial(each, 2, 1e-3) for each in sector_hamiltonians(small, tables, Couplings())]
    effects = {
        name: math.hypot(
            *(np.linalg.norm(each.hamiltonian.term(name).apply(each.vectors)) for each in lowest)
        )
        for name in ("lambda2", *names)
    }
    return {name: effects["lambda2"] / effects[name] if effects[name] else 1.0 for name in names}


def checked_free(free: Collection[str], fixed: Collection[str], own: Iterable[str] = ()) -> list[str]:
    """The free couplings in the order of a point's coordinates, with λ3 last."""
    known = [*COUPLING_NAMES, *own]
    for name in (*free, *fixed):
        if name not in known:
            raise InputError(f"{name} is not a coupling: choose from {', '.join(known)}")
        if name in free and name in fixed:
            raise InputError(f"{name} is both free and fixed: keep one")
    if not free:
        raise InputError("a fit needs at least one free coupling")
    return sorted((name for name in known if name in free), key=lambda name: name == "lambda3")


def check_theory(scheme: str, dimensions: str, free: Collection[str], fixed: Mapping[str, float]) -> None:
    """Refuses couplings that this scheme or these dimensions do not have."""
    check_theory_has(scheme, dimensions, [*free, *(name for name, value in fixed.items() if value)])
    check_lambda3(couplings_from(fixed).lambda3, scheme, dimensions)


class Region:
    """A point has each free coupling in its `coupling_units`, and last 1/(1 + λ3) if λ3 is free.

    Long loops are tachyonic where λ1 or λ2 is below −1 in those units. The spectrum is smooth in the last
    coordinate up to λ3 = ∞. The coordinates before it are the `plane`.
    """

    def __init__(
        self,
        m2: float,
        scheme: str,
        free: Collection[str],
        fixed: Mapping[str, float],
        dimensions: str = DEFAULT_DIMENSIONS,
        own_units: Mapping[str, float] | None = None,
    ) -> None:
        self.dimensions, self.own_units = dimensions, dict(own_units or {})
        self.m2, self.free, self.fixed = m2, checked_free(free, fixed, self.own_units), dict(fixed)
        check_theory(scheme, dimensions, free, fixed)
        self._others = dict.fromkeys(self.own_units, 0.0) | self.fixed
        self.terms = [*self.free, *(name for name, value in fixed.items() if value)]
        self.size, self.frees_lambda3 = len(self.free), "lambda3" in free
        self.plane = self.size - self.frees_lambda3
        self.units = np.array([coupling_units(m2, own_units)[name] for name in self.free[: self.plane]])
        self.largest_lambda3 = (
            LARGEST_PAPER_LAMBDA3 if scheme == "paper" else spacetime(dimensions).largest_lambda3
        )
        # The largest finite λ3 stands for ∞ during a descent, where derivatives are needed.
        stiffest = min(self.largest_lambda3, 0.999 * MAX_COUPLING)
        floors = [FLOORS.get(name, -LARGEST_COORDINATE) for name in self.free[: self.plane]]
        self.lower = np.array([*floors, 1 / (1 + stiffest)])[: self.size]
        self.upper = np.array([LARGEST_COORDINATE] * self.plane + [1 / (1 + SMALLEST_LAMBDA3)])[: self.size]

    def couplings(self, point: Array) -> Couplings:
        values = [*self.units * point[: self.plane], *1 / point[self.plane :] - 1]
        return couplings_from(self._others | dict(zip(self.free, values, strict=True)))

    def point(self, couplings: Couplings) -> Array:
        plane = [getattr(couplings, name, 0.0) for name in self.free[: self.plane]] / self.units
        point = np.append(plane, 1 / (1 + max(couplings.lambda3, SMALLEST_LAMBDA3)))
        return np.clip(point[: self.size], self.lower, self.upper)

    def derivatives(self, point: Array) -> Array:
        """The derivative of each free coupling by its coordinate."""
        return np.append(self.units, -1 / point[self.plane :] ** 2)

    def jacobian(self, point: Array, by_parameter: Array) -> Array:
        """Columns of derivatives by `terms` and the scale, as those by the coordinates and the scale."""
        return np.column_stack([by_parameter[:, : self.size] * self.derivatives(point), by_parameter[:, -1]])

    def on_edge(self, point: Array) -> bool:
        """The largest λ3 is not an edge: it is a theory like its neighbours."""
        return bool(np.any((point < self.lower + 1e-3)[: self.plane]) or np.any(point > self.upper - 1e-3))

    def unstable(self) -> list[str]:
        """A line for each fixed coupling that lies beyond the bound at which a free one stops."""
        bounds = {name: floor * coupling_units(self.m2)[name] for name, floor in STABILITY_BOUNDS.items()}
        return [
            f"the fixed {name} = {self.fixed[name]:g} is below {bound:.3g}, where long loops are tachyonic"
            for name, bound in bounds.items()
            if self.fixed.get(name, 0) <= bound
        ]

    def anchors(self, reach: float) -> list[Array]:
        """Where the first full solutions are taken."""
        within = dict.fromkeys(anchor[: self.plane] for anchor in ANCHORS if max(anchor) <= reach)
        ends = self._inverses()[:: len(STARTING_LAMBDA3) - 1]
        return [np.append(anchor, inverse) for anchor in within for inverse in ends]

    def grid(self, side: int, reach: float) -> Array:
        """Starting points, indexed by each coordinate. They lie closer at negative λ, where χ² is steeper."""
        axis = -0.9 + (reach + 0.9) * np.linspace(0, 1, side) ** 1.3
        corners = itertools.product(*[axis] * self.plane, self._inverses())
        points = [[*plane, *inverse] for *plane, inverse in corners]
        return np.reshape(points, (*[side] * self.plane, -1, self.size))

    def scattered(self, count: int) -> Array:
        """Starting points around zero, the same on every run. A free λ3 is even in its logarithm."""
        uniform = np.random.default_rng(0).uniform(-1, 1, (count, self.size))
        lambda3 = max(STARTING_LAMBDA3) ** ((1 + uniform[:, self.plane :]) / 2)
        plane = SCATTER * np.where(self.lower, uniform, 1 + uniform)[:, : self.plane]
        return np.hstack([plane, 1 / (1 + lambda3)])

    def lambda3_line(self, point: Array, count: int) -> Array:
        """Points over the whole range of a free λ3, through the plane of `point`. Most have λ3 above 1."""
        inverses = np.linspace(self.lower[-1] ** (1 / 3), self.upper[-1] ** (1 / 3), count) ** 3
        return np.column_stack([np.tile(point[: self.plane], (count, 1)), inverses])

    def _inverses(self) -> list[list[float]]:
        """The starting values of the coordinate of λ3; one empty entry if there is none."""
        return [[1 / (1 + value)] for value in STARTING_LAMBDA3] if self.frees_lambda3 else [[]]
