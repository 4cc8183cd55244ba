"""What closed loops and open strings share: the terms with their strengths, and the kernel's product."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.linalg import LinearOperator

from lctl.basis import Basis
from lctl.basis.open_words import OpenBasis
from lctl.errors import InputError
from lctl.hamiltonian.blocks import term_names
from lctl.hamiltonian.layout import BLOCK, Layout, columns_of
from lctl.hamiltonian.pieces import pieces_of
from lctl.hamiltonian.side_by_side import in_blocks, one_stream
from lctl.support.arguments import checked, one_of, real_array
from lctl.support.threads import aligned_zeros, run_together, spare_array, thread_count, useful_threads
from lctl.terms import (
    COUPLING_NAMES,
    POTENTIAL,
    Couplings,
    beyond_the_paper,
    check_theory_has,
    couplings_from,
    couplings_of,
)
from lctl.vertices import VertexTables

_KERNEL_TABLES: WeakKeyDictionary[Basis | OpenBasis, dict] = WeakKeyDictionary()


class LinkOperator(LinearOperator, ABC):
    """A real symmetric sum of terms on words of links. It has all that `lctl.solver.Operator` lists."""

    # At λ3 = ∞, the leading elements of the one state that λ3 acts on.
    forbidden: np.ndarray | None = None

    def __init__(
        self,
        basis: Basis | OpenBasis,
        tables: VertexTables,
        couplings: Couplings,
        threads: int | None,
        blocks: dict[str, np.ndarray],
        layout: Layout,
    ) -> None:
        super().__init__(np.float64, (basis.size, basis.size))
        self.basis, self.tables, self.threads = basis, tables, thread_count(threads)
        self._blocks, self._layout = blocks, layout
        self._set_couplings(couplings)

    @property
    @abstractmethod
    def description(self) -> str:
        """All that fixes it, but for the basis."""

    @abstractmethod
    def truncated(self, p_max: int) -> LinkOperator:
        """The operator of a smaller p_max."""

    @abstractmethod
    def matvec_into(self, vector: np.ndarray, result: np.ndarray) -> None:
        """For the solver: a vector or a block, with no checks and no regard to a forbidden state."""

    @abstractmethod
    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of the kernel's shapes: where its pair blocks start, and whether its links can split."""

    @property
    @abstractmethod
    def _hopping_factor(self) -> float:
        """What multiplies a term that moves a whole loop sideways."""

    @property
    def size(self) -> int:
        return self.basis.size

    @property
    def _names(self) -> tuple[str, ...]:
        return term_names(self.tables)

    @property
    def couplings(self) -> Couplings:
        """The λ's of this M². A bare `term` gives those at which it was taken."""
        if not (self.is_theory or self._term):
            raise InputError(f"no couplings give the operator {self.description}")
        return self._couplings

    @checked
    def with_couplings(self, couplings: Couplings) -> Self:
        """The same operator at other λ's. Nothing is rebuilt."""
        other = copy.copy(self)
        other._set_couplings(couplings)
        return other

    def term(self, name: str) -> Self:
        """`gauge` is the part with no λ. The name of a coupling gives the derivative with respect to it.

        The part with no λ includes the counterterm. The name `counterterm` gives the derivative by Δ.
        """
        name = one_of("term", name, (*self._names, "counterterm"))
        if name in COUPLING_NAMES:
            check_theory_has("exact", self.tables.dimensions, [name])
        other = self._weighted([float(name == each) for each in self._names], float(name == "counterterm"))
        other._term = name
        return other

    def linear_parts(self, names: Sequence[str]) -> dict[tuple[str, ...], Self]:
        """With only these couplings, it is the sum of these operators, each times the product of its key."""
        return {(): self.term("gauge")} | {(name,): self.term(name) for name in names}

    def apply(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The product with one vector, or with each row of an array."""
        if np.iscomplexobj(rows):
            if out is not None and (out.dtype.kind != "c" or out.shape != np.shape(rows)):
                raise InputError("out must be a complex array with the shape of the input")
            return np.add(self.apply(np.real(rows)), 1j * self.apply(np.imag(rows)), out=out)
        rows = np.ascontiguousarray(real_array("rows", rows))
        if rows.ndim not in (1, 2) or rows.shape[-1] != self.size:
            raise InputError(f"an array of shape {rows.shape} does not hold vectors of {self.size} states")
        if out is None:
            out = np.empty_like(rows)
        elif out.shape != rows.shape or np.may_share_memory(out, rows) or out.dtype != np.float64:
            raise InputError("out must be a separate array of float64 with the shape of the input")
        in_blocks(self._product, np.atleast_2d(rows).T, np.atleast_2d(out).T)
        return out

    def _product(self, vector: np.ndarray, result: np.ndarray) -> None:
        self.matvec_into(vector, result)

    def remove_forbidden(self, rows: np.ndarray) -> None:
        """Project the state that λ3 = ∞ forbids, if any, out of a vector or of each row, in place."""
        if self.forbidden is not None:
            head = rows[..., : len(self.forbidden)]
            head -= (head @ self.forbidden)[..., None] * self.forbidden

    def to_dense(self) -> np.ndarray:
        """The whole matrix, as a NumPy array."""
        matrix = np.empty(self.shape)
        for start in range(0, self.size, BLOCK):
            rows = matrix[start : start + BLOCK]
            self.apply(np.eye(len(rows), self.size, start), rows)
        return matrix

    def smaller(self, fewest: int, most: int) -> tuple[LinkOperator, np.ndarray] | None:
        """The operator of the largest p_max with so many states, and where those lie in this basis."""
        for p_max, states in reversed(self.basis.sizes.items()):
            if fewest <= states <= most:
                return self.truncated(p_max), self.basis.states_up_to(p_max)
        return None

    def _described(self, **motion: float | None) -> str:
        tables = self.tables
        values = {"m2": tables.m2, "counterterm": tables.counterterm, **motion}
        if self.is_theory:
            values |= {name: value for name, value in vars(self._couplings).items() if value}
            terms = ""
        else:
            weights = zip((*self._names, "counterterm"), (*self._strengths, self._beyond_gauge), strict=True)
            terms = (" + ".join(f"{weight:g} × {name}" for name, weight in weights if weight) or "0") + " at "
        numbers = ", ".join(f"{name} = {value:g}" for name, value in values.items() if value is not None)
        return f"{terms}{numbers}, scheme {tables.scheme}, {tables.group}(N)"

    def _weighted(self, strengths: list[float], beyond_gauge: float) -> Self:
        """Σ strengths × terms + `beyond_gauge` × the derivative by Δ."""
        other = copy.copy(self)
        if strengths[0] == 1:
            # Couplings or a Δ that lctl does not allow leave a plain sum of terms.
            with suppress(InputError):
                couplings = couplings_from(dict(zip(self._names[1:], strengths[1:], strict=True)))
                if beyond_gauge:
                    other.tables = self.tables.with_counterterm((self.tables.counterterm or 0) + beyond_gauge)
                other._set_couplings(couplings)
                return other
        other.is_theory, other._term, other._beyond_gauge = False, None, beyond_gauge
        other._set_strengths(strengths)
        return other

    def _set_couplings(self, couplings: Couplings) -> None:
        check_theory_has(self.tables.scheme, self.tables.dimensions, beyond_the_paper(couplings))
        self._couplings = couplings = couplings_of(self.tables.terms, couplings)
        # Whether this is M² at some couplings, which a multiple or a bare term is not.
        self.is_theory = True
        self._beyond_gauge = 0.0
        self._term: str | None = None
        self._set_strengths(
            [1.0, *(value if math.isfinite(value) else 0.0 for value in vars(couplings).values())]
        )

    def _set_strengths(self, strengths: list[float]) -> None:
        self._strengths = strengths
        hopping = {term.name: self._hopping_factor for term in POTENTIAL if term.hops}
        strengths = [value * hopping.get(name, 1) for name, value in zip(self._names, strengths, strict=True)]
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

    @property
    def _built_in_strengths(self) -> list[float]:
        return self._strengths[1 : 1 + len(POTENTIAL)]

    @property
    def _has_sextic_terms(self) -> bool:
        by_term = zip(POTENTIAL, self._built_in_strengths, strict=True)
        return any(value for term, value in by_term if term.links == 6)

    def _multiply(
        self, vector: np.ndarray, result: np.ndarray, blocks: dict[str, np.ndarray], phases: np.ndarray
    ) -> None:
        # Imported at the first product, since that loads numba and compiles.
        from lctl.hamiltonian.kernel import COUNTERS, multiply

        indices, streams = self._kernel_tables(columns_of(vector))
        results = [result, *(spare_array("stream", result.shape) for _ in streams[1:])]
        tables = [blocks[name] for name in ("pair", "pair_starts", "splitting", "splitting_starts")]
        calls = [
            (vector.ravel(), own.ravel(), np.zeros(COUNTERS, np.int64), *indices, tasks, *tables, phases)
            for own, tasks in zip(results, streams, strict=True)
        ]

        def take_tasks(thread: int) -> None:
            for arguments in calls[:: -1 if thread % 2 else 1]:
                multiply(*arguments)

        run_together(take_tasks, useful_threads(self.threads, vector.size))
        for other in results[1:]:
            result += other

    def _kernel_tables(self, columns: int) -> tuple[tuple, list[np.ndarray]]:
        """The layout in the order of the kernel's arguments, and the tasks of each stream."""
        layout, known = self._layout, _KERNEL_TABLES.setdefault(self.basis, {})
        if columns not in known:
            lines = layout.lines, layout.entry_views, layout.shapes, layout.entry_starts
            views = layout.view_starts, layout.places, layout.weights
            streams = layout.tasks if columns == 1 else [one_stream(layout.tasks)]
            known[columns] = (columns, *pieces_of(layout, columns), *lines, *views), streams
        return known[columns]

    def _matvec(self, vector: np.ndarray) -> np.ndarray:
        return self._matmat(np.reshape(vector, (-1, 1)))

    def _matmat(self, columns: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(columns):
            return self._matmat(np.real(columns)) + 1j * self._matmat(np.imag(columns))
        columns = real_array("columns", columns)
        result = aligned_zeros(columns.shape)
        in_blocks(self._product, columns, result)
        return result

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint
