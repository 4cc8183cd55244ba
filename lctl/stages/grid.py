"""The lowest levels at every coupling point and truncation, from vertex tables, a basis and a matrix."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lctl.basis import Basis
from lctl.basis.momenta import MomentumTables
from lctl.errors import ConvergenceError, PartFailed
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.blocks import term_blocks
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.observables.content import link_probabilities, shape_probabilities
from lctl.observables.partons import has_quarks
from lctl.observables.sampled import fingerprints
from lctl.parameters import SHAPE_COLUMNS, Sector, Truncation
from lctl.point import Point
from lctl.solver.levels import Progress, solve
from lctl.solver.result import Spectrum
from lctl.stages.stage import Findings, Stage, Stored
from lctl.store.checkpoints import Checkpoints
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, Row, common, sector_cells, with_own_columns
from lctl.terms import own_names
from lctl.vertices import VertexTables
from lctl.wavefunctions import wavefunction_record


def vertex_arrays(m2: float, K: int, band: int, theory: Row) -> dict[str, np.ndarray]:
    """The tables of the `band` of momenta that ends at K."""
    return VertexTables(m2, **theory).arrays(K, first=K - band + 1)


def basis_arrays(truncation: Truncation) -> dict[str, np.ndarray]:
    return MomentumTables(truncation).arrays()


def matrix_blocks(
    truncation: Truncation, m2: float, vertices: Callable[[float], VertexTables]
) -> dict[str, np.ndarray]:
    return term_blocks(truncation, vertices(m2))


def lowest_levels(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    levels: int,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
    wavefunctions: bool = False,
    basis: Stored | None = None,
    matrix: Stored | None = None,
    checkpoints: Checkpoints | None = None,
) -> dict[str, Any]:
    """Arrays with a row for each level. A scan hands in the `basis` and the `matrix` that it has stored."""
    parts, saved, failures = [], [], []
    for hamiltonian in _operators(point, truncation, sectors, threads, basis, matrix):
        if progress:
            progress(f"{hamiltonian.basis.sector}: {hamiltonian.size:,} states")
        try:
            spectrum = solve(hamiltonian, levels, tolerance, None, progress, checkpoints)
        except ConvergenceError as failure:
            failures.append(str(failure))
            continue
        parts.append(level_summary(spectrum))
        saved += [wavefunction_record(spectrum)] if wavefunctions else []
        # The next sector needs the room.
        del spectrum
    if not parts:
        raise ConvergenceError("; ".join(failures))
    for message in failures:
        warnings.warn(message, PartFailed, stacklevel=2)
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return arrays | {"link_numbers": list(truncation.link_numbers), "wavefunctions": saved}


def _operators(
    point: Point,
    truncation: Truncation,
    sectors: Sequence[Row],
    threads: int | None,
    basis: Stored | None,
    matrix: Stored | None,
) -> Iterator[Hamiltonian]:
    if point.has_quarks:
        for labels in sectors:
            yield hamiltonian_on(truncation, Sector(**labels), point.tables, point.couplings, threads=threads)
        return
    momenta = MomentumTables(truncation, known=basis.data() if basis else None)
    blocks = matrix.data() if matrix else term_blocks(truncation, point.tables)
    for labels in sectors:
        states = Basis(truncation, Sector(**labels), momenta)
        yield Hamiltonian(states, point.tables, point.couplings, threads=threads, blocks=blocks)


def level_summary(spectrum: Spectrum) -> dict[str, np.ndarray]:
    basis, count = spectrum.basis, len(spectrum.M2)
    links, shapes = (
        link_probabilities(spectrum),
        {} if has_quarks(basis.truncation) else shape_probabilities(spectrum),
    )
    absent = np.zeros(count)
    return {
        "P1": np.full(count, basis.sector.P1 or 0),
        "irrep": np.full(count, basis.sector.irrep or "", "U2"),
        "C": np.full(count, basis.sector.C or 0),
        "level": np.arange(count),
        "states": np.full(count, basis.size),
        "M2": spectrum.M2,
        "residual": spectrum.residuals,
        "tachyon": np.full(count, spectrum.tachyon),
        "link_probabilities": np.column_stack([links.get(p, absent) for p in basis.truncation.link_numbers]),
        "shape_probabilities": np.column_stack(
            [shapes.get(shape, absent) for shape in SHAPE_COLUMNS.values()]
        ),
        "fingerprints": fingerprints(spectrum),
    }


LINK_COLUMNS = {p: f"prob_{p}_links" for p in (2, 4, 6, 8, 10)}

SPECTRUM = Table(
    "spectrum",
    "The lowest levels of each sector, at each coupling point and truncation.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "winding", "P1", "irrep", "C", "aP", "level", "M2", "M2_over_sigma"),
        Column("residual", "Norm of M²ψ − `M2` ψ. The exact eigenvalue lies no further from `M2`.", "g²N/a"),
        Column("tachyon", "Whether the sector's lowest M² is negative."),
        Column("states", "Size of the sector."),
    ),
)
STRUCTURE = Table(
    "structure",
    "The transverse structure of each level of spectrum.csv. The paper's Table 2 is at K = 14, p ≤ 6.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "P1", "irrep", "C", "level", "M2", "M2_over_sigma"),
        *(
            Column(name, f"Probability of the shape `{shape}`, with its rotations, flips and reversals.")
            for name, shape in SHAPE_COLUMNS.items()
        ),
        *(Column(name, f"Probability of {p} links.") for p, name in LINK_COLUMNS.items()),
        Column("prob_more_links", f"Probability of more than {max(LINK_COLUMNS)} links."),
    ),
)
WAVEFUNCTIONS = Table(
    "wavefunctions",
    "Where the eigenvectors are, when `save_wavefunctions` is on.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max"),
        Column("file", "For `lctl.load_wavefunctions`, relative to the results folder."),
    ),
)


def tabulate(spectra: Sequence[Stored], wavefunctions: bool) -> Findings:
    findings, levels = Findings(), [level for stored in spectra for level in _levels(stored)]
    for table in (SPECTRUM, STRUCTURE):
        findings.tables[table] = _only(table, levels)
    if wavefunctions:
        findings.tables[WAVEFUNCTIONS] = (_place(stored) | {"file": stored.file} for stored in spectra)
    if points := {stored.point for stored in spectra}:
        findings.headlines.append(
            f"{len(levels):,} levels, from {len(spectra):,} spectra at {len(points):,} coupling points"
        )
    return findings


def _only(table: Table, rows: list[Row]) -> Iterator[Row]:
    names = with_own_columns(table, own_names(rows[0]) if rows else ()).column_names
    return ({name: row[name] for name in names} for row in rows)


def _place(stored: Stored) -> dict[str, Any]:
    return {**stored.point.columns, "K": stored.settings["K"], "p_max": stored.settings["p_max"]}


def _levels(stored: Stored) -> Iterator[dict[str, Any]]:
    """The cells of both tables, for each level."""
    plain = ("level", "M2", "residual", "tachyon", "states")
    data = stored.data(
        *plain, "P1", "C", "irrep", "link_numbers", "link_probabilities", "shape_probabilities"
    )
    for row, M2 in enumerate(data["M2"]):
        links = dict(zip(data["link_numbers"], data["link_probabilities"][row], strict=True))
        yield {
            **_place(stored),
            "winding": 0,
            "aP": 0,
            **sector_cells(data["P1"][row], data["C"][row], data["irrep"][row]),
            **{name: data[name][row] for name in plain},
            "M2_over_sigma": stored.point.over_sigma(M2),
            **dict(zip(SHAPE_COLUMNS, data["shape_probabilities"][row], strict=True)),
            **{name: links.get(p, 0) for p, name in LINK_COLUMNS.items()},
            "prob_more_links": sum(share for p, share in links.items() if p not in LINK_COLUMNS),
        }


STAGE = Stage(None, (SPECTRUM, STRUCTURE, WAVEFUNCTIONS))
