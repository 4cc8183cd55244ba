"""M² on a basis of closed loops, as a SciPy linear operator."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from lctl.basis import Basis
from lctl.errors import InputError
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.blocks import check_blocks, diagonal_blocks, term_blocks, term_names
from lctl.hamiltonian.contact import Contact
from lctl.hamiltonian.export import sparse_matrix
from lctl.hamiltonian.layout import layout_of, phases_of
from lctl.parameters import Couplings, MesonTruncation, Truncation
from lctl.spacetime import DEFAULT_DIMENSIONS
from lctl.support.arguments import checked, real, whole
from lctl.support.docstrings import documented
from lctl.support.threads import useful_threads
from lctl.terms import changed, check_lambda3
from lctl.vertices import VertexTables

# As an operator, M² at λ3 = ∞ gives the state that it forbids this eigenvalue. The solvers drop it.
FORBIDDEN_M2 = 1e6
# Differences in this aP give H₁ and H₂. Their error and their rounding are both near 1e-7.
MOMENTUM_STEP = 5e-4


@documented
class Hamiltonian(LinkOperator):
    """2P⁺P⁻ in units of g²N/a, which is M² at transverse momentum aP = 0. Real and symmetric.

    Sums and real multiples on one basis are Hamiltonians too. At λ3 = ∞, terms can only be added.

    Args:
        blocks: stored blocks of the terms, which a scan passes in

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> (H + 0.5 * H.term("lambda1")).couplings.lambda1
    0.5
    """

    basis: Basis

    @checked
    def __init__(
        self,
        basis: Basis,
        tables: VertexTables,
        couplings: Couplings | None = None,
        aP: float = 0.0,
        threads: int | None = None,
        blocks: dict[str, np.ndarray] | None = None,
        aP_y: float = 0.0,
    ) -> None:
        truncation = basis.truncation
        if isinstance(truncation, MesonTruncation):
            raise InputError(
                "this is a basis of mesons: take their operator from mesons.spectrum(...).hamiltonian"
            )
        truncation.sectors(basis.sector, aP, aP_y)
        self.aP, self.aP_y = aP, aP_y
        tables = tables_for(truncation, tables)
        if blocks is not None:
            check_blocks(blocks, truncation, tables)
        # Those that an earlier release stored lack the later terms.
        if blocks is None or len(blocks["one_link"]) < len(term_names(tables)):
            blocks = term_blocks(truncation, tables)
        super().__init__(basis, tables, couplings or Couplings(), threads, blocks, layout_of(basis))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The pickles of earlier releases lack the later terms."""
        self.__dict__.update(state)
        if missing := len(self._names) - len(self._strengths):
            self._strengths = [*self._strengths, *[0.0] * missing]
            self._blocks = term_blocks(self.basis.truncation, self.tables)

    @property
    def name(self) -> str:
        return f"{self.basis.truncation}, {self.basis.sector}"

    @property
    def description(self) -> str:
        return self._described(aP=self.aP or None, aP_y=self.aP_y or None)

    def __repr__(self) -> str:
        return f"<Hamiltonian: {self.name}: {self.size:,} states; {self.description}>"

    def __add__(self, other: Any) -> LinearOperator:
        if not (isinstance(other, Hamiltonian) and self._setting == other._setting):
            return super().__add__(other)
        strengths = [ours + theirs for ours, theirs in zip(self._strengths, other._strengths, strict=True)]
        # Their tables may differ in Δ.
        offset = other._strengths[0] * ((other.tables.counterterm or 0) - (self.tables.counterterm or 0))
        total = self._weighted(strengths, self._beyond_gauge + other._beyond_gauge + offset)
        if not (self._is_infinite or other._is_infinite):
            return total
        if total.is_theory:
            return total.with_couplings(changed(total.couplings, lambda3=math.inf))
        return super().__add__(other)

    def __mul__(self, factor: Any) -> Any:
        return self._scaled(factor) or super().__mul__(factor)

    def __rmul__(self, factor: Any) -> Any:
        return self._scaled(factor) or super().__rmul__(factor)

    def __truediv__(self, divisor: Any) -> Any:
        return self._scaled(divisor, -1) or super().__truediv__(divisor)

    def __neg__(self) -> LinearOperator:
        return self * -1

    def _scaled(self, factor: Any, power: int = 1) -> Hamiltonian | None:
        """None where SciPy's meaning holds: for a vector, an operator, a complex factor, or at λ3 = ∞."""
        is_vector = np.ndim(factor) and (np.size(factor) != 1 or self.basis.size == 1)
        if isinstance(factor, LinearOperator) or is_vector or np.iscomplexobj(factor) or self._is_infinite:
            return None
        factor = real("factor", factor) ** power
        if not math.isfinite(factor):
            raise InputError(f"factor = {factor} is not allowed: it must be finite")
        return self._weighted([factor * each for each in self._strengths], factor * self._beyond_gauge)

    @property
    def _setting(self) -> tuple:
        """What two operators must share for their strengths to add."""
        basis, tables = self.basis, self.tables
        theory = tables.m2, tables.scheme, tables.group, tables.terms
        return basis.truncation, basis.sector, self._momentum, theory

    @property
    def _momentum(self) -> tuple[float, ...]:
        return (self.aP, self.aP_y)[: len(self.basis.truncation.net)]

    @property
    def _is_infinite(self) -> bool:
        return self.is_theory and math.isinf(self._couplings.lambda3)

    @checked
    def on(self, basis: Basis) -> Hamiltonian:
        """The same operator on another sector, or on a smaller p_max."""
        ours, theirs = self.basis.truncation, basis.truncation
        if not theirs.is_part_of(ours):
            raise InputError(f"a Hamiltonian of {ours} does not cover {theirs}")
        other = Hamiltonian(
            basis, self.tables, self._couplings, self.aP, self.threads, self._blocks, self.aP_y
        )
        if not self.is_theory:
            other = other._weighted(self._strengths, self._beyond_gauge)
            other._term = self._term
        return other

    def truncated(self, p_max: int) -> Hamiltonian:
        """The operator of a smaller p_max: a block of this one, less any counterterm on its longest words."""
        return self.on(self.basis.truncated(p_max))

    def _product(self, vector: np.ndarray, result: np.ndarray) -> None:
        self.matvec_into(vector, result)
        if self.forbidden is not None:
            self._project(vector, result, self.forbidden)

    def momentum_coefficient(self, order: int, rows: np.ndarray) -> np.ndarray:
        """H₁ or H₂ of H = H₀ + aP H₁ + (aP)² H₂ + …, applied to each row. aP lies along x."""
        order = whole("order", order)
        if order not in (1, 2):
            raise InputError(f"order = {order!r} is not allowed: it must be 1 or 2")
        self.basis.truncation.sectors(self.basis.sector, MOMENTUM_STEP)
        rows = np.asarray(rows)
        if rows.shape[-1:] != (self.size,):
            raise InputError(f"an array of shape {rows.shape} does not hold vectors of {self.size} states")
        images = [
            self.momentum_images(side, rows[..., part]) for side, part in enumerate(self.basis.part_slices())
        ]
        # H₁ exchanges the parities.
        return np.hstack([each[order - 1] for each in (images[::-1] if order == 1 else images)])

    def momentum_images(
        self, side: int, rows: np.ndarray, subtract: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """H₁ and H₂ on rows of `basis.parts[side]`, of one parity.

        One product gives both: its part of that parity is even in aP, and the other part is odd. Without
        `subtract`, there is no product at rest, and H₀/MOMENTUM_STEP² stays in H₂.
        """
        # λ3 moves no link, so it would only add rounding errors.
        moving = copy.copy(self)
        moving._set_strengths(
            [value * (name != "lambda3") for name, value in zip(self._names, self._strengths, strict=True)]
        )
        own, other = self.basis.part_slices()[:: -1 if side else 1]
        whole = np.zeros((*rows.shape[:-1], self.size), rows.dtype)
        whole[..., own] = rows

        def images(aP: float) -> np.ndarray:
            moving.aP, moving.aP_y = aP, 0.0
            moving._set_strengths(moving._strengths)
            return moving.apply(whole)

        moved, at_rest = images(MOMENTUM_STEP), images(0.0)[..., own] if subtract else 0
        return moved[..., other] / MOMENTUM_STEP, (moved[..., own] - at_rest) / MOMENTUM_STEP**2

    def diagonal_estimate(self) -> np.ndarray:
        """The diagonal, but for the few elements that join different words of one state."""
        pair, starts = np.zeros_like(self._summed["pair"]), self._summed["pair_starts"]
        for row in np.unique(starts, axis=0):
            for kappa in np.flatnonzero(np.diff(row)):
                where = slice(row[kappa], row[kappa + 1])
                pair[where] = diagonal_blocks(self._summed["pair"][where].reshape(-1, kappa, kappa)).ravel()
        blocks = self._summed | {"pair": pair, "splitting": np.zeros_like(self._summed["splitting"])}
        diagonal = np.empty(self.basis.size)
        self._multiply(np.ones(self.size), diagonal, blocks, self._phases((0.0,) * len(self._momentum)))
        return diagonal

    def to_sparse(self) -> sparse.csr_array:
        """The whole matrix, as a SciPy CSR array. It takes far more memory than the operator."""
        lines = sparse_matrix(self._layout, self.size, self._summed, self._phases(self._momentum))
        matrix = sum(self._other_matrices(), lines)
        if self.forbidden is not None:
            state = sparse.csr_array(np.pad(self.forbidden, (0, self.basis.size - len(self.forbidden)))[None])
            projector = state.T @ state
            allowed = sparse.eye_array(self.basis.size) - projector
            matrix = allowed @ matrix @ allowed + FORBIDDEN_M2 * projector
        matrix = sparse.csr_array(matrix)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if matrix.nnz < 2**31:
            matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
        return matrix

    def _other_matrices(self) -> Iterator[sparse.csr_array]:
        """Of all that the kernel's lines leave out."""
        if self._contact:
            yield self._contact.to_sparse()
        if self._has_one_link:
            yield sparse.csr_array(([self._summed["one_link"]], ([0], [0])), shape=self.shape)

    def _phases(self, aP: tuple[float, ...]) -> np.ndarray:
        return phases_of(self.basis, aP)

    def _set_couplings(self, couplings: Couplings) -> None:
        infinite = math.isinf(couplings.lambda3)
        check_lambda3(couplings.lambda3, self.tables.scheme, self.tables.dimensions)
        super()._set_couplings(couplings)
        if infinite:
            self._forbid()

    def _set_strengths(self, strengths: list[float]) -> None:
        super()._set_strengths(strengths)
        has_contact, built_in = self.size and self._has_sextic_terms, self._built_in_strengths
        self._contact = Contact(self.basis, self.tables, built_in, self.aP) if has_contact else None
        self.forbidden = None

    @property
    def _hopping_factor(self) -> float:
        return math.cos(self.aP) - 1

    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        longest = self.basis.truncation.link_numbers[-1]
        return np.tile(self._blocks["pair_starts"], (longest + 1, 1)), np.arange(longest + 1) < longest

    def _forbid(self) -> None:
        level = self.basis.parts[0].levels.get(2)
        if level is None or self.basis.parts[0].sector.P1 != 1 or not level.states.stop:
            return
        # λ3 acts through U = u uᵀ, so its image of any vector not orthogonal to u is the state.
        image = self.term("lambda3").apply(np.ones(self.basis.size))[level.states]
        self.forbidden = image / np.linalg.norm(image)
        self._forbidden_image = np.empty(self.basis.size)
        state = np.pad(self.forbidden, (0, self.basis.size - len(image)))
        self.matvec_into(state, self._forbidden_image)

    def _project(self, vector: np.ndarray, result: np.ndarray, forbidden: np.ndarray) -> None:
        """Turn H·vector into (Π H Π + FORBIDDEN_M2 (1 − Π))·vector."""
        head = slice(len(forbidden))
        overlap = forbidden @ vector[head]
        if np.abs(overlap).max() > 1e-15 * np.abs(vector[head]).max():
            result -= np.multiply.outer(self._forbidden_image, overlap)
            result[head] += np.multiply.outer(forbidden, FORBIDDEN_M2 * overlap - forbidden @ result[head])
        else:
            self.remove_forbidden(result.T)

    @property
    def _has_one_link(self) -> bool:
        return self.basis.truncation.one_link and self.basis.sector.reversal == 1

    def matvec_into(self, vector: np.ndarray, result: np.ndarray) -> None:
        self._multiply(vector, result, self._summed, self._phases(self._momentum))
        if self._contact:
            self._contact.add_product(vector, result, useful_threads(self.threads, vector.size))

    def _multiply(
        self, vector: np.ndarray, result: np.ndarray, blocks: dict[str, np.ndarray], phases: np.ndarray
    ) -> None:
        super()._multiply(vector, result, blocks, phases)
        if self._has_one_link:
            result[0] += blocks["one_link"] * vector[0]


def tables_for(truncation: Truncation, tables: VertexTables) -> VertexTables:
    """Tables of the default dimensions serve any. Those made for others must not lose their Δ."""
    # A meson's tables are on another grid of momenta, and hold those of loops.
    tables = getattr(tables, "loops", tables)
    adapted = tables.in_dimensions(truncation.dimensions)
    if tables.dimensions != DEFAULT_DIMENSIONS and adapted.counterterm != tables.counterterm:
        raise InputError(
            f"the tables have the counterterm of dimensions {tables.dimensions}, and the basis has "
            f"{truncation.dimensions}: give both the same dimensions"
        )
    return adapted
