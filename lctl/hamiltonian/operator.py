"""M² on a basis, as a SciPy linear operator."""

from __future__ import annotations

import copy
import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from lctl.arguments import checked, one_of, real, real_array, whole
from lctl.basis import Basis
from lctl.docstrings import documented
from lctl.errors import InputError
from lctl.hamiltonian.blocks import TERMS, diagonal_blocks, term_blocks
from lctl.hamiltonian.contact import Contact
from lctl.hamiltonian.layout import layout_of, phases_of
from lctl.parameters import Couplings
from lctl.spacetime import ONE_AXIS
from lctl.terms import COUPLING_NAMES, POTENTIAL, beyond_the_paper, changed, check_theory_has
from lctl.threads import run_together, spare_vector, thread_count, useful_threads
from lctl.vertices import VertexTables

# As an operator, M² at λ3 = ∞ gives the state that it forbids this eigenvalue. The solvers drop it.
FORBIDDEN_M2 = 1e6
# No element's phase exceeds 2 aP, so differences of fourth order in this step are good to 1e-7.
_MOMENTUM_STEP = 0.02


@documented
class Hamiltonian(LinearOperator):
    """2P⁺P⁻ in units of g²N/a, which is M² at transverse momentum aP = 0. Real and symmetric.

    Sums and real multiples on one basis are Hamiltonians too. At λ3 = ∞, terms can only be added.

    Args:
        blocks: stored blocks of the terms, which a scan passes in

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1))
    >>> (H + 0.5 * H.term("lambda1")).couplings.lambda1
    0.5
    """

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
        super().__init__(np.float64, (basis.size, basis.size))
        basis.truncation.sectors(basis.sector, aP, aP_y)
        self.basis = basis
        self.tables = tables.in_dimensions(basis.truncation.dimensions)
        self.aP, self.aP_y = aP, aP_y
        self.threads = thread_count(threads)
        self._blocks = term_blocks(basis.truncation, tables) if blocks is None else blocks
        self._layout = layout_of(basis)
        self._set_couplings(couplings or Couplings())

    @property
    def couplings(self) -> Couplings:
        """The λ's of this M². A bare `term` gives those at which it was taken."""
        if not (self.is_theory or self._term):
            raise InputError(f"no couplings give the operator {self.description}")
        return self._couplings

    @property
    def description(self) -> str:
        tables = self.tables
        values = {"m2": tables.m2, "counterterm": tables.counterterm, "aP": self.aP or None}
        values["aP_y"] = self.aP_y or None
        if self.is_theory:
            values |= {name: value for name, value in vars(self._couplings).items() if value}
            terms = ""
        else:
            weights = zip((*TERMS, "counterterm"), (*self._strengths, self._beyond_gauge), strict=True)
            terms = (" + ".join(f"{weight:g} × {name}" for name, weight in weights if weight) or "0") + " at "
        numbers = ", ".join(f"{name} = {value:g}" for name, value in values.items() if value is not None)
        return f"{terms}{numbers}, scheme {tables.scheme}, {tables.group}(N)"

    def __repr__(self) -> str:
        basis = self.basis
        return f"<Hamiltonian: {basis.truncation}, {basis.sector}: {basis.size:,} states; {self.description}>"

    @checked
    def with_couplings(self, couplings: Couplings) -> Hamiltonian:
        """The same operator at other λ's. Nothing is rebuilt."""
        other = copy.copy(self)
        other._set_couplings(couplings)
        return other

    def term(self, name: str) -> Hamiltonian:
        """One of `TERMS`: the part with no λ, or the derivative with respect to one.

        The part with no λ includes the counterterm. The name `counterterm` gives the derivative by Δ.
        """
        name = one_of("term", name, (*TERMS, "counterterm"))
        if name in COUPLING_NAMES:
            check_theory_has("exact", self.tables.dimensions, [name])
        other = self._weighted([float(name == each) for each in TERMS], float(name == "counterterm"))
        other._term = name
        return other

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
        return basis.truncation, basis.sector, self._momentum, tables.m2, tables.scheme, tables.group

    @property
    def _momentum(self) -> tuple[float, ...]:
        return (self.aP, self.aP_y)[: len(self.basis.truncation.net)]

    @property
    def _is_infinite(self) -> bool:
        return self.is_theory and math.isinf(self._couplings.lambda3)

    def _weighted(self, strengths: list[float], beyond_gauge: float) -> Hamiltonian:
        """Σ strengths × TERMS + `beyond_gauge` × the derivative by Δ."""
        other = copy.copy(self)
        if strengths[0] == 1:
            # Couplings or a Δ that lctl does not allow leave a plain sum of terms.
            with suppress(InputError):
                couplings = Couplings(*strengths[1:])
                if beyond_gauge:
                    other.tables = self.tables.with_counterterm((self.tables.counterterm or 0) + beyond_gauge)
                other._set_couplings(couplings)
                return other
        other.is_theory, other._term, other._beyond_gauge = False, None, beyond_gauge
        other._set_strengths(strengths)
        return other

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

    def apply(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The product with one vector, or with each row of an array."""
        if np.iscomplexobj(rows):
            if out is not None and (out.dtype.kind != "c" or out.shape != np.shape(rows)):
                raise InputError("out must be a complex array with the shape of the input")
            return np.add(self.apply(np.real(rows)), 1j * self.apply(np.imag(rows)), out=out)
        rows = np.ascontiguousarray(real_array("rows", rows))
        if rows.ndim not in (1, 2) or rows.shape[-1] != self.basis.size:
            raise InputError(
                f"an array of shape {rows.shape} does not hold vectors of {self.basis.size} states"
            )
        if out is None:
            out = np.empty_like(rows)
        elif out.shape != rows.shape or np.may_share_memory(out, rows) or out.dtype != np.float64:
            raise InputError("out must be a separate array of float64 with the shape of the input")
        for vector, result in zip(np.atleast_2d(rows), np.atleast_2d(out), strict=True):
            self._product(vector, result)
        return out

    def _product(self, vector: np.ndarray, result: np.ndarray) -> None:
        """`apply` for the solver: one vector of float64, and no checks."""
        self._whole_product(vector, result)
        if self.forbidden is not None:
            self._project(vector, result, self.forbidden)

    def momentum_coefficient(self, order: int, rows: np.ndarray) -> np.ndarray:
        """H₁ or H₂ of H = H₀ + aP H₁ + (aP)² H₂ + …, applied to each row. aP lies along x."""
        order = whole("order", order)
        if order not in (1, 2):
            raise InputError(f"order = {order!r} is not allowed: it must be 1 or 2")
        self.basis.truncation.sectors(self.basis.sector, _MOMENTUM_STEP)
        stencil = {1: {-2: 1, -1: -8, 1: 8, 2: -1}, 2: {-2: -1, -1: 16, 0: -30, 1: 16, 2: -1}}[order]
        # λ3 moves no link, so it would only add rounding errors.
        moving = copy.copy(self)
        moving._set_strengths(
            [value * (name != "lambda3") for name, value in zip(TERMS, self._strengths, strict=True)]
        )
        total = np.zeros(np.shape(rows), complex if np.iscomplexobj(rows) else float)
        if not any(moving._strengths):
            return total
        for steps, weight in stencil.items():
            moving.aP, moving.aP_y = steps * _MOMENTUM_STEP, 0.0
            moving._set_strengths(moving._strengths)
            total += weight / (12 * order * _MOMENTUM_STEP**order) * moving.apply(rows)
        return total

    def remove_forbidden(self, rows: np.ndarray) -> None:
        """Project the state that λ3 = ∞ forbids, if any, out of a vector or of each row, in place."""
        if self.forbidden is not None:
            head = rows[..., : len(self.forbidden)]
            head -= (head @ self.forbidden)[..., None] * self.forbidden

    def diagonal_estimate(self) -> np.ndarray:
        """The diagonal, but for the few elements that join different words of one state."""
        pair, starts = np.zeros_like(self._summed["pair"]), self._summed["pair_starts"]
        for row in np.unique(starts, axis=0):
            for kappa in np.flatnonzero(np.diff(row)):
                where = slice(row[kappa], row[kappa + 1])
                pair[where] = diagonal_blocks(self._summed["pair"][where].reshape(-1, kappa, kappa)).ravel()
        blocks = self._summed | {"pair": pair, "splitting": np.zeros_like(self._summed["splitting"])}
        diagonal = np.empty(self.basis.size)
        self._multiply(
            np.ones(self.basis.size), diagonal, blocks, phases_of(self.basis, (0.0,) * len(self._momentum))
        )
        return diagonal

    def to_dense(self) -> np.ndarray:
        matrix, unit = np.empty(self.shape), np.zeros(self.basis.size)
        for state in range(self.basis.size):
            unit[state] = 1
            self.apply(unit, matrix[state])
            unit[state] = 0
        return matrix

    def to_sparse(self) -> sparse.csr_array:
        from lctl.hamiltonian.export import sparse_matrix

        matrix = sparse_matrix(self.basis, self._summed, self._momentum)
        if self._contact:
            matrix = matrix + self._contact.to_sparse()
        if self._has_one_link:
            matrix = matrix + sparse.csr_array(([self._summed["one_link"]], ([0], [0])), shape=self.shape)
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

    def _set_couplings(self, couplings: Couplings) -> None:
        infinite = math.isinf(couplings.lambda3)
        if infinite and self.tables.scheme == "paper":
            raise InputError("lambda3 = inf needs scheme exact: in scheme paper it gives a false tachyon")
        if infinite:
            ONE_AXIS.require(self.tables.dimensions, "lambda3 = inf", ": give a large value, such as 1000")
        check_theory_has(self.tables.scheme, self.tables.dimensions, beyond_the_paper(vars(couplings)))
        self._couplings = couplings
        # Whether this is M² at some couplings, which a multiple or a bare term is not.
        self.is_theory = True
        self._beyond_gauge = 0.0
        self._term: str | None = None
        self._set_strengths(
            [1.0, *(value if math.isfinite(value) else 0.0 for value in vars(couplings).values())]
        )
        if infinite:
            self._forbid()

    def _set_strengths(self, strengths: list[float]) -> None:
        self._strengths = strengths
        by_term = list(zip(POTENTIAL, strengths[1:], strict=True))
        sextic = self.basis.size and any(value for term, value in by_term if term.links == 6)
        self._contact = self._contact_terms(strengths[1:]) if sextic else None
        strengths = [
            strengths[0],
            *(value * (math.cos(self.aP) - 1) if term.hops else value for term, value in by_term),
        ]
        blocks, longest = self._blocks, self.basis.truncation.link_numbers[-1]
        summed = {name: np.dot(strengths, blocks[name]) for name in ("one_link", "pair", "splitting")}
        starts, can_split = self._block_starts()
        counterterm = strengths[0] * (self.tables.counterterm or 0) + self._beyond_gauge
        if counterterm:
            # The longest words cannot split, and keep the first copy of the blocks.
            starts[can_split] += len(summed["pair"])
            summed["pair"] = np.hstack([summed["pair"], summed["pair"] + counterterm * blocks["counterterm"]])
            summed["one_link"] += counterterm * (longest > 1)
        self._summed = summed | {"pair_starts": starts, "splitting_starts": blocks["splitting_starts"]}
        # At λ3 = ∞, the leading elements of the one state that λ3 acts on.
        self.forbidden: np.ndarray | None = None

    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of the kernel's shapes: where its pair blocks start, and whether its links can split."""
        longest = self.basis.truncation.link_numbers[-1]
        return np.tile(self._blocks["pair_starts"], (longest + 1, 1)), np.arange(longest + 1) < longest

    def _contact_terms(self, strengths: list[float]) -> Contact | None:
        return Contact(self.basis, self.tables, strengths, self.aP)

    def _forbid(self) -> None:
        level = self.basis.parts[0].levels.get(2)
        if level is None or self.basis.parts[0].sector.P1 != 1 or not level.states.stop:
            return
        # λ3 acts through U = u uᵀ, so its image of any vector not orthogonal to u is the state.
        image = self.term("lambda3").apply(np.ones(self.basis.size))[level.states]
        self.forbidden = image / np.linalg.norm(image)
        self._forbidden_image = np.empty(self.basis.size)
        state = np.pad(self.forbidden, (0, self.basis.size - len(image)))
        self._whole_product(state, self._forbidden_image)

    def _project(self, vector: np.ndarray, result: np.ndarray, forbidden: np.ndarray) -> None:
        """Turn H·vector into (Π H Π + FORBIDDEN_M2 (1 − Π))·vector."""
        head = slice(len(forbidden))
        overlap = forbidden @ vector[head]
        if abs(overlap) > 1e-15 * np.abs(vector[head]).max():
            result -= overlap * self._forbidden_image
            result[head] += (FORBIDDEN_M2 * overlap - forbidden @ result[head]) * forbidden
        else:
            self.remove_forbidden(result)

    @property
    def _has_one_link(self) -> bool:
        return self.basis.truncation.one_link and self.basis.sector.reversal == 1

    def _whole_product(self, vector: np.ndarray, result: np.ndarray) -> None:
        self._multiply(vector, result, self._summed, phases_of(self.basis, self._momentum))
        if self._contact:
            self._contact.add_product(vector, result, useful_threads(self.threads, self.basis.size))

    def _multiply(
        self, vector: np.ndarray, result: np.ndarray, blocks: dict[str, np.ndarray], phases: np.ndarray
    ) -> None:
        from lctl.hamiltonian.kernel import COUNTERS, multiply

        *indices, streams = self._layout
        results = [result, *(spare_vector(len(result)) for _ in streams[1:])]
        tables = [blocks[name] for name in ("pair", "pair_starts", "splitting", "splitting_starts")]
        calls = [
            (vector, own, np.zeros(COUNTERS, np.int64), *indices, tasks, *tables, phases)
            for own, tasks in zip(results, streams, strict=True)
        ]

        def take_tasks(thread: int) -> None:
            for arguments in calls[:: -1 if thread % 2 else 1]:
                multiply(*arguments)

        run_together(take_tasks, useful_threads(self.threads, self.basis.size))
        for other in results[1:]:
            result += other
        if self._has_one_link:
            result[0] += blocks["one_link"] * vector[0]

    def _matvec(self, vector: np.ndarray) -> np.ndarray:
        return self._matmat(np.reshape(vector, (-1, 1)))

    def _matmat(self, columns: np.ndarray) -> np.ndarray:
        return self.apply(np.asarray(columns).T).T

    def _adjoint(self) -> Hamiltonian:
        return self

    _transpose = _adjoint
