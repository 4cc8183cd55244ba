"""What the eigensolver asks of an operator. It knows nothing else of what it solves."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lctl.errors import InputError
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.side_by_side import in_blocks
from lctl.parameters import checked_at_least
from lctl.support.arguments import real_array, refusal
from lctl.support.progress_bar import now_doing

# Rounding leaves x·Ay − y·Ax near 1e-16 of the products' lengths.
_LARGEST_ASYMMETRY = 1e-11


class Operator(Protocol):
    """A real symmetric matrix, known by its product with a vector. It may also have:

    - `name`: what messages call it.
    - `threads`: how many the solver may use for its own sums.
    - `matvec_into(vector, result)`: used instead of `matvec`, which spares a new array at each step.
    - `forbidden`: a unit vector, or its leading elements. Only the states orthogonal to it are solved for.
    - `smaller(fewest, most)`: an operator with so many states whose levels are a good start, and the places
      of its states among these; or None.
    """

    @property
    def size(self) -> int:
        """The number of states."""

    def matvec(self, vector: np.ndarray, /) -> np.ndarray:
        """The product, which leaves `vector` as it is."""


class Eigenproblem:
    """An operator, with a default for each member that it lacks."""

    def __init__(self, operator: Any) -> None:
        if isinstance(operator, np.ndarray | LinearOperator) or sparse.issparse(operator):
            if operator.ndim != 2 or operator.shape[0] != operator.shape[1]:
                raise InputError(f"a matrix of shape {operator.shape} has no eigenvalues: it must be square")
            if np.ma.is_masked(operator):
                raise refusal("hamiltonian", operator, "a matrix with no masked elements")
            operator, size = aslinearoperator(operator), operator.shape[0]
        elif hasattr(operator, "size") and hasattr(operator, "matvec"):
            size = operator.size
        else:
            wanted = "a Hamiltonian, a real symmetric matrix, or an operator with `size` and `matvec`"
            raise refusal("hamiltonian", operator, wanted)
        self.operator, self.size = operator, checked_at_least("size", size, 0)
        now_doing(f"{self.size:,} states")
        self.name: str = getattr(operator, "name", type(operator).__name__)
        self.threads: int = getattr(operator, "threads", None) or 1
        self.forbidden: np.ndarray | None = getattr(operator, "forbidden", None)
        self.smaller = getattr(operator, "smaller", lambda fewest, most: None)
        self._matvec_into = getattr(operator, "matvec_into", self._copy_matvec)

    @property
    def identity(self) -> str:
        """Names its checkpoint. Python's default `repr` would differ in the next process."""
        has_own_repr = type(self.operator).__repr__ is not object.__repr__
        return repr(self.operator) if has_own_repr else f"{self.name}, {self.size} states"

    def multiply(self, vector: np.ndarray, result: np.ndarray) -> None:
        self._matvec_into(vector, result)
        self.remove_forbidden(result)

    def multiply_rows(self, rows: np.ndarray, results: np.ndarray) -> None:
        """lctl's own operators take them side by side, which is quicker."""
        if isinstance(self.operator, LinkOperator):
            in_blocks(self.multiply, rows.T, results.T)
        else:
            for vector, result in zip(rows, results, strict=True):
                self.multiply(vector, result)

    def remove_forbidden(self, vector: np.ndarray) -> None:
        """From a vector, or from each column of a block."""
        if self.forbidden is not None:
            head = vector[: len(self.forbidden)]
            head -= np.multiply.outer(self.forbidden, self.forbidden @ head)

    def check(self) -> None:
        """Refuse what breaks the protocol, since the iteration would give plausible numbers all the same."""
        if self.forbidden is not None:
            self.forbidden = state = real_array("forbidden", self.forbidden)
            if state.ndim != 1 or len(state) > self.size or not abs(state @ state - 1) < 1e-14:
                raise InputError(
                    f"{self.name}: forbidden must be a unit vector of at most {self.size} elements"
                )
        probes, images = np.random.default_rng(0).standard_normal((2, self.size)), np.zeros((2, self.size))
        for probe, image in zip(probes, images, strict=True):
            self._matvec_into(probe, image)
        if not np.isfinite(images).all():
            raise InputError(f"{self.name} has elements that are not finite")
        if abs(probes[0] @ images[1] - probes[1] @ images[0]) > _LARGEST_ASYMMETRY * np.linalg.norm(images):
            raise InputError(
                f"{self.name} is not symmetric, and the solver takes only real symmetric operators"
            )

    def _copy_matvec(self, vector: np.ndarray, result: np.ndarray) -> None:
        image = np.asarray(self.operator.matvec(vector))
        if np.iscomplexobj(image):
            raise InputError(f"{self.name} is complex, and the solver takes only real symmetric operators")
        if image.shape != vector.shape:
            raise InputError(f"{self.name}: matvec gave the shape {image.shape} for {self.size} states")
        result[:] = image
