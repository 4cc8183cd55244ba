"""One measurement for speed.py, printed as JSON. The baselines never import lctl."""

from __future__ import annotations

import json
import math
import os
import resource
import statistics
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

# Every solver stops at ‖H x − M² x‖ ≤ TOLERANCE × M².
TOLERANCE = 1e-6
Result = dict[str, Any]


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


PAPER = {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250}
SEXTIC = {"sextic1": -0.273, "sextic2": 0.675, "sextic3": -0.096, "sextic4": -0.623, "sextic5": 0.774}
CORNERS = {"lambda4": -0.22, "plaquette": 0.7}
# The K that gives half a million states at p ≤ 8, the dimensions, m², the scheme and the couplings.
CASES: dict[str, tuple[int, str, float, str, dict[str, float]]] = {
    "paper": (20, "2+1", 0.065, "exact", PAPER),
    "heavier": (20, "2+1", 0.11, "exact", {"lambda1": -0.3, "lambda2": -0.6, "lambda3": 100}),
    "3+1": (13, "3+1", 0.0158, "dressed", {"lambda1": -0.25, "lambda2": 0.15, "lambda3": 100, **CORNERS}),
    "sextic": (20, "2+1", 0.0158, "dressed", {"lambda1": -0.09, "lambda2": -0.565, "lambda3": 6.2, **SEXTIC}),
}
PION = {"quark_mass": 0.64, "kappa_S": 0.45, "kappa_A": 0.1, "quark_shift": -0.1, "hyperfine": 0.3}
PION_LINKS = {"lambda1": -0.23, "lambda2": 0.15, "lambda4": -0.23, "plaquette": 0.67}


def pion_hamiltonian(K: int, threads: int) -> Any:
    import lctl
    from lctl.hamiltonian.hadrons import hamiltonian_on
    from lctl.parameters import MesonTruncation

    mesons = lctl.Model(dimensions="3+1", m2=0.0158, scheme="dressed", **PION_LINKS).with_quarks(**PION)
    sector = lctl.Sector(C=1, irrep="A2")
    return hamiltonian_on(MesonTruncation(K, 4), sector, mesons.tables, mesons.couplings, threads=threads)


def hamiltonian(K: int | None, threads: int, aP: float = 0.0, case: str = "paper") -> Any:
    """On the sector of the lightest glueball, or in case `pion` on the pion's."""
    import lctl

    if case == "pion":
        return pion_hamiltonian(K or 16, threads)
    usual_K, dimensions, m2, scheme, couplings = CASES[case]
    truncation = lctl.Truncation(K or usual_K, 8, dimensions=dimensions)
    basis = lctl.Basis(truncation, truncation.sectors(aP=aP)[0])
    return lctl.Hamiltonian(basis, lctl.vertex_tables(m2, scheme), lctl.Couplings(**couplings), aP, threads)


def store_matrix(matrix: str, case: str, K: int | None = None) -> Result:
    """Sorted, with 32-bit indices and no stored zeros or duplicates."""
    csr = hamiltonian(K, 1, case=case).to_sparse()
    sparse.save_npz(matrix, csr, compressed=False)
    # Writing it out would otherwise take a core from the next measurement.
    os.sync()
    stored = csr.data.nbytes + csr.indices.nbytes + csr.indptr.nbytes
    return {"states": csr.shape[0], "entries": csr.nnz / csr.shape[0], "bytes": stored / csr.shape[0]}


def lctl_solve(levels: int, threads: int, K: int | None = None, case: str = "paper") -> Result:
    import lctl

    lctl.Model(m2=0, sextic1=0.1).spectrum(K=4)  # imports, and loads the compiled code
    lctl.spectrum(K=10, p_max=6, m2=0, P1=1, C=1)
    sizes, apply = [], lctl.Hamiltonian.matvec_into

    def counted(self: Any, vector: np.ndarray, result: np.ndarray) -> None:
        sizes.append(vector.size)
        apply(self, vector, result)

    lctl.Hamiltonian.matvec_into = counted  # type: ignore[method-assign]
    began = time.perf_counter()
    operator = hamiltonian(K, threads, case=case)
    set_up = time.perf_counter() - began
    found = lctl.solve(operator, levels, TOLERANCE)
    seconds, basis = time.perf_counter() - began, found.basis
    return _solved(found.hamiltonian, found.M2, found.vectors.T, seconds, round(sum(sizes) / basis.size)) | {
        "states": basis.size,
        "set_up": set_up,
        "estimate_mb": lctl.estimate_memory(basis.truncation, basis.sector, levels) / 1e6,
    }


def arpack_solve(matrix: str, levels: int, ncv: int) -> Result:
    def run(operator: LinearOperator, start: np.ndarray) -> Any:
        return eigsh(operator, levels, which="SA", tol=TOLERANCE, ncv=ncv, v0=start)

    return _baseline(matrix, run)


def _baseline(matrix: str, run: Callable[[LinearOperator, np.ndarray], Any]) -> Result:
    csr, columns = sparse.load_npz(matrix), []

    def multiply(vectors: np.ndarray) -> np.ndarray:
        columns.append(vectors.size // csr.shape[0])
        return csr @ vectors

    operator = LinearOperator(csr.shape, multiply, matmat=multiply, dtype=float)
    start = np.random.default_rng(0).random(csr.shape[0])
    began = time.perf_counter()
    values, vectors = run(operator, start)
    return _solved(csr, values, vectors, time.perf_counter() - began, sum(columns))


def _solved(operator: Any, values: np.ndarray, columns: np.ndarray, seconds: float, products: int) -> Result:
    peak = peak_mb()
    residual = max(
        np.linalg.norm(operator @ x - M2 * x) / abs(M2) for M2, x in zip(values, columns.T, strict=True)
    )
    return {
        "seconds": seconds,
        "peak_mb": peak,
        "products": products,
        "M2": sorted(values),
        "residual": residual,
    }


def _product(operator: Any) -> tuple[Callable[[], object], int]:
    """One product as a solver makes it: lctl's writes into an array that exists, and SciPy's cannot."""
    vector, result = np.random.default_rng(0).random((2, operator.shape[0]))
    if sparse.issparse(operator):
        return lambda: operator @ vector, len(vector)
    return lambda: operator.apply(vector, result), len(vector)


def _nanoseconds(
    operators: dict[str, Any], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    return _in_turns({name: _product(operator) for name, operator in operators.items()}, repeats, clock)


def _in_turns(
    products: dict[str, tuple[Callable[[], object], int]], repeats: int, clock: Callable[[], float]
) -> dict[str, float]:
    """The median time a number; the products take turns, so a change of load falls on all of them."""
    times: dict[str, list[float]] = {name: [] for name in products}
    for _ in range(repeats):
        for name, (product, states) in products.items():
            product()
            began = clock()
            product()
            times[name].append((clock() - began) * 1e9 / states)
    return {name: statistics.median(each) for name, each in times.items()}


def products(matrix: str, case: str) -> Result:
    settings = {"one": (1, 0.0), "two": (2, 0.0), "moving": (1, 0.5)}
    ours = {name: hamiltonian(None, *each, case) for name, each in settings.items()}
    return _nanoseconds(ours | {"csr": sparse.load_npz(matrix)}, 15)


def sextic_products(K: int, p_max: int, winding: int, aP: float, threads: int) -> Result:
    """CPU time. `quartic` never names the sixth-order couplings, and `off` sets them to zero."""
    import lctl
    from lctl.parameters import matching_sectors

    sector = lctl.Sector(C=1) if aP else matching_sectors(lctl.Sector(), winding)[0]
    basis = lctl.Basis(lctl.Truncation(K, p_max, winding), sector)
    names = [*(f"sextic{index}" for index in range(1, 6)), "hopping"]
    cases = {"quartic": {}, "off": dict.fromkeys(names, 0.0), "on": dict.fromkeys(names, 0.3)}
    tables = lctl.vertex_tables(0.065)
    operators = {
        name: lctl.Hamiltonian(basis, tables, lctl.Couplings(-0.202, -0.55, 250, **more), aP, threads)
        for name, more in cases.items()
    }
    return _nanoseconds(operators, 15, time.process_time) | {"states": basis.size}


def own_term_products(K: int, p_max: int, dimensions: str, aP: float) -> Result:
    """CPU time, with λ2 built in and as a user's vertex. `set-up` is what the vertex adds, in seconds."""
    import lctl
    from lctl.terms import couplings_from

    def vertex(steps: tuple, k: tuple, new_steps: tuple, new_k: tuple, tables: Any) -> float:
        walk = (*new_steps, *(-step for step in reversed(steps)))
        if len(walk) != 4 or len(set(map(abs, walk))) > 1 or walk[0] == walk[2]:
            return 0
        return (tables.U(k, new_k) if len(steps) == 2 else tables.D(new_k)) / (4 * math.pi * sum(k))

    truncation = lctl.Truncation(K, p_max, dimensions=dimensions)
    basis = lctl.Basis(truncation, truncation.sectors(aP=aP)[0])
    built_in = lctl.Hamiltonian(basis, lctl.vertex_tables(0.065), lctl.Couplings(-0.2, -0.55, 250), aP, 1)
    began = time.process_time()
    tables = lctl.vertex_tables(0.065, terms=[lctl.Term("mine", vertex)])
    own = lctl.Hamiltonian(
        basis, tables, couplings_from({"lambda1": -0.2, "lambda3": 250, "mine": -0.55}), aP, 1
    )
    found = {"set-up": time.process_time() - began, "states": basis.size}
    return found | _nanoseconds({"built in": built_in, "own": own}, 15, time.process_time)


def blocks(case: str, K: float) -> Result:
    """On one thread, in ns a state and vector: `H @ x`, and `H @ X` with eight columns."""
    if case == "sources":
        import lctl
        from lctl.basis.open_words import OpenTruncation
        from lctl.hamiltonian.sources import SourceHamiltonian

        couplings = lctl.Couplings(**PAPER)
        operator = SourceHamiltonian(OpenTruncation(1, K, 5), 3, 5, lctl.vertex_tables(0.065), couplings, 1)
    else:
        operator = hamiltonian(int(K), 1, case=case)
    arrays = {"one": np.ones(operator.size), "eight": np.ones((operator.size, 8))}
    products = {name: (lambda x=x: operator @ x, x.size) for name, x in arrays.items()}
    return _in_turns(products, 15, time.process_time) | {"states": operator.size}


def _model(case: str) -> Any:
    import lctl

    _, dimensions, m2, _, couplings = CASES[case]
    return lctl.Model(dimensions=dimensions, m2=m2, scale=3.7, **couplings)


def hagedorn(case: str) -> Result:
    """With the default settings, on one thread."""
    warnings.simplefilter("ignore")
    model = _model(case)
    # Loads the compiled code, at a K whose bases are others.
    model.hagedorn(K=4.5, threads=1)
    began = time.process_time()
    found = model.hagedorn(threads=1).to_frame("hagedorn").iloc[0]
    return {"seconds": time.process_time() - began, **{n: found[n] for n in ("T_H", "error", "error_noise")}}


def refit(config: str, K: int) -> Result:
    """The fit of a config's conditions again at this K and p ≤ 8, with its shifted counterterm."""
    import yaml

    import lctl

    warnings.simplefilter("ignore")
    keys = yaml.safe_load(Path(config).read_text(encoding="utf-8"))["fit"]
    start = {"lambda1": -0.45, "lambda2": -0.25, "lambda3": 100}
    fit = lctl.fit(m2=0.065, **keys | {"truncations": {"K": 10, "p_max": 6}, "starts": [start]}, threads=1)
    before, began = peak_mb(), time.process_time()
    found = fit.glueballs(truncations={"K": K, "p_max": 8}, threads=1).to_frame()
    return {"seconds": time.process_time() - began, "mb": peak_mb() - before, "M": found.M_over_sqrt_sigma[0]}


def machine(threads: int) -> Result:
    """On one core: bytes a second in a long copy, and flops a second in a matrix product."""
    (x, y), a = np.ones((2, 1 << 25)), np.ones((1500, 1500))
    copying, multiplying = (
        min(timeit.repeat(f, number=1, repeat=5)) for f in (lambda: np.copyto(y, x), lambda: a @ a)
    )
    return {"bandwidth": 2 * x.nbytes / copying, "flops": 2 * len(a) ** 3 / multiplying}


def work(case: str) -> Result:
    """The bytes of the two vectors that one product reads and writes, and its flops, for each state."""
    from lctl.basis.momenta import KAPPA, LINKS
    from lctl.hamiltonian.layout import OPPOSITE, SAME

    operator = hamiltonian(None, 1, case=case)
    lines, size = operator.basis.momenta.lines, operator.basis.size
    kappa, shapes = lines[:, KAPPA].astype(int), operator._layout.shapes[lines[:, LINKS]]
    words, parents = kappa * (shapes[:, SAME] + 2 * shapes[:, OPPOSITE]), 2 * shapes[:, OPPOSITE]
    flops = words * (2 * kappa + 4) + parents * (10 * kappa + 4)
    return {"bytes": 24 * int(np.sum(words + parents)) / size, "flops": int(flops.sum()) / size}


def memory(K: int) -> Result:
    import lctl

    lctl.solve(hamiltonian(10, 1), 3)
    before, began = peak_mb(), time.perf_counter()
    states = lctl.solve(hamiltonian(K, 2), 3).basis.size
    nanoseconds = (time.perf_counter() - began) * 1e9 / states
    return {"states": states, "bytes": (peak_mb() - before) * 1e6 / states, "ns": nanoseconds}


def products_by_size(Ks: list[int]) -> Result:
    return _nanoseconds({f"{K} {threads}": hamiltonian(K, threads) for K in Ks for threads in (1, 2)}, 15)


if __name__ == "__main__":
    solves = (lctl_solve, arpack_solve, memory, hagedorn, refit)
    others = (
        store_matrix,
        products,
        blocks,
        products_by_size,
        sextic_products,
        own_term_products,
        machine,
        work,
    )
    tasks: dict[str, Callable[..., Result]] = {task.__name__: task for task in (*solves, *others)}
    print(json.dumps(tasks[sys.argv[1]](**json.loads(sys.argv[2]))))
